//! Blocks from the bytes of an array. A float is the shortest decimal that prints it.

use crate::block::{Block, Run};
use crate::cores;
use crate::number::Number;
use crate::numeral::{self, Syntax};
use crate::tile::{Column, MOST_POINTS, Tile};

/// No two decimals of 15 digits round to one double. So one that rounds to x is x's shortest.
const BEYOND_15_DIGITS: f64 = 1e15;
/// Larger powers of ten are not doubles.
const MOST_EXACT_SCALE: u32 = 22;
/// Adding this rounds a double to a whole number, which is then in the sum's low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

#[derive(Clone, Copy)]
pub enum Kind {
    Int64,
    Float64,
    Float32,
}

enum Slice {
    Loose(Vec<Number>),
    Tiled(Tile),
}

/// Rows one after another, in the machine's byte order. `None` leaves them to the twin.
pub fn read(bytes: &[u8], kind: Kind, dimension: usize) -> Option<Block> {
    let row = dimension * if matches!(kind, Kind::Float32) { 4 } else { 8 };
    if !bytes.len().is_multiple_of(row) {
        return None;
    }
    let slices: Vec<_> = bytes.chunks(MOST_POINTS * row).collect();
    let shares = cores::share(&slices, bytes.len() / row, |slices| {
        slices.iter().map(|bytes| slice(bytes, kind, dimension)).collect::<Option<Vec<_>>>()
    });
    let mut block = Block::new(dimension);
    for share in shares {
        share?.into_iter().for_each(|slice| match slice {
            Slice::Loose(numbers) => block.push(Run::new(&numbers, 1, None)),
            Slice::Tiled(tile) => block.push_tile(tile),
        });
    }
    Some(block)
}

/// `None` unless it is finite.
pub fn shortest(value: impl ryu::Float) -> Option<Number> {
    numeral::read_all(ryu::Buffer::new().format(value).as_bytes(), Syntax::Json)
}

fn slice(bytes: &[u8], kind: Kind, dimension: usize) -> Option<Slice> {
    let words = bytes.as_chunks::<8>().0.iter().copied();
    let (scale, values) = match kind {
        Kind::Int64 => (0, words.map(i64::from_ne_bytes).collect()),
        Kind::Float64 => {
            let floats = words.map(f64::from_ne_bytes);
            match at_one_scale(floats.clone()) {
                Some(scaled) => scaled,
                None => return floats.map(shortest).collect::<Option<_>>().map(Slice::Loose),
            }
        }
        Kind::Float32 => {
            let floats = bytes.as_chunks().0.iter().copied().map(f32::from_ne_bytes);
            return floats.map(shortest).collect::<Option<_>>().map(Slice::Loose);
        }
    };
    let column = |axis| Column::of(values.chunks_exact(dimension).map(move |point| point[axis]));
    Some(match (0..dimension).map(column).collect() {
        Some(columns) => Slice::Tiled(Tile { scale, columns }),
        None => Slice::Loose(values.iter().map(|&value| Number::scaled(value, scale)).collect()),
    })
}

/// The least scale at which every float is a decimal of at most 15 digits, and their mantissas.
fn at_one_scale(floats: impl ExactSizeIterator<Item = f64> + Clone) -> Option<(u32, Vec<i64>)> {
    let mut mantissas = vec![0; floats.len()];
    let mut power = 1.0;
    for scale in 0..=MOST_EXACT_SCALE {
        let fits = floats.clone().zip(&mut mantissas).all(|(float, mantissa)| {
            let shifted = float * power + ROUNDER;
            let whole = shifted - ROUNDER;
            *mantissa = shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
            whole.abs() < BEYOND_15_DIGITS && whole / power == float
        });
        if fits {
            return Some((scale, mantissas));
        }
        power *= 10.0;
    }
    None
}
