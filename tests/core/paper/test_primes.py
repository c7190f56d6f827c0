from congruo.algebra.field import base_field
from congruo.paper import primes


def test_the_shortcut_skips_only_attempts_that_fail(monkeypatch):
    """With it or without it, the search must end on one prime: signatures depend on that."""
    field, search, tested = base_field(), primes._search.__wrapped__, []
    passes_fermat = primes._passes_fermat
    monkeypatch.setattr(primes, "_passes_fermat", lambda n: tested.append(n) or passes_fermat(n))
    ((seed_id, name),) = primes._FIRST_SUCCESS
    assert seed_id == field.seed_id.hex()
    arguments = field.key, *map(int, name.split(".")[2:]), 1

    quick = search(*arguments)
    assert tested == [quick]
    monkeypatch.setattr(primes, "_FIRST_SUCCESS", {})
    assert search(*arguments) == quick
