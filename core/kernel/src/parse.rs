//! Reads the usual spellings of a point event. `None` never means "bad": it means that the twin
//! must look, which alone refuses an event and words the reason.

use crate::block::Run;
use crate::number::Number;

pub const MAX_EVENT_BYTES: usize = 8 << 20;
pub const MAX_TEXT_BYTES: usize = 1024;
const MAX_COUNT: i64 = 1_000_000_000_000;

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
    pub label: Option<&'a str>,
    pub set: Option<&'a str>,
}

impl<'a> Event<'a> {
    #[inline]
    pub fn run(&self, numbers: &'a [Number]) -> Run<'a> {
        Run::new(numbers, self.weight.into(), self.label)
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
                Field::Point => dimension = Some(json.point(numbers)?),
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
        let end = self.0.iter().position(|&byte| matches!(byte, b'"' | b'\\' | ..0x20))?;
        let (string, rest) = self.0.split_at(end);
        self.0 = rest.strip_prefix(b"\"")?;
        Some(string)
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.string().filter(|text| text.len() <= MAX_TEXT_BYTES)?).ok()
    }

    #[inline(always)]
    fn number(&mut self, in_string: bool) -> Option<Number> {
        let (number, length) = Number::read(self.0, in_string)?;
        self.0 = &self.0[length..];
        Some(number)
    }

    fn count(&mut self) -> Option<i64> {
        let (numerator, denominator) = self.number(false)?.lowest_terms();
        (denominator == 1 && (1..=MAX_COUNT).contains(&numerator)).then_some(numerator)
    }

    #[inline(always)]
    fn coordinate(&mut self) -> Option<Number> {
        if self.expect(b'"').is_none() {
            return self.number(false);
        }
        let number = self.number(true)?;
        self.0 = self.0.strip_prefix(b"\"")?;
        Some(number)
    }

    #[inline(always)]
    fn point(&mut self, numbers: &mut Vec<Number>) -> Option<usize> {
        self.expect(b'[')?;
        for dimension in 1..=3 {
            numbers.push(self.coordinate()?);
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
        let dimension = self.point(numbers)?;
        loop {
            self.0 = match dimension {
                2 => plain_points::<2>(self.0, numbers),
                _ => plain_points::<3>(self.0, numbers),
            };
            if !self.more(b']')? {
                return Some(dimension);
            }
            if self.point(numbers)? != dimension {
                return None;
            }
        }
    }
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
            (*coordinate, rest) = Number::read_plain(rest)?;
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
