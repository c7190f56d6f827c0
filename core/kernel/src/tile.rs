//! Points as small whole numbers: coordinate = (origin + offset) / 10^scale, with 32-bit offsets.
//!
//! Measured data nearly always has this form, wherever its origin lies. Its moments can be summed in
//! machine words, and enter the field once for a tile rather than once for a point.

use crate::number::{Number, power_of_ten};

/// Enough to make the work for each tile negligible, and few enough to stay in the cache.
pub const MOST_POINTS: usize = 4096;
/// Fewer points are quicker taken one by one.
const FEWEST_POINTS: usize = 8;

pub struct Tile {
    pub scale: u32,
    /// One for each axis, all of one length.
    pub columns: Vec<Column>,
}

pub struct Column {
    pub origin: i64,
    /// The largest offset.
    pub span: u32,
    pub offsets: Vec<u32>,
}

impl Column {
    /// `None` if the values lie too far apart.
    #[inline(always)]
    pub fn of(values: impl Iterator<Item = i64> + Clone) -> Option<Self> {
        let extremes = |(least, most): (i64, i64), value| (least.min(value), most.max(value));
        let (origin, most) = values.clone().fold((i64::MAX, i64::MIN), extremes);
        let span = most.checked_sub(origin)?.try_into().ok()?;
        Some(Self { origin, span, offsets: values.map(|it| (it - origin) as u32).collect() })
    }
}

impl Tile {
    /// `None` unless these points, at most `MOST_POINTS`, have the form and are worth it.
    pub fn of(numbers: &[Number], dimension: usize) -> Option<Self> {
        if numbers.len() < FEWEST_POINTS * dimension {
            return None;
        }
        let (least, scale) = numbers.iter().try_fold((u32::MAX, 0), |(least, most), number| {
            number.as_short().map(|(_, scale)| (scale.min(least), scale.max(most)))
        })?;
        let points = numbers.chunks_exact(dimension);
        let column = |axis: usize| {
            if least == scale {
                return Column::of(points.clone().map(|point| point[axis].numerator() as i64));
            }
            let mut values = vec![0; points.len()];
            for (value, point) in values.iter_mut().zip(points.clone()) {
                let (mantissa, own_scale) = point[axis].as_short()?;
                *value = mantissa.checked_mul(power_of_ten(scale - own_scale).try_into().ok()?)?;
            }
            Column::of(values.iter().copied())
        };
        Some(Self { scale, columns: (0..dimension).map(column).collect::<Option<_>>()? })
    }

    pub fn points(&self) -> usize {
        self.columns[0].offsets.len()
    }

    #[inline(always)]
    pub fn offsets<const D: usize>(&self) -> [&[u32]; D] {
        std::array::from_fn(|axis| &self.columns[axis].offsets[..self.points()])
    }

    #[inline(always)]
    pub fn number(&self, column: &Column, offset: u32) -> Number {
        Number::scaled(column.origin + i64::from(offset), self.scale)
    }

    /// Point by point.
    pub fn numbers(&self) -> impl Iterator<Item = Number> {
        (0..self.points()).flat_map(move |index| {
            self.columns.iter().map(move |column| self.number(column, column.offsets[index]))
        })
    }
}
