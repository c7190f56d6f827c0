//! Reads a number from the start of some text, and returns it with the rest of the text.
//!
//! `None` does not mean that the text is bad, only that the twin must read it.

use crate::big::{self, Big};
use crate::number::{MAX_WORD_SCALE, Number, power_of_ten};

/// The twin's limits, in `congruo.points.limits`. Leading zeros count as digits.
const MOST_DIGITS: usize = 400;
const MOST_EXPONENT: u128 = 400;
/// A numeral of this many characters cannot overflow a word.
const SHORT_TEXT: usize = 19;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Json,
    /// A cell of a table, which may also be a fraction such as `22/7`.
    Cell,
    /// A string, which may also be spelt like `+1.5`, `007`, `.5` or `5.`.
    Quoted,
}

#[inline(always)]
pub fn read(text: &[u8], syntax: Syntax) -> Option<(Number, &[u8])> {
    read_short(text)
        .filter(|(_, rest)| !matches!(rest, [b'e' | b'E' | b'/', ..]))
        .or_else(|| read_unusual(text, syntax))
}

/// Out of line, to keep the loops over short numbers small.
#[inline(never)]
fn read_unusual(text: &[u8], syntax: Syntax) -> Option<(Number, &[u8])> {
    read_any(text, syntax)
}

/// The number that takes up the whole text.
#[inline]
pub fn read_all(text: &[u8], syntax: Syntax) -> Option<Number> {
    read(text, syntax).and_then(|(number, rest)| rest.is_empty().then_some(number))
}

/// The quickest way, for numbers such as `-12.345`. It stops before an exponent or a slash.
#[inline(always)]
pub fn read_short(text: &[u8]) -> Option<(Number, &[u8])> {
    #[inline(always)]
    fn digits(text: &[u8], start: usize, before: u64) -> (u64, usize) {
        let (mut value, mut end) = (before, start);
        while let Some(digit @ b'0'..=b'9') = text.get(end) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            end += 1;
        }
        (value, end)
    }
    let negative = *text.first()? == b'-';
    let text = &text[usize::from(negative)..];
    let (mut magnitude, mut end) = digits(text, 0, 0);
    if end == 0 || end > SHORT_TEXT || (end > 1 && text[0] == b'0') {
        return None;
    }
    let mut scale = 0;
    if text.get(end) == Some(&b'.') {
        let point = end + 1;
        (magnitude, end) = digits(text, point, magnitude);
        scale = Some(end - point).filter(|&scale| scale > 0)?;
    }
    let mantissa = i64::try_from(magnitude).ok().filter(|_| end <= SHORT_TEXT)?;
    let number = Number::scaled(if negative { -mantissa } else { mantissa }, scale as u32);
    Some((number, text.get(end..)?))
}

/// Every spelling. It takes digits eight at a time, which pays only on long numbers.
#[inline(always)]
pub fn read_any(text: &[u8], syntax: Syntax) -> Option<(Number, &[u8])> {
    let is_strict = syntax != Syntax::Quoted;
    let (negative, rest) = split_sign(text, !is_strict);
    let (mut whole, mut rest) = split_digits(rest);
    if is_strict && matches!(whole, [] | [b'0', _, ..]) {
        return None;
    }
    let mut fraction = &rest[..0];
    match rest {
        [b'/', after @ ..] if syntax != Syntax::Json => {
            let (denominator, rest) = split_digits(after);
            return Some((ratio(negative, whole, denominator)?, rest));
        }
        [b'.', after @ ..] => {
            (fraction, rest) = split_digits(after);
            if is_strict && fraction.is_empty() {
                return None;
            }
        }
        _ => {}
    }
    if !(1..=MOST_DIGITS).contains(&(whole.len() + fraction.len())) {
        return None;
    }
    let mut scale = 0;
    if let [b'e' | b'E', after @ ..] = rest {
        let (is_small, after) = split_sign(after, true);
        let digits;
        (digits, rest) = split_digits(after);
        let exponent =
            appended(0, digits).filter(|&it| it <= MOST_EXPONENT && !digits.is_empty())?;
        scale = if is_small { exponent as i32 } else { -(exponent as i32) };
    }
    // A database pads its decimals with zeros. Without them, most are short enough for a tile.
    fraction = without_trailing_zeros(fraction);
    scale += fraction.len() as i32;
    if fraction.is_empty() && whole.len() > MAX_WORD_SCALE as usize {
        let significant = without_trailing_zeros(whole);
        (whole, scale) = (significant, scale - (whole.len() - significant.len()) as i32);
    }
    let magnitude = appended(appended(0, whole)?, fraction)?;
    Some((Number::decimal(signed(negative, magnitude)?, scale)?, rest))
}

