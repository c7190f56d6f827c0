//! Bounds on the size of a set's numbers: the twin of `congruo.sketch.heights`.

use crate::number::{Number, gcd, power_of_ten};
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

    /// Returns the number's denominator.
    #[inline(always)]
    pub fn cover(&mut self, number: Number) -> u128 {
        let (numerator, denominator) = number.lowest_terms();
        let above = |bits: u16| numerator.unsigned_abs().unbounded_shr(bits.into());
        while u128::from(above(self.magnitude_bits)) >= denominator {
            self.magnitude_bits += 1;
        }
        let bits = (u128::BITS - denominator.leading_zeros()) as u16;
        self.denominator_bits = self.denominator_bits.max(bits);
        self.include_denominator(denominator);
        denominator
    }

    pub fn cover_tile(&mut self, tile: &Tile) {
        for column in &tile.columns {
            self.cover(tile.number(column, 0));
            self.cover(tile.number(column, column.span));
        }
        // Every denominator divides this one, so the first number that has it covers the rest.
        let largest = power_of_ten(tile.scale);
        tile.numbers().any(|number| self.cover(number) == largest);
    }

    pub fn merge(&mut self, other: Self) {
        self.magnitude_bits = self.magnitude_bits.max(other.magnitude_bits);
        self.denominator_bits = self.denominator_bits.max(other.denominator_bits);
        self.include_denominator(other.common_denominator);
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
