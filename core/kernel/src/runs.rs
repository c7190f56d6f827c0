//! Sorted runs of points. `congruo/sketch/runs.py` draws the layout.
//!
//! A function that returns an `Option` gives `None` for bytes that are not whole entries.

use crate::block::Block;
use crate::number::{Denominator, Number};
use crate::varints::{Reader, unzigzag, write_label, write_signed, write_varint, zigzag};

const LEAST_ENTRY_BYTES: usize = 8;
/// Most entries are shorter. Copying a fixed size takes a few instructions, and any other a call.
const WINDOW_BYTES: usize = 32;

pub fn encode(block: &Block, sign: i128) -> Vec<u8> {
    let mut out = Vec::with_capacity(16 * block.points());
    for run in block.runs() {
        for point in run.numbers().chunks_exact(block.dimension) {
            // The key is written in place, after one byte for its size, which is usually enough.
            let start = out.len();
            out.extend([0, block.dimension as u8]);
            for &number in point {
                write_number(&mut out, number);
            }
            write_label(&mut out, run.label);
            match out.len() - start - 1 {
                size @ ..0x80 => {
                    out[start] = size as u8;
                    write_signed(&mut out, sign * run.weight);
                }
                _ => {
                    let sized_key = out.split_off(start);
                    write_entry(&mut out, &sized_key[1..], sign * run.weight);
                }
            }
        }
    }
    out
}

/// The 2D points, the 3D points, and the entries whose numbers are too long for a block.
pub fn decode(entries: &[u8]) -> Option<([Block; 2], Vec<u8>)> {
    let (mut blocks, mut rest) = ([Block::new(2), Block::new(3)], Vec::new());
    let mut reader = Reader(entries);
    while !reader.0.is_empty() {
        let (key, count) = entry(&mut reader)?;
        let (&dimension, point) = key.split_first()?;
        let block = blocks.get_mut(usize::from(dimension).checked_sub(2)?)?;
        let pushed = block.try_push(count, |numbers| {
            let mut point = Reader(point);
            for _ in 0..dimension {
                numbers.push(read_number(&mut point)?);
            }
            point.label()
        });
        if !pushed {
            write_entry(&mut rest, key, count);
        }
    }
    Some((blocks, rest))
}

/// The blocks of the run that adds up these entries.
pub fn net(parts: &[&[u8]], block_bytes: usize) -> Option<Vec<Vec<u8>>> {
    let all = [parts, &[&[0; WINDOW_BYTES]]].concat().concat();
    u32::try_from(all.len()).ok()?;
    // Plain integers sort fastest: each is a key's first bytes, and then its entry's place in `all`.
    let (mut order, mut end) = (Vec::with_capacity(all.len() / LEAST_ENTRY_BYTES), 0);
    for &part in parts {
        let mut reader = Reader(part);
        end += part.len();
        while !reader.0.is_empty() {
            let place = end - reader.0.len();
            let key_size = key(&mut reader)?.len();
            let from_key = &all[end - reader.0.len() - key_size..];
            if reader.signed()? != 0 {
                order.push(first_bytes(from_key.first_chunk()?, key_size) | place as u128);
            }
        }
    }
    // The stable sort merges stretches that are in order quickly, but it takes twice the memory.
    let descents = order.windows(2).filter(|pair| pair[0] >> u32::BITS > pair[1] >> u32::BITS);
    if descents.take(parts.len()).count() < parts.len() {
        order.sort();
    } else {
        order.sort_unstable();
    }

    let (mut blocks, mut tied) = (Vec::new(), Vec::new());
    let from = |place: &u128| Reader(&all[*place as u32 as usize..]);
    for alike in order.chunk_by(|a, b| a >> u32::BITS == b >> u32::BITS) {
        if let [only] = alike {
            copy_entry(block_with_room(&mut blocks, block_bytes)?, from(only))?;
            continue;
        }
        tied.clear();
        tied.extend(alike.iter().filter_map(|place| entry(&mut from(place))));
        tied.sort_unstable_by_key(|&(key, _)| key);
        for same in tied.chunk_by(|a, b| a.0 == b.0) {
            let total = same.iter().try_fold(0i128, |total, each| total.checked_add(each.1))?;
            if total != 0 {
                write_entry(block_with_room(&mut blocks, block_bytes)?, same[0].0, total);
            }
        }
    }
    Some(blocks)
}

pub fn last_key(entries: &[u8]) -> Option<&[u8]> {
    let mut reader = Reader(entries);
    loop {
        let (key, _) = entry(&mut reader)?;
        if reader.0.is_empty() {
            return Some(key);
        }
    }
}

/// How many bytes the sorted entries take whose keys are at or before the bound.
pub fn size_through(entries: &[u8], bound: &[u8]) -> Option<usize> {
    let mut reader = Reader(entries);
    loop {
        let size = entries.len() - reader.0.len();
        if reader.0.is_empty() || entry(&mut reader)?.0 > bound {
            return Some(size);
        }
    }
}

/// `congruo/sketch/run_numbers.py` draws the layout.
#[inline(always)]
fn write_number(out: &mut Vec<u8>, number: Number) {
    let shortest = number.shortest();
    write_signed(out, shortest.numerator());
    match shortest.denominator() {
        Denominator::PowerOfTen(scale) => write_varint(out, 2 * zigzag(scale.into())),
        Denominator::Other(denominator) => write_varint(out, 2 * u128::from(denominator) + 1),
    }
}

#[inline(always)]
fn read_number(reader: &mut Reader) -> Option<Number> {
    let (above, below) = (reader.signed()?, reader.varint()?);
    match below % 2 {
        0 => Number::decimal(above, i16::try_from(unzigzag(below / 2)).ok()?.into()),
        _ => Number::fraction(above, below / 2),
    }
}

#[inline(always)]
fn key<'a>(reader: &mut Reader<'a>) -> Option<&'a [u8]> {
    let size = usize::try_from(reader.varint()?).ok()?;
    reader.0.split_off(..size)
}

#[inline(always)]
fn entry<'a>(reader: &mut Reader<'a>) -> Option<(&'a [u8], i128)> {
    Some((key(reader)?, reader.signed()?))
}

#[inline]
fn write_entry(out: &mut Vec<u8>, key: &[u8], count: i128) {
    write_varint(out, key.len() as u128);
    out.extend_from_slice(key);
    write_signed(out, count);
}

#[inline(always)]
fn copy_entry(out: &mut Vec<u8>, mut reader: Reader) -> Option<()> {
    let from = reader.0;
    entry(&mut reader)?;
    let size = from.len() - reader.0.len();
    if size <= WINDOW_BYTES {
        out.extend_from_slice(from.first_chunk::<WINDOW_BYTES>()?);
        out.truncate(out.len() - WINDOW_BYTES + size);
    } else {
        out.extend_from_slice(&from[..size]);
    }
    Some(())
}

#[inline]
fn block_with_room(blocks: &mut Vec<Vec<u8>>, block_bytes: usize) -> Option<&mut Vec<u8>> {
    if blocks.last().is_none_or(|block| block.len() >= block_bytes) {
        blocks.push(Vec::with_capacity(block_bytes + 2 * WINDOW_BYTES));
    }
    blocks.last_mut()
}

/// In all but the low 32 bits. Padded with zeros, so that its order never contradicts the keys'.
#[inline(always)]
fn first_bytes(from_key: &[u8; 16], key_size: usize) -> u128 {
    u128::from_be_bytes(*from_key) & !(u128::MAX >> (8 * key_size.min(12)))
}
