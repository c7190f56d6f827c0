//! Count, raw moments, fingerprint and heights: the twin of `congruo.sketch.sums`.

use crate::block::Run;
use crate::field::{Mapper, Product};
use crate::modular::{Element, Modulus};
use crate::number::{Number, gcd};

/// Each monomial of degree 2 or more, in stored order, as an earlier monomial times an axis.
#[rustfmt::skip]
const STEPS_2D: [(usize, usize); 12] = [
    (0, 0), (0, 1), (1, 1),
    (2, 0), (2, 1), (3, 1), (4, 1),
    (5, 0), (5, 1), (6, 1), (7, 1), (8, 1),
];
#[rustfmt::skip]
const STEPS_3D: [(usize, usize); 16] = [
    (0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2),
    (3, 0), (3, 1), (3, 2), (4, 1), (4, 2), (5, 2), (6, 1), (6, 2), (7, 2), (8, 2),
];
const MOST_MOMENTS: usize = 3 + STEPS_3D.len();

pub const fn moment_count(dimension: usize) -> usize {
    dimension + steps(dimension).len()
}

const fn steps(dimension: usize) -> &'static [(usize, usize)] {
    if dimension == 2 { &STEPS_2D } else { &STEPS_3D }
}

#[derive(Clone, Copy)]
pub struct Heights {
    pub magnitude_bits: u16,
    pub denominator_bits: u16,
    /// 0 once it has outgrown 128 bits.
    pub common_denominator: u128,
}

impl Heights {
    #[inline(always)]
    fn cover(&mut self, number: Number) {
        let Number { numerator, denominator } = number;
        let above = |bits: u16| numerator.unsigned_abs().unbounded_shr(bits.into());
        while u128::from(above(self.magnitude_bits)) >= denominator {
            self.magnitude_bits += 1;
        }
        let bits = (u128::BITS - denominator.leading_zeros()) as u16;
        self.denominator_bits = self.denominator_bits.max(bits);
        let common = self.common_denominator;
        if denominator != 1 && !common.is_multiple_of(denominator) {
            let missing = denominator / gcd(common, denominator);
            self.common_denominator = common.checked_mul(missing).unwrap_or(0);
        }
    }
}

pub struct Sums {
    pub count: i128,
    pub moments: [Element; MOST_MOMENTS],
    pub fingerprint: Product,
    pub heights: Heights,
    pub saw_strays: bool,
}

impl Sums {
    pub fn new(modulus: &Modulus) -> Self {
        Self {
            count: 0,
            moments: [Element::ZERO; MOST_MOMENTS],
            fingerprint: Product::new(modulus),
            heights: Heights { magnitude_bits: 0, denominator_bits: 0, common_denominator: 1 },
            saw_strays: false,
        }
    }

    pub fn add(&mut self, mapper: &mut Mapper, dimension: usize, run: Run) {
        match dimension {
            2 => self.add_points::<2>(mapper, run),
            _ => self.add_points::<3>(mapper, run),
        }
    }

    fn add_points<const D: usize>(&mut self, mapper: &mut Mapper, run: Run) {
        let offset = mapper.field.offset(run.label);
        let weight = (run.weight != 1).then(|| mapper.field.modulus.signed(run.weight));
        for numbers in run.numbers.as_chunks::<D>().0 {
            self.count += run.weight;
            numbers.iter().for_each(|&number| self.heights.cover(number));
            let point = mapper.point(numbers);
            let (field, modulus) = (&mapper.field, &mapper.field.modulus);
            let factor = field.factor(offset, &field.probe, &point);
            if factor == Element::ZERO {
                self.saw_strays = true;
                continue;
            }
            self.fingerprint.multiply(modulus, factor, run.weight);
            let mut terms = [Element::ZERO; MOST_MOMENTS];
            for (term, &z) in terms.iter_mut().zip(&point) {
                *term = weight.map_or(z, |weight| modulus.mul(weight, z));
            }
            for (index, &(earlier, axis)) in steps(D).iter().enumerate() {
                terms[D + index] = modulus.mul(terms[earlier], point[axis]);
            }
            for (moment, &term) in self.moments.iter_mut().zip(&terms[..moment_count(D)]) {
                *moment = modulus.add(*moment, term);
            }
        }
    }
}
