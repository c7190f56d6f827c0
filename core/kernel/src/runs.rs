//! Sorted runs of points. `congruo/sketch/runs.py` draws the layout.
//!
//! A function that returns an `Option` gives `None` for bytes that are not whole entries.

use crate::block::{Block, Run};
use crate::varints::{Reader, write_point, write_signed, write_varint};

pub fn encode(block: &Block, sign: i128) -> Vec<u8> {
    let (mut out, mut key) = (Vec::with_capacity(16 * block.points()), Vec::new());
    for run in block.runs() {
        for point in run.numbers().chunks_exact(block.dimension) {
            key.clear();
            key.push(block.dimension as u8);
            write_point(&mut key, point, run.label);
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
        match Reader(point).point(block.dimension) {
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
    // Each entry is its key's first bytes, which settle most comparisons, and its own bytes.
    let mut sorted: Vec<(u64, &[u8])> = Vec::new();
    for &part in parts {
        let mut reader = Reader(part);
        while let from @ [_, ..] = reader.0 {
            sorted.push((first_bytes(entry(&mut reader)?.0), from));
        }
    }
    let key_of = |bytes| entry(&mut Reader(bytes)).map(|(key, _)| key);
    // A stable sort finds the parts that are sorted already, and only merges those.
    sorted.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| key_of(a.1).cmp(&key_of(b.1))));

    let mut blocks = vec![Vec::new()];
    for same in sorted.chunk_by(|a, b| a.0 == b.0 && key_of(a.1) == key_of(b.1)) {
        let (key, mut total) = entry(&mut Reader(same[0].1))?;
        for other in &same[1..] {
            total = total.checked_add(entry(&mut Reader(other.1))?.1)?;
        }
        if blocks.last()?.len() >= block_bytes {
            blocks.push(Vec::with_capacity(block_bytes + 64));
        }
        if total != 0 {
            write_entry(blocks.last_mut()?, key, total);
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

/// Padded with zeros, so that its order never contradicts that of the keys.
#[inline]
fn first_bytes(key: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    let size = key.len().min(8);
    bytes[..size].copy_from_slice(&key[..size]);
    u64::from_be_bytes(bytes)
}
