//! Blocks from the rows of a text table. `None` means only that the twin must read them.

use memchr::{memchr, memchr_iter};

use crate::block::{Block, Run};
use crate::json::MAX_TEXT_BYTES;
use crate::number::Number;
use crate::numeral::{self, Syntax};

pub struct Layout<'a> {
    /// A space stands for any run of spaces and tabs.
    pub separator: u8,
    pub width: usize,
    /// Two or three.
    pub columns: &'a [usize],
    pub label: Option<usize>,
}

impl Layout<'_> {
    pub fn read(&self, text: &str) -> Option<Block> {
        let text = text.as_bytes();
        let (mut block, mut cells) = (Block::new(self.columns.len()), Vec::new());
        let may_be_bare = self.columns.iter().copied().eq(0..self.width)
            && self.label.is_none()
            && b", \t;|".contains(&self.separator);
        let mut start = 0;
        for end in memchr_iter(b'\n', text).chain([text.len()]) {
            let line = &text[std::mem::replace(&mut start, end + 1)..end];
            let is_pushed = may_be_bare && self.push_bare(line, &mut block).is_some();
            if !is_pushed && !line.iter().all(|&byte| is_blank(byte)) {
                self.split(line, &mut cells)?;
                self.push(&cells, &mut block)?;
            }
        }
        Some(block)
    }

    /// Most lines hold only the coordinates, in order and unpadded, and need no splitting first.
    #[inline(always)]
    fn push_bare(&self, mut rest: &[u8], block: &mut Block) -> Option<()> {
        let mut point = [Number::ZERO; 3];
        let point = point.get_mut(..self.width)?;
        for (axis, number) in point.iter_mut().enumerate() {
            if axis > 0 {
                rest = rest.strip_prefix(&[self.separator])?;
            }
            (*number, rest) = numeral::read(rest, Syntax::Cell)?;
        }
        rest.is_empty().then(|| block.push(Run::new(point, 1, None)))
    }

    fn push(&self, cells: &[&[u8]], block: &mut Block) -> Option<()> {
        let mut point = [Number::ZERO; 3];
        for (number, &column) in point.iter_mut().zip(self.columns) {
            *number = coordinate(cells.get(column)?)?;
        }
        let label = match self.label {
            Some(column) => Some(label(cells.get(column)?)?),
            None => None,
        };
        block.push(Run::new(point.get(..self.columns.len())?, 1, label));
        Some(())
    }

    /// Says `None` unless there are as many cells as there should be.
    fn split<'a>(&self, mut rest: &'a [u8], cells: &mut Vec<&'a [u8]>) -> Option<()> {
        let by_blanks = self.separator == b' ';
        let is_padding = |byte| is_blank(byte) && (by_blanks || byte != self.separator);
        let is_end = |byte| byte == self.separator || byte == b'"' || (by_blanks && byte == b'\t');
        cells.clear();
        loop {
            rest = skip(rest, is_padding);
            let cell;
            if let [b'"', quoted @ ..] = rest {
                let end = memchr(b'"', quoted)?;
                (cell, rest) = (&quoted[..end], &quoted[end + 1..]);
            } else {
                (cell, rest) = rest.split_at(rest.len() - skip(rest, |byte| !is_end(byte)).len());
            }
            cells.push(cell);
            match rest {
                _ if skip(rest, is_padding).is_empty() => break,
                [next, after @ ..] if *next != b'"' && is_end(*next) => rest = after,
                _ => return None,
            }
        }
        (cells.len() == self.width).then_some(())
    }
}

#[inline(always)]
fn coordinate(cell: &[u8]) -> Option<Number> {
    let cell = match cell {
        [b'+', b'0'..=b'9', ..] => &cell[1..],
        _ => cell,
    };
    let (number, rest) = numeral::read(cell, Syntax::Cell)?;
    skip(rest, is_blank).is_empty().then_some(number)
}

/// The twin trims more kinds of space than are known here, so it gets the labels that end in one.
fn label(cell: &[u8]) -> Option<&str> {
    let text = str::from_utf8(cell).ok()?.trim_matches(' ');
    let is_odd = |letter: char| letter.is_whitespace() || letter.is_control();
    let is_plain = !text.starts_with(is_odd) && !text.ends_with(is_odd);
    (is_plain && (1..=MAX_TEXT_BYTES).contains(&text.len())).then_some(text)
}

#[inline(always)]
fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

#[inline(always)]
fn skip(text: &[u8], is_skipped: impl Fn(u8) -> bool) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_skipped(byte)).count()..]
}
