//! The first central moment that a rotation changes and that is not zero, and the frames it gives.

use super::gaussian::{self, Gaussian, conjugate, power, quarter_turns, times};
use crate::modular::{Element, Modulus, inverse_of_word};
use crate::moments;
use crate::sums::Sums;

pub struct Anchor {
    value: Gaussian,
    charge: usize,
}

impl Anchor {
    pub fn among_moments(modulus: &Modulus, sums: &Sums, centroid: Gaussian) -> Option<Self> {
        let shift = centroid.map(|part| modulus.neg(part));
        let central =
            moments::shifted::<2>(modulus, modulus.signed(sums.count), &sums.moments, shift);
        let [_, _, xx, xy, yy, xxx, xxy, xyy, yyy, xxxx, xxxy, xxyy, xyyy, yyyy, ..] = central;
        let sum = |terms: &[(i128, Element)]| {
            terms.iter().fold(Element::ZERO, |sum, &(multiple, moment)| {
                modulus.add(sum, modulus.mul(modulus.signed(multiple), moment))
            })
        };
        let anchor = |charge, real: &[_], imaginary: &[_]| {
            Some(Self { value: [sum(real), sum(imaginary)], charge })
                .filter(|it| it.value != gaussian::ZERO)
        };
        anchor(1, &[(1, xxx), (1, xyy)], &[(1, xxy), (1, yyy)])
            .or_else(|| anchor(2, &[(1, xx), (-1, yy)], &[(2, xy)]))
            .or_else(|| anchor(3, &[(1, xxx), (-3, xyy)], &[(3, xxy), (-1, yyy)]))
            .or_else(|| anchor(2, &[(1, xxxx), (-1, yyyy)], &[(2, xxxy), (2, xyyy)]))
            .or_else(|| anchor(4, &[(1, xxxx), (-6, xxyy), (1, yyyy)], &[(4, xxxy), (-4, xyyy)]))
    }

    /// The set's frames, and its mirror image's.
    pub fn frames(&self, modulus: &Modulus) -> Option<[Vec<Gaussian>; 2]> {
        // On an axis λ/λ̄ = ±1, and the exponent is even. Drawn shapes mostly lie so.
        let root = if self.value.contains(&Element::ZERO) {
            gaussian::one(modulus)
        } else {
            let exponent = 4 * inverse_of_word(8 * self.charge as u64, (modulus.prime + 1) / 4)?;
            power(modulus, gaussian::over_conjugate(modulus, self.value), exponent)
        };
        let mirrored = Self { value: conjugate(modulus, self.value), ..*self };
        Some([self.lowest(modulus, root), mirrored.lowest(modulus, conjugate(modulus, root))])
    }

    fn lowest(&self, modulus: &Modulus, root: Gaussian) -> Vec<Gaussian> {
        let undone = power(modulus, conjugate(modulus, root), self.charge as u128);
        let turned = quarter_turns(modulus, times(modulus, self.value, undone));
        let seen =
            [4, 3, 2, 1].map(|back| gaussian::value(modulus, turned[back * self.charge % 4]));
        let least = seen.into_iter().min();
        let frames = quarter_turns(modulus, root).into_iter().zip(seen);
        frames.filter_map(|(frame, at)| (Some(at) == least).then_some(frame)).collect()
    }
}
