//! Reads the usual spellings of a point event. `None` does not mean that the event is bad, only that
//! the twin must read it. The twin alone refuses an event, and gives the reason.

use std::borrow::Cow;

use crate::block::Run;
use crate::escapes;
use crate::number::Number;
use crate::numeral::{self, Syntax};

pub const MAX_EVENT_BYTES: usize = 8 << 20;
pub const MAX_TEXT_BYTES: usize = 1024;
const MAX_COUNT: i128 = 1_000_000_000_000;
const LONG_COORDINATE_BYTES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Topic,
    /// A line of a file, which may name its set and leave out its `op`.
    File,
}

/// An event, whose coordinates are in the buffer that `parse` was given.
pub struct Event<'a> {
    /// Negative for a delete, and 0 for a clear.
    pub weight: i64,
    /// 0 when there are no points.
    pub dimension: usize,
    pub label: Option<Cow<'a, str>>,
    pub set: Option<Cow<'a, str>>,
}

impl Event<'_> {
    #[inline]
    pub fn run<'a>(&'a self, numbers: &'a [Number]) -> Run<'a> {
        Run::new(numbers, self.weight.into(), self.label.as_deref())
    }
}

pub fn is_set_id(key: &[u8]) -> bool {
    (1..=MAX_TEXT_BYTES).contains(&key.len()) && (key.is_ascii() || str::from_utf8(key).is_ok())
}

pub fn parse<'a>(
    value: &'a [u8],
    dialect: Dialect,
    numbers: &mut Vec<Number>,
) -> Option<Event<'a>> {
    numbers.clear();
    if value.len() > MAX_EVENT_BYTES {
        return None;
    }
    let value = if value.first() == Some(&0) { value.get(5..)? } else { value };
    let mut json = Json(value.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(value));
    let (mut sign, mut count, mut dimension, mut label, mut set) = (None, None, None, None, None);
    let mut seen = 0u8;
    // Most producers begin just so.
    if let Some(rest) = json.0.strip_prefix(br#"{"op":"insert","#) {
        (json.0, sign, seen) = (rest, Some(1), Field::Op as u8);
    } else {
        json.expect(b'{')?;
    }
    loop {
        let field = match json.string()? {
            b"op" => Field::Op,
            b"point" => Field::Point,
            b"points" => Field::Points,
            b"count" => Field::Count,
            b"label" => Field::Label,
            b"set" if dialect == Dialect::File => Field::Set,
            _ => return None,
        };
        if seen & field as u8 != 0 {
            return None;
        }
        seen |= field as u8;
        json.expect(b':')?;
        if !json.null() {
            match field {
                Field::Op => sign = Some(sign_of(json.string()?)?),
                Field::Point | Field::Points if dimension.is_some() => return None,
                Field::Point => dimension = Some(json.point::<false>(numbers)?),
                Field::Points => dimension = Some(json.points(numbers)?),
                Field::Count => count = Some(json.count()?),
                Field::Label => label = Some(json.text()?),
                Field::Set => set = Some(json.text().filter(|id| !id.is_empty())?),
            }
        }
        if !json.more(b'}')? {
            break;
        }
    }
    let sign = sign.or((dialect == Dialect::File).then_some(1))?;
    let complete = match sign {
        0 => dimension.is_none() && count.is_none() && label.is_none(),
        _ => dimension.is_some(),
    };
    (complete && json.peek().is_none()).then(|| Event {
        weight: sign * count.unwrap_or(1),
        dimension: dimension.unwrap_or(0),
        label,
        set,
    })
}

#[derive(Clone, Copy)]
enum Field {
    Op = 1,
    Point = 2,
    Points = 4,
    Count = 8,
    Label = 16,
    Set = 32,
}

#[inline]
fn sign_of(op: &[u8]) -> Option<i64> {
    [(&b"insert"[..], 1), (b"delete", -1), (b"clear", 0)]
        .into_iter()
        .find_map(|(name, sign)| op.eq_ignore_ascii_case(name).then_some(sign))
}

