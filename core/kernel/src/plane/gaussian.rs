//! Arithmetic in F_p[i].

use crate::modular::{Element, Modulus};

pub type Gaussian = [Element; 2];

pub const ZERO: Gaussian = [Element::ZERO; 2];

pub fn one(modulus: &Modulus) -> Gaussian {
    [modulus.one, Element::ZERO]
}

pub fn times(modulus: &Modulus, [a, b]: Gaussian, [x, y]: Gaussian) -> Gaussian {
    [
        modulus.sub(modulus.mul(a, x), modulus.mul(b, y)),
        modulus.add(modulus.mul(a, y), modulus.mul(b, x)),
    ]
}

pub fn conjugate(modulus: &Modulus, [x, y]: Gaussian) -> Gaussian {
    [x, modulus.neg(y)]
}

/// z / z̄, for z ≠ 0.
pub fn over_conjugate(modulus: &Modulus, z: Gaussian) -> Gaussian {
    let share = modulus.inverse(times(modulus, z, conjugate(modulus, z))[0]);
    square(modulus, z).map(|part| modulus.mul(part, share))
}

pub fn power(modulus: &Modulus, z: Gaussian, exponent: u128) -> Gaussian {
    (0..u128::BITS - exponent.leading_zeros()).rev().fold(one(modulus), |result, bit| {
        let squared = square(modulus, result);
        if exponent >> bit & 1 == 1 { times(modulus, squared, z) } else { squared }
    })
}

pub fn quarter_turns(modulus: &Modulus, [x, y]: Gaussian) -> [Gaussian; 4] {
    let (minus_x, minus_y) = (modulus.neg(x), modulus.neg(y));
    [[x, y], [minus_y, x], [minus_x, minus_y], [y, minus_x]]
}

/// As integers below the prime, by which elements are ordered.
pub fn value(modulus: &Modulus, z: Gaussian) -> [u128; 2] {
    z.map(|part| modulus.value(part))
}

fn square(modulus: &Modulus, [x, y]: Gaussian) -> Gaussian {
    [modulus.mul(modulus.add(x, y), modulus.sub(x, y)), modulus.mul(modulus.add(x, x), y)]
}
