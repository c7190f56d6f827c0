//! Blocks from the lines of a `.jsonl` file. Neighbouring lines of one set share a block.

use std::borrow::Cow;

use memchr::memchr;

use crate::block::Block;
use crate::parse::{Dialect, MAX_EVENT_BYTES, parse};

pub struct Chunk<'a> {
    pub set: Option<Cow<'a, str>>,
    pub block: Block,
    pub clears: bool,
}

/// The chunks up to the first line that is left to the twin, and where that line starts.
pub fn read(text: &[u8]) -> (Vec<Chunk<'_>>, usize) {
    let (mut chunks, mut numbers, mut rest) = (Vec::<Chunk>::new(), Vec::new(), text);
    while !rest.is_empty() {
        let (line, after) = rest.split_at(memchr(b'\n', rest).map_or(rest.len(), |end| end + 1));
        if line.trim_ascii().is_empty() && line.len() <= MAX_EVENT_BYTES {
            rest = after;
            continue;
        }
        let Some(event) = parse(line, Dialect::File, &mut numbers) else {
            break;
        };
        match chunks.last_mut() {
            Some(last) if last.set == event.set && last.block.dimension == event.dimension => {
                last.block.push(event.run(&numbers));
            }
            _ => {
                let mut block = Block::new(event.dimension.max(2));
                block.push(event.run(&numbers));
                chunks.push(Chunk { set: event.set, block, clears: event.weight == 0 });
            }
        }
        rest = after;
    }
    (chunks, text.len() - rest.len())
}
