//! Sorted runs of points. `congruo/sketch/runs.py` draws the layout.
//!
//! A function that returns an `Option` gives `None` for bytes that are not whole entries.

use crate::block::{Block, Run};
use crate::number::{Denominator, Number};
use crate::varints::{Reader, unzigzag, write_point, write_signed, write_varint, zigzag};

const LEAST_ENTRY_BYTES: usize = 8;

pub fn encode(block: &Block, sign: i128) -> Vec<u8> {
    let (mut out, mut key) = (Vec::with_capacity(16 * block.points()), Vec::new());
    for run in block.runs() {
        for point in run.numbers().chunks_exact(block.dimension) {
            key.clear();
            key.push(block.dimension as u8);
            write_point(&mut key, point, run.label, write_number);
            write_entry(&mut out, &key, sign * run.weight);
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
        match Reader(point).point(block.dimension, read_number) {
            Some((numbers, label)) => {
                block.push(Run::new(&numbers[..block.dimension], count, label))
            }
            None => write_entry(&mut rest, key, count),
        }
    }
    Some((blocks, rest))
}

/// The blocks of the run that adds up these entries.
pub fn net(parts: &[&[u8]], block_bytes: usize) -> Option<Vec<Vec<u8>>> {
    // Plain integers sort fastest: each is a key's first bytes, and then its index in `entries`.
    let most = parts.iter().map(|part| part.len()).sum::<usize>() / LEAST_ENTRY_BYTES;
    let (mut entries, mut order) = (Vec::with_capacity(most), Vec::with_capacity(most));
    for &part in parts {
        let mut reader = Reader(part);
        while let from @ [_, ..] = reader.0 {
            let (key, count) = entry(&mut reader)?;
            if count != 0 {
                order.push(first_bytes(key) | u128::from(u32::try_from(entries.len()).ok()?));
                entries.push(&from[..from.len() - reader.0.len()]);
            }
        }
    }
    // The stable sort finds stretches that are in order, so it merges sorted parts quickly.
    order.sort();

    let (mut blocks, mut tied) = (vec![Vec::new()], Vec::new());
    let bytes_of = |place: &u128| entries[*place as u32 as usize];
    for alike in order.chunk_by(|a, b| a >> u32::BITS == b >> u32::BITS) {
        if let [only] = alike {
            block_with_room(&mut blocks, block_bytes)?.extend_from_slice(bytes_of(only));
            continue;
        }
        tied.clear();
        tied.extend(alike.iter().filter_map(|place| entry(&mut Reader(bytes_of(place)))));
        tied.sort_unstable_by_key(|&(key, _)| key);
        for same in tied.chunk_by(|a, b| a.0 == b.0) {
            let total = same.iter().try_fold(0i128, |total, each| total.checked_add(each.1))?;
            if total != 0 {
                write_entry(block_with_room(&mut blocks, block_bytes)?, same[0].0, total);
            }
        }
    }
    blocks.retain(|block| !block.is_empty());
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

#[inline]
fn entry<'a>(reader: &mut Reader<'a>) -> Option<(&'a [u8], i128)> {
    let size = usize::try_from(reader.varint()?).ok()?;
    Some((reader.0.split_off(..size)?, reader.signed()?))
}

#[inline]
fn write_entry(out: &mut Vec<u8>, key: &[u8], count: i128) {
    write_varint(out, key.len() as u128);
    out.extend_from_slice(key);
    write_signed(out, count);
}

#[inline]
fn block_with_room(blocks: &mut Vec<Vec<u8>>, block_bytes: usize) -> Option<&mut Vec<u8>> {
    if blocks.last()?.len() >= block_bytes {
        blocks.push(Vec::with_capacity(block_bytes + 64));
    }
    blocks.last_mut()
}

/// In all but the low 32 bits. Padded with zeros, so that its order never contradicts the keys'.
#[inline]
fn first_bytes(key: &[u8]) -> u128 {
    let mut bytes = [0; 16];
    let size = key.len().min(12);
    bytes[..size].copy_from_slice(&key[..size]);
    u128::from_be_bytes(bytes)
}
