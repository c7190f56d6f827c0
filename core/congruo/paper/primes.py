"""Primes drawn uniformly from [Δ, spread·Δ] by rejection sampling, using a key's randomness."""

from functools import lru_cache
from itertools import count

from gmpy2 import context, gcd, invert, is_prime, mpq, mpz, powmod, primorial

from congruo.algebra.field import draw
from congruo.errors import Code, Error
from congruo.protocol import interrupt

MOST_BITS = 8192
_STEP_BITS = 32
"""log₂ Δ is rounded up to a multiple of this, so that similar questions share one search."""

# Where a long search first succeeds, by seed id and search. This one is for `reference-points`
# under the default seed, and would otherwise cost every process a few hundred primality tests.
_FIRST_SUCCESS = {("4706cb0c", "paper.prime.4576.20.4.0"): 3293}


def sample_prime(
    key: bytes,
    least_bits: int,
    *,
    spread: int,
    modulus: int,
    index: int = 0,
    coprime_to: int = 1,
    remember: bool = True,
) -> mpz:
    """A prime p ≡ 3 (mod `modulus`) with Δ ≥ 2^least_bits, and (p + 1)/4 coprime to `coprime_to`.

    Each `index` is an independent draw. Raises `Error` if p could pass `MOST_BITS`. Under a key
    that is used once, turn off `remember`, or its primes would push the seed's out of the cache.
    """
    spread_bits = (spread - 1).bit_length()
    if least_bits + spread_bits > MOST_BITS:
        raise Error(
            Code.LIMIT_EXCEEDED,
            f"this algorithm needs a prime of {least_bits + spread_bits:,} bits here, and stops "
            f"at {MOST_BITS:,}; use coordinates with fewer digits, or the algorithm auto",
        )
    bits = min(least_bits + -least_bits % _STEP_BITS, MOST_BITS - spread_bits)
    search = _search if remember else _search.__wrapped__
    return search(key, bits, spread, modulus, index, coprime_to)


def residue(number: mpq, prime: mpz) -> mpz:
    """The number mod p. Raises `ZeroDivisionError` if p divides the denominator."""
    if number.denominator == 1:
        return number.numerator % prime
    return number.numerator * invert(number.denominator, prime) % prime


@lru_cache(maxsize=1024)
def _search(key: bytes, bits: int, spread: int, modulus: int, index: int, coprime_to: int) -> mpz:
    # A gcd with many small primes costs far less than the primality test that it spares.
    sieves = primorial(256), primorial(bits * bits // 32)
    name = f"paper.prime.{bits}.{spread}.{modulus}.{index}"
    seed_id = draw(key, "id", 32).to_bytes(4, "little").hex()
    attempts = count(_FIRST_SUCCESS.get((seed_id, name), 0))
    while True:
        interrupt.check()
        offset = mpz(draw(key, f"{name}.{next(attempts)}", bits + 128)) % ((spread - 1) << bits)
        candidate = (1 << bits) + offset - offset % modulus + 3
        if (
            gcd(coprime_to, (candidate + 1) // 4) == 1
            and all(gcd(candidate, sieve) == 1 for sieve in sieves)
            and _passes_fermat(candidate)
            and is_prime(candidate)
        ):
            return candidate


def _passes_fermat(candidate: mpz) -> bool:
    """A first test that releases the GIL. `is_prime` holds it, and would starve other threads."""
    with context(allow_release_gil=True):
        return bool(powmod(2, candidate - 1, candidate) == 1)
