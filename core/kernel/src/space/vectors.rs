//! Arithmetic in F_p³.

use std::array::from_fn;

use crate::modular::{Element, Modulus};

pub type Vector = [Element; 3];

pub const ZERO: Vector = [Element::ZERO; 3];

pub fn dot(modulus: &Modulus, u: &[Element], v: &[Element]) -> Element {
    u.iter().zip(v).fold(Element::ZERO, |sum, (&a, &b)| modulus.add(sum, modulus.mul(a, b)))
}

pub fn cross(modulus: &Modulus, u: &Vector, v: &Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)]
        .map(|(i, j)| modulus.sub(modulus.mul(u[i], v[j]), modulus.mul(u[j], v[i])))
}

pub fn plus(modulus: &Modulus, u: &Vector, v: &Vector) -> Vector {
    from_fn(|axis| modulus.add(u[axis], v[axis]))
}

pub fn minus(modulus: &Modulus, u: &Vector, v: &Vector) -> Vector {
    from_fn(|axis| modulus.sub(u[axis], v[axis]))
}

pub fn scaled(modulus: &Modulus, u: &Vector, factor: Element) -> Vector {
    u.map(|part| modulus.mul(part, factor))
}

pub fn transformed(modulus: &Modulus, rows: &[Vector; 3], u: &Vector) -> Vector {
    rows.each_ref().map(|row| dot(modulus, row, u))
}

pub fn transposed(rows: &[Vector; 3]) -> [Vector; 3] {
    from_fn(|axis| rows.map(|row| row[axis]))
}

/// As integers below the prime, by which vectors are ordered.
pub fn value(modulus: &Modulus, u: &Vector) -> [u128; 3] {
    u.map(|part| modulus.value(part))
}
