//! Reads the usual spellings of a point event. `None` does not mean that the event is bad, only that
//! the twin must read it. The twin alone refuses an event, and gives the reason.

use std::borrow::Cow;

use crate::block::Run;
use crate::json::{Json, MAX_TEXT_BYTES, after_comma};
use crate::number::Number;
use crate::numeral;

pub const MAX_EVENT_BYTES: usize = 8 << 20;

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

#[inline(always)]
pub fn parse<'a>(
    value: &'a [u8],
    dialect: Dialect,
    numbers: &mut Vec<Number>,
) -> Option<Event<'a>> {
    match plain_insert(value, numbers) {
        Some(dimension) => Some(Event { weight: 1, dimension, label: None, set: None }),
        None => parse_any(value, dialect, numbers),
    }
}

/// The commonest event: one point of short numbers, and nothing else. Returns its dimension.
#[inline(always)]
fn plain_insert(value: &[u8], numbers: &mut Vec<Number>) -> Option<usize> {
    let compact = value.strip_prefix(br#"{"op":"insert","point":["#);
    let mut rest = compact.or_else(|| value.strip_prefix(br#"{"op": "insert", "point": ["#))?;
    // Checking the end first spares an event with a label from being read twice.
    rest.ends_with(b"]}").then(|| numbers.clear())?;
    for dimension in 1..=3 {
        let number;
        (number, rest) = numeral::read_short(rest)?;
        numbers.push(number);
        if rest == b"]}" {
            return (dimension > 1).then_some(dimension);
        }
        rest = after_comma(rest)?;
    }
    None
}

#[inline(never)]
fn parse_any<'a>(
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
