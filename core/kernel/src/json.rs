//! Reads the values that a point event is made of: strings, counts and points.

use std::borrow::Cow;

use crate::escapes;
use crate::number::Number;
use crate::numeral::{self, Syntax};

pub const MAX_TEXT_BYTES: usize = 1024;
const MAX_COUNT: i128 = 1_000_000_000_000;
const LONG_COORDINATE_BYTES: usize = 16;

/// The text that is still to be read.
pub struct Json<'a>(pub &'a [u8]);

impl<'a> Json<'a> {
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\t' | b'\n' | b'\r', rest @ ..] = self.0 {
            self.0 = rest;
        }
        self.0.first().copied()
    }

    #[inline]
    pub fn expect(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| self.0 = &self.0[1..])
    }

    /// Takes a comma and returns true, or takes the closing bracket and returns false.
    #[inline]
    pub fn more(&mut self, closing: u8) -> Option<bool> {
        let byte = self.peek().filter(|&byte| byte == b',' || byte == closing)?;
        self.0 = &self.0[1..];
        Some(byte == b',')
    }

    #[inline]
    pub fn null(&mut self) -> bool {
        self.peek();
        self.0.strip_prefix(b"null").map(|rest| self.0 = rest).is_some()
    }

    /// A string without escapes.
    #[inline]
    pub fn string(&mut self) -> Option<&'a [u8]> {
        self.expect(b'"')?;
        let (string, rest) = self.0.split_at(escapes::plain_length(self.0)?);
        self.0 = rest.strip_prefix(b"\"")?;
        Some(string)
    }

    /// A label or a set id. It is copied only if it has escapes.
    pub fn text(&mut self) -> Option<Cow<'a, str>> {
        self.expect(b'"')?;
        let text: Cow<str>;
        (text, self.0) = match self.0.split_at(escapes::plain_length(self.0)?) {
            (plain, [b'"', rest @ ..]) => (str::from_utf8(plain).ok()?.into(), rest),
            _ => escapes::read(self.0).map(|(text, rest)| (text.into(), rest))?,
        };
        (text.len() <= MAX_TEXT_BYTES).then_some(text)
    }

    pub fn count(&mut self) -> Option<i64> {
        let count;
        (count, self.0) = numeral::read(self.0, Syntax::Json)?;
        let (numerator, denominator) = count.lowest_terms()?;
        (denominator == 1 && (1..=MAX_COUNT).contains(&numerator)).then_some(numerator as i64)
    }

    /// If it is probably `LONG`, no time is spent on trying to read it as a short one.
    #[inline(always)]
    fn coordinate<const LONG: bool>(&mut self, numbers: &mut Vec<Number>) -> Option<()> {
        let is_quoted = self.expect(b'"').is_some();
        let short = if LONG { None } else { numeral::read_short(self.0) };
        self.0 = match (short, is_quoted) {
            (Some((number, rest @ [b',' | b']', ..])), false)
            | (Some((number, [b'"', rest @ ..])), true) => {
                numbers.push(number);
                rest
            }
            _ => any_coordinate(self.0, is_quoted, numbers)?,
        };
        Some(())
    }

    #[inline(always)]
    pub fn point<const LONG: bool>(&mut self, numbers: &mut Vec<Number>) -> Option<usize> {
        self.expect(b'[')?;
        for dimension in 1..=3 {
            self.coordinate::<LONG>(numbers)?;
            if !self.more(b']')? {
                return (dimension > 1).then_some(dimension);
            }
        }
        None
    }

    pub fn points(&mut self, numbers: &mut Vec<Number>) -> Option<usize> {
        self.expect(b'[')?;
        if self.expect(b']').is_some() {
            return Some(0);
        }
        let (dimension, mut is_long) = (self.point::<false>(numbers)?, false);
        loop {
            if !is_long {
                self.0 = match dimension {
                    2 => plain_points::<2>(self.0, numbers),
                    _ => plain_points::<3>(self.0, numbers),
                };
            }
            if !self.more(b']')? {
                return Some(dimension);
            }
            // A point is usually spelt like the one before it.
            let before = self.0.len();
            let found = match is_long {
                true => self.point::<true>(numbers)?,
                false => self.point::<false>(numbers)?,
            };
            if found != dimension {
                return None;
            }
            is_long = before - self.0.len() > LONG_COORDINATE_BYTES * dimension;
        }
    }
}

/// Pushes the coordinate, whose opening quote has been read if it has one. Returns the rest.
#[inline(never)]
fn any_coordinate<'a>(
    text: &'a [u8],
    is_quoted: bool,
    numbers: &mut Vec<Number>,
) -> Option<&'a [u8]> {
    let syntax = if is_quoted { Syntax::Quoted } else { Syntax::Json };
    let (number, rest) = match (numeral::read_any(text, syntax), is_quoted) {
        (found, false) => found?,
        (Some((number, [b'"', rest @ ..])), true) => (number, rest),
        (_, true) => escaped_number(text)?,
    };
    numbers.push(number);
    Some(rest)
}

/// Some encoders escape the `/` of a fraction, or the `+` of an exponent.
#[cold]
fn escaped_number(text: &[u8]) -> Option<(Number, &[u8])> {
    let (value, rest) = escapes::read(text)?;
    Some((numeral::read_all(value.as_bytes(), Syntax::Quoted)?, rest))
}

#[inline(always)]
pub fn after_comma(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b",")?;
    Some(rest.strip_prefix(b" ").unwrap_or(rest))
}

/// Takes further points for as long as they are spelt `,[1.5,-2]`, or so with a space after each
/// comma, as nearly all are. Returns the rest.
#[inline(never)]
fn plain_points<'a, const D: usize>(mut text: &'a [u8], numbers: &mut Vec<Number>) -> &'a [u8] {
    let mut take = |text: &'a [u8]| {
        let (mut rest, mut point) = (after_comma(text)?.strip_prefix(b"[")?, [Number::ZERO; D]);
        for (axis, coordinate) in point.iter_mut().enumerate() {
            rest = if axis == 0 { rest } else { after_comma(rest)? };
            (*coordinate, rest) = numeral::read_short(rest)?;
        }
        rest = rest.strip_prefix(b"]")?;
        numbers.extend(point);
        Some(rest)
    };
    while let Some(rest) = take(text) {
        text = rest;
    }
    text
}
