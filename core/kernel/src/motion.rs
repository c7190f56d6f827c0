//! The motion between two sets of one class, where their common denominators certify it: the twin of
//! the first way in `congruo.auto.certify`. `None` means that the pair is left to the twin.

use std::sync::Arc;

use crate::block::Block;
use crate::field::{Field, Mapper};
use crate::fingerprint::Fingerprints;
use crate::modular::{Element, Modulus};
use crate::number::gcd;
use crate::placement::Pose;
use crate::space::vectors::{Vector, minus, plus, transformed};
use crate::tally::Tally;
use crate::{plane, space};

/// An orthogonal matrix, mod p and as rationals. Both go row by row.
pub struct Turn {
    pub residues: [Vector; 3],
    pub numerators: Vec<i128>,
    /// Positive.
    pub denominator: i128,
}

/// Numerators, and their denominator.
pub type Fractions = (Vec<i128>, u128);

pub struct Motion {
    /// The matrix and the translation.
    pub exact: [Fractions; 2],
    turn: [Vector; 3],
    shift: Vector,
}

impl Motion {
    /// Whether it takes a onto b mod p: the twin of `congruo.auto.confirm`. The field must be fresh.
    pub fn carries(&self, field: &Arc<Field>, a: &Block, b: &Block) -> bool {
        let (modulus, mut mapper) = (&field.modulus, Mapper::new(Arc::clone(field)));
        let mut probe = field.probe;
        probe[a.dimension..].fill(Element::ZERO);
        let image = plus(modulus, &transformed(modulus, &self.turn, &probe), &self.shift);
        let [ours, theirs] = [(a, probe), (b, image)].map(|(block, probe)| {
            let mut tally = Fingerprints::new(modulus, vec![probe]);
            tally.absorb(&mut mapper, block);
            // A placed set has no deletes, so there is nothing to divide by.
            Some(tally.products[0]).filter(|it| it.zeros == 0).map(|it| it.numerator)
        });
        ours == theirs
    }
}

pub fn between(modulus: &Modulus, a: &Pose, b: &Pose, reflected: bool) -> Option<Motion> {
    let (dimension, frame) = (a.dimension, if reflected { &a.mirror_frame } else { &a.frame });
    let Turn { residues, mut numerators, denominator } = match (dimension, b.dimension) {
        (2, 2) => plane::rotation::between(modulus, frame, &b.frame, reflected),
        (3, 3) => space::rotation::between(modulus, frame, &b.frame, reflected),
        _ => None,
    }?;
    let common = numerators.iter().fold(denominator as u128, |all, it| gcd(all, it.unsigned_abs()));
    numerators.iter_mut().for_each(|it| *it /= common as i128);
    let denominator = denominator as u128 / common;

    let scale =
        lcm(denominator.checked_mul(a.heights.common_denominator)?, b.heights.common_denominator)?;
    let shift = minus(modulus, &b.centroid, &transformed(modulus, &residues, &a.centroid));
    let scaled = |&part: &Element| modulus.nearest_zero(modulus.mul(part, modulus.element(scale)));
    let lifted: Vec<_> = shift[..dimension].iter().map(scaled).collect();

    let power_of_two = |bits: u16| 2u128.checked_pow(bits.into());
    let reach = power_of_two(a.heights.magnitude_bits)?
        .checked_mul(dimension as u128)?
        .checked_add(power_of_two(b.heights.magnitude_bits)?)?;
    let longest = lifted.iter().map(|it| it.unsigned_abs()).max()?;
    let largest = scale.checked_mul(reach)?.checked_add(longest)?;
    let exact = [(numerators, denominator), (lifted, scale)];
    (largest < modulus.prime).then_some(Motion { exact, turn: residues, shift })
}

/// The one fraction with this residue whose two parts are at most √(p/2), if there is one.
pub fn rational(modulus: &Modulus, residue: Element) -> Option<(i128, i128)> {
    let prime = modulus.prime as i128;
    let bound = (prime / 2).isqrt();
    let (mut previous, mut current) = ((prime, 0), (modulus.value(residue) as i128, 1i128));
    while current.0 > bound {
        let quotient = previous.0 / current.0;
        (previous, current) =
            (current, (previous.0 % current.0, previous.1 - quotient * current.1));
    }
    (current.1.abs() <= bound).then_some(current)
}

/// `None` if either is 0, or the result is too large.
pub fn lcm(a: u128, b: u128) -> Option<u128> {
    a.checked_div(gcd(a, b))?.checked_mul(b).filter(|&it| it != 0)
}
