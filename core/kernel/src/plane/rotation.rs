//! The orthogonal matrix between two frames of the plane, and its lift to rationals.

use super::gaussian::{conjugate, times};
use crate::modular::{Element, Modulus};
use crate::motion::{Turn, rational};
use crate::placement::Frame;
use crate::space::vectors::ZERO;

pub fn between(modulus: &Modulus, from: &Frame, to: &Frame, reflected: bool) -> Option<Turn> {
    let [from, to] = [from, to].map(|&[[x, y, _], _]| [x, y]);
    let [cosine, sine] = times(modulus, to, conjugate(modulus, from));
    let [cos, sin, size] = lift(modulus, cosine, sine)?;
    let (last_column, sign) = match reflected {
        true => ([sine, modulus.neg(cosine)], -1),
        false => ([modulus.neg(sine), cosine], 1),
    };
    let row = |x, y| [x, y, Element::ZERO];
    Some(Turn {
        residues: [row(cosine, last_column[0]), row(sine, last_column[1]), ZERO],
        numerators: vec![cos, -sign * sin, sin, sign * cos],
        denominator: size,
    })
}

/// Two numerators and their denominator, through tan(θ/2) = sin θ / (1 + cos θ).
fn lift(modulus: &Modulus, cosine: Element, sine: Element) -> Option<[i128; 3]> {
    if cosine == Element::ZERO || sine == Element::ZERO {
        return Some([modulus.nearest_zero(cosine), modulus.nearest_zero(sine), 1]);
    }
    let tangent = modulus.mul(sine, modulus.inverse(modulus.add(modulus.one, cosine)));
    let (rise, run) = rational(modulus, tangent)?;
    Some([run * run - rise * rise, 2 * rise * run, run * run + rise * rise])
}
