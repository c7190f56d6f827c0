//! The motion between two sets of one class, where their common denominators certify it: the twin of
//! the first way in `congruo.auto.certify`.

use super::gaussian::{Gaussian, conjugate, minus, times};
use super::placement::Placement;
use crate::modular::{Element, Modulus};
use crate::number::gcd;

/// Two numerators, and their denominator.
pub type Fractions = (i128, i128, u128);

/// The cosine and sine, and the translation.
pub fn between(
    modulus: &Modulus,
    a: &Placement,
    b: &Placement,
    reflected: bool,
) -> Option<(Fractions, Fractions)> {
    let (frame, source) = match reflected {
        true => (a.mirror_frame, conjugate(modulus, a.centroid)),
        false => (a.frame, a.centroid),
    };
    let rotation = times(modulus, b.frame, conjugate(modulus, frame));
    let turn @ (_, _, denominator) = lift(modulus, rotation)?;
    let scale =
        lcm(denominator.checked_mul(a.heights.common_denominator)?, b.heights.common_denominator)?;
    let shift = minus(modulus, b.centroid, times(modulus, rotation, source));
    let [x, y] = shift.map(|part| modulus.nearest_zero(modulus.mul(part, modulus.element(scale))));

    let power_of_two = |bits: u16| 2u128.checked_pow(bits.into());
    let reach = power_of_two(a.heights.magnitude_bits + 1)?
        .checked_add(power_of_two(b.heights.magnitude_bits)?)?;
    let largest = scale.checked_mul(reach)?.checked_add(x.unsigned_abs().max(y.unsigned_abs()))?;
    (largest < modulus.prime).then_some((turn, (x, y, scale)))
}

/// In lowest terms, through tan(θ/2) = sin θ / (1 + cos θ).
fn lift(modulus: &Modulus, [cosine, sine]: Gaussian) -> Option<Fractions> {
    if cosine == Element::ZERO || sine == Element::ZERO {
        return Some((modulus.nearest_zero(cosine), modulus.nearest_zero(sine), 1));
    }
    let tangent = modulus.mul(sine, modulus.inverse(modulus.add(modulus.one, cosine)));
    let (rise, run) = rational(modulus.value(tangent) as i128, modulus.prime as i128)?;
    let parts = [run * run - rise * rise, 2 * rise * run, run * run + rise * rise];
    let common = gcd(parts[0].unsigned_abs(), parts[2].unsigned_abs()) as i128;
    Some((parts[0] / common, parts[1] / common, (parts[2] / common) as u128))
}

/// The one fraction with this residue whose two parts are at most √(p/2), if there is one.
fn rational(residue: i128, prime: i128) -> Option<(i128, i128)> {
    let bound = (prime / 2).isqrt();
    let (mut previous, mut current) = ((prime, 0), (residue, 1i128));
    while current.0 > bound {
        let quotient = previous.0 / current.0;
        (previous, current) =
            (current, (previous.0 % current.0, previous.1 - quotient * current.1));
    }
    (current.1.abs() <= bound).then_some(current)
}

/// `None` if either is 0, or the result is too large.
fn lcm(a: u128, b: u128) -> Option<u128> {
    a.checked_div(gcd(a, b))?.checked_mul(b).filter(|&it| it != 0)
}
