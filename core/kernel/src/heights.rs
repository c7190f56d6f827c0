//! Bounds on the size of a set's numbers: the twin of `congruo.sketch.heights`.

use crate::big::{self, Big};
use crate::number::{Cancelled, Denominator, MAX_WORD_SCALE, Number, gcd, power_of_ten};
use crate::tile::Tile;

#[derive(Clone, Copy)]
pub struct Heights {
    pub magnitude_bits: u16,
    pub denominator_bits: u16,
    /// 0 once it has outgrown 128 bits.
    pub common_denominator: u128,
}

impl From<Heights> for (u16, u16, u128) {
    fn from(heights: Heights) -> Self {
        (heights.magnitude_bits, heights.denominator_bits, heights.common_denominator)
    }
}

impl Heights {
    pub const NONE: Self = Self { magnitude_bits: 0, denominator_bits: 0, common_denominator: 1 };

    #[inline]
    pub fn cover_all(&mut self, numbers: &[Number]) {
        // Once 10^scale has been a denominator, it covers every decimal of up to that scale.
        let mut covered_scale = None;
        for number in numbers {
            let numerator = number.numerator();
            match number.denominator() {
                Denominator::PowerOfTen(scale @ 0..) => {
                    let scale = scale.unsigned_abs();
                    // At a larger scale every number is below 1.
                    if scale <= MAX_WORD_SCALE {
                        self.cover_magnitude(numerator, power_of_ten(scale));
                    }
                    if Some(scale) > covered_scale && self.cover_denominator(numerator, scale) {
                        covered_scale = Some(scale);
                    }
                }
                Denominator::PowerOfTen(scale) => {
                    self.cover_whole(numerator.unsigned_abs(), scale.unsigned_abs())
                }
                Denominator::Other(denominator) => {
                    self.cover_magnitude(numerator, denominator.into());
                    self.include(u64::BITS - denominator.leading_zeros(), denominator.into());
                }
            }
        }
    }

    pub fn cover_tile(&mut self, tile: &Tile) {
        for column in &tile.columns {
            self.cover_all(&[tile.number(column, 0), tile.number(column, column.span)]);
        }
        // Every denominator divides 10^scale, so the first number that has it covers the rest.
        tile.numbers().any(|number| self.cover_denominator(number.numerator(), tile.scale));
    }

    pub fn merge(&mut self, other: Self) {
        self.magnitude_bits = self.magnitude_bits.max(other.magnitude_bits);
        self.denominator_bits = self.denominator_bits.max(other.denominator_bits);
        self.include_denominator(other.common_denominator);
    }

    #[inline(always)]
    fn cover_magnitude(&mut self, numerator: i128, denominator: u128) {
        while numerator.unsigned_abs().unbounded_shr(self.magnitude_bits.into()) >= denominator {
            self.magnitude_bits += 1;
        }
    }

    /// For `mantissa / 10^scale`. Returns whether that is in lowest terms.
    fn cover_denominator(&mut self, mantissa: i128, scale: u32) -> bool {
        let cancelled @ Cancelled { twos, fives, .. } = Cancelled::of(mantissa, scale);
        match cancelled.denominator() {
            Some(denominator) => {
                self.include(u128::BITS - denominator.leading_zeros(), denominator)
            }
            None => self.include(big::bits_of_power_of_five(fives) + twos, 0),
        }
        twos == scale && fives == scale
    }

    /// For `mantissa · 10^zeros`.
    fn cover_whole(&mut self, mantissa: u128, zeros: u32) {
        let mantissa_bits = u128::BITS - mantissa.leading_zeros();
        let most_bits = mantissa_bits + zeros + big::bits_of_power_of_five(zeros);
        if most_bits > self.magnitude_bits.into() {
            let bits = Big::scaled(mantissa, zeros, zeros).bits() as u16;
            self.magnitude_bits = self.magnitude_bits.max(bits);
        }
        self.include(1, 1);
    }

    /// A denominator of this many bits. It is given as 0 if those are more than 128.
    #[inline(always)]
    fn include(&mut self, bits: u32, denominator: u128) {
        self.denominator_bits = self.denominator_bits.max(bits as u16);
        self.include_denominator(denominator);
    }

    #[inline(always)]
    fn include_denominator(&mut self, denominator: u128) {
        let common = self.common_denominator;
        if denominator != 1 && !common.is_multiple_of(denominator) {
            let missing = denominator / gcd(common, denominator);
            self.common_denominator = common.checked_mul(missing).unwrap_or(0);
        }
    }
}
