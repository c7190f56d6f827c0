//! Fills the cells of a recovery table. `congruo.auto.space.recovery` is its twin, and reads them.

use foldhash::HashMap;

use super::ranks::hashed;
use crate::field::Field;

const ROWS: u32 = 4;
const BITS_PER_ROW: u32 = 16;
const WORDS: usize = 6;

/// Σw, Σw·x for each of an item's four residues, and Σw·|x|².
pub type Cell = [Integer; 6];

#[derive(Default)]
pub struct RecoveryTable {
    pub cells: HashMap<u32, Cell>,
}

impl RecoveryTable {
    pub fn add(&mut self, field: &Field, width: u32, item: [u128; 4], weight: i128) {
        let mut person = *b"congruo.cell\0\0\0\0";
        person[12..].copy_from_slice(&width.to_le_bytes());
        let bits = hashed(field, &item, &person);

        let squares = item.iter().fold(Integer::ZERO, |sum, &x| sum.plus(Integer::of(x).times(x)));
        let [x, y, z, label] = item.map(Integer::of);
        let sums = [Integer::of(1), x, y, z, label, squares].map(|it| it.times_signed(weight));
        for row in 0..ROWS {
            let column = (bits >> (row * BITS_PER_ROW)) % u64::from(width);
            let cell = self.cells.entry(row * width + column as u32).or_default();
            *cell = std::array::from_fn(|index| cell[index].plus(sums[index]));
        }
    }
}

/// Two's complement in 384 bits: room for four squared residues times any count of points.
#[derive(Clone, Copy, Default)]
pub struct Integer([u64; WORDS]);

impl Integer {
    const ZERO: Self = Self([0; WORDS]);

    pub fn to_le_bytes(self) -> Vec<u8> {
        self.0.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    fn of(value: u128) -> Self {
        Self([value as u64, (value >> 64) as u64, 0, 0, 0, 0])
    }

    fn plus(self, other: Self) -> Self {
        let mut total = 0;
        Self(std::array::from_fn(|index| {
            total = (total >> 64) + u128::from(self.0[index]) + u128::from(other.0[index]);
            total as u64
        }))
    }

    fn times(self, factor: u128) -> Self {
        let mut product = [0; WORDS];
        for (shift, word) in [factor as u64, (factor >> 64) as u64].into_iter().enumerate() {
            let mut total = 0;
            for (place, &own) in product[shift..].iter_mut().zip(&self.0) {
                total = (total >> 64) + u128::from(*place) + u128::from(own) * u128::from(word);
                *place = total as u64;
            }
        }
        Self(product)
    }

    fn times_signed(self, factor: i128) -> Self {
        let size =
            if factor.unsigned_abs() == 1 { self } else { self.times(factor.unsigned_abs()) };
        if factor < 0 { Self(size.0.map(|word| !word)).plus(Self::of(1)) } else { size }
    }
}