#[inline(never)]
fn ratio(negative: bool, numerator: &[u8], denominator: &[u8]) -> Option<Number> {
    if ![numerator, denominator].iter().all(|it| (1..=MOST_DIGITS).contains(&it.len())) {
        return None;
    }
    let numerator = signed(negative, appended(0, numerator)?)?;
    match appended(0, denominator) {
        Some(denominator) => Number::fraction(numerator, denominator),
        None => {
            let long = denominator.chunks(SHORT_TEXT).try_fold(Big::default(), |value, part| {
                value.times_plus(power_of_ten(part.len() as u32) as u64, appended(0, part)? as u64)
            });
            big::fraction(numerator, &long?)
        }
    }
}

#[inline(always)]
fn split_sign(text: &[u8], may_be_plus: bool) -> (bool, &[u8]) {
    let first = text.first().copied();
    let negative = first == Some(b'-');
    (negative, &text[usize::from(negative | (may_be_plus & (first == Some(b'+'))))..])
}

#[inline(always)]
fn signed(negative: bool, magnitude: u128) -> Option<i128> {
    let value = i128::try_from(magnitude).ok()?;
    Some(if negative { -value } else { value })
}

/// The same byte in each of a word's eight places.
const fn each(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// The digits at the start, and the rest.
#[inline(always)]
fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    let mut end = 0;
    while let Some(bytes) = text[end..].first_chunk() {
        // A digit becomes 0 to 9, and adding 0x76 to any more than that sets the byte's top bit.
        let values = u64::from_le_bytes(*bytes) ^ each(b'0');
        let others = (values | values.wrapping_add(each(0x76))) & each(0x80);
        if others != 0 {
            return text.split_at(end + others.trailing_zeros() as usize / 8);
        }
        end += 8;
    }
    text.split_at(end + text[end..].iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[inline(always)]
fn without_trailing_zeros(mut digits: &[u8]) -> &[u8] {
    while let Some(rest) = digits.strip_suffix(b"00000000") {
        digits = rest;
    }
    while let [rest @ .., b'0'] = digits {
        digits = rest;
    }
    digits
}

/// The number whose digits are those of `before` and then these. `None` if it overflows.
#[inline(always)]
fn appended(before: u128, digits: &[u8]) -> Option<u128> {
    let mut value = before;
    for part in digits.chunks(SHORT_TEXT) {
        let (eights, singles) = part.as_chunks();
        let word = eights.iter().fold(0, |word, &eight| word * 100_000_000 + value_of(eight));
        let word = singles.iter().fold(word, |word, digit| word * 10 + u64::from(digit - b'0'));
        let shift = power_of_ten(part.len() as u32) as u64;
        value = value.checked_mul(shift.into())?.checked_add(word.into())?;
    }
    Some(value)
}

/// Joins neighbours three times: digits into pairs, pairs into fours, and those into one number.
#[inline(always)]
fn value_of(digits: [u8; 8]) -> u64 {
    let ones = u64::from_le_bytes(digits) ^ each(b'0');
    let pairs = (ones * 10 + (ones >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000) + (fours >> 32)) & 0xFFFF_FFFF
}