/// The text that is still to be read.
struct Json<'a>(&'a [u8]);

impl<'a> Json<'a> {
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\t' | b'\n' | b'\r', rest @ ..] = self.0 {
            self.0 = rest;
        }
        self.0.first().copied()
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| self.0 = &self.0[1..])
    }

    /// Takes a comma and says true, or the closing bracket and says false.
    #[inline]
    fn more(&mut self, closing: u8) -> Option<bool> {
        let byte = self.peek().filter(|&byte| byte == b',' || byte == closing)?;
        self.0 = &self.0[1..];
        Some(byte == b',')
    }

    #[inline]
    fn null(&mut self) -> bool {
        self.peek();
        self.0.strip_prefix(b"null").map(|rest| self.0 = rest).is_some()
    }

    /// A string without escapes.
    #[inline]
    fn string(&mut self) -> Option<&'a [u8]> {
        self.expect(b'"')?;
        let (string, rest) = self.0.split_at(escapes::plain_length(self.0)?);
        self.0 = rest.strip_prefix(b"\"")?;
        Some(string)
    }

    /// A label or a set id. It is copied only if it has escapes.
    fn text(&mut self) -> Option<Cow<'a, str>> {
        self.expect(b'"')?;
        let text: Cow<str>;
        (text, self.0) = match self.0.split_at(escapes::plain_length(self.0)?) {
            (plain, [b'"', rest @ ..]) => (str::from_utf8(plain).ok()?.into(), rest),
            _ => escapes::read(self.0).map(|(text, rest)| (text.into(), rest))?,
        };
        (text.len() <= MAX_TEXT_BYTES).then_some(text)
    }

    fn count(&mut self) -> Option<i64> {
        let count;
        (count, self.0) = numeral::read(self.0, Syntax::Json)?;
        let (numerator, denominator) = count.lowest_terms()?;
        (denominator == 1 && (1..=MAX_COUNT).contains(&numerator)).then_some(numerator as i64)
    }

    /// If it is probably `LONG`, no time is spent on trying to read it as a short one.
    #[inline(always)]
    fn coordinate<const LONG: bool>(&mut self) -> Option<Number> {
        let read = |text, syntax| match LONG {
            true => numeral::read_any(text, syntax),
            false => numeral::read(text, syntax),
        };
        let number;
        (number, self.0) = if self.expect(b'"').is_none() {
            read(self.0, Syntax::Json)?
        } else if let Some((number, [b'"', rest @ ..])) = read(self.0, Syntax::Quoted) {
            (number, rest)
        } else {
            escaped_number(self.0)?
        };
        Some(number)
    }

    #[inline(always)]
    fn point<const LONG: bool>(&mut self, numbers: &mut Vec<Number>) -> Option<usize> {
        self.expect(b'[')?;
        for dimension in 1..=3 {
            numbers.push(self.coordinate::<LONG>()?);
            if !self.more(b']')? {
                return (dimension > 1).then_some(dimension);
            }
        }
        None
    }

    fn points(&mut self, numbers: &mut Vec<Number>) -> Option<usize> {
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

/// Some encoders escape the `/` of a fraction, or the `+` of an exponent.
#[cold]
fn escaped_number(text: &[u8]) -> Option<(Number, &[u8])> {
    let (value, rest) = escapes::read(text)?;
    Some((numeral::read_all(value.as_bytes(), Syntax::Quoted)?, rest))
}

/// Takes further points for as long as they are spelt `,[1.5,-2]`, or so with a space after each
/// comma, as nearly all are. Returns the rest.
#[inline(never)]
fn plain_points<'a, const D: usize>(mut text: &'a [u8], numbers: &mut Vec<Number>) -> &'a [u8] {
    #[inline(always)]
    fn after_comma(text: &[u8]) -> Option<&[u8]> {
        let rest = text.strip_prefix(b",")?;
        Some(rest.strip_prefix(b" ").unwrap_or(rest))
    }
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
