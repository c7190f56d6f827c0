//! The bytes of a piece. `congruo/sketch/row.py` draws the layout.

use num_bigint::{BigInt, BigUint};

use crate::backlog::Backlog;
use crate::big;
use crate::field::{Field, Mapper};
use crate::kept::KeptPoint;
use crate::modular::Modulus;
use crate::moments::moment_count;
use crate::number::Number;
use crate::piece::{Part, Piece};
use crate::sums::Sums;

const FORMAT: u8 = 1;
const SUMS_TAG: u8 = 255;
const DELETES: u8 = 1;
const LABELS: u8 = 2;
const BEGAN: u8 = 4;
const CLEARED: u8 = 8;
/// Only a damaged row has more, and adding to that could overflow.
const MOST_WEIGHT: u128 = 1 << 125;

pub fn encode(piece: &mut Piece, mapper: &mut Mapper, out: &mut Vec<u8>) {
    let flags = (DELETES * u8::from(piece.saw_deletes))
        | (LABELS * u8::from(piece.saw_labels))
        | (BEGAN * u8::from(piece.began_at.is_some()))
        | (CLEARED * u8::from(piece.cleared_at.is_some()));
    out.extend([FORMAT, flags]);
    out.extend(mapper.field.seed_id);
    let counters = [piece.first_offset, piece.start, piece.end, piece.accepted, piece.rejected];
    let times = [piece.began_at, piece.cleared_at].map(Option::unwrap_or_default);
    for value in counters.iter().chain(&times) {
        out.extend(value.to_le_bytes());
    }
    for (part, dimension) in piece.parts.iter_mut().zip(2..) {
        match part {
            Part::Kept(kept) => write_kept(out, kept, dimension),
            Part::Sums(backlog) => {
                write_sums(out, backlog.sums(mapper), dimension, &mapper.field.modulus)
            }
        }
    }
}

/// `None` for a row that only the twin can read, or refuse.
pub fn decode(row: &[u8], field: &Field) -> Option<Piece> {
    let mut reader = Reader(row);
    let [version, flags] = reader.bytes()?;
    if version != FORMAT || reader.bytes()? != field.seed_id {
        return None;
    }
    let piece = Piece {
        saw_deletes: flags & DELETES != 0,
        saw_labels: flags & LABELS != 0,
        first_offset: reader.counter()?,
        start: reader.counter()?,
        end: reader.counter()?,
        accepted: reader.counter()?,
        rejected: reader.counter()?,
        began_at: (flags & BEGAN != 0).then_some(reader.counter()?),
        cleared_at: (flags & CLEARED != 0).then_some(reader.counter()?),
        parts: [reader.part(2, &field.modulus)?, reader.part(3, &field.modulus)?],
    };
    reader.0.is_empty().then_some(piece)
}

fn write_sums(out: &mut Vec<u8>, sums: &Sums, dimension: usize, modulus: &Modulus) {
    out.push(SUMS_TAG);
    out.extend(sums.count.to_le_bytes());
    let fingerprint = [sums.fingerprint.numerator, sums.fingerprint.denominator];
    for &element in sums.moments[..moment_count(dimension)].iter().chain(&fingerprint) {
        out.extend(modulus.value(element).to_le_bytes());
    }
    out.extend(sums.heights.common_denominator.to_le_bytes());
    out.extend(sums.heights.magnitude_bits.to_le_bytes());
    out.extend(sums.heights.denominator_bits.to_le_bytes());
    out.push(sums.saw_strays.into());
}

fn write_kept(out: &mut Vec<u8>, kept: &[KeptPoint], dimension: usize) {
    out.push(kept.len() as u8);
    for point in kept {
        write_signed(out, point.weight);
        write_point(out, &point.numbers[..dimension], point.label.as_deref());
    }
}

#[inline]
pub fn write_point(out: &mut Vec<u8>, numbers: &[Number], label: Option<&str>) {
    for &number in numbers {
        match number.lowest_terms() {
            Some((numerator, denominator)) => {
                write_signed(out, numerator);
                write_varint(out, denominator);
            }
            None => write_big(out, number),
        }
    }
    write_varint(out, label.map_or(0, |label| label.len() as u128 + 1));
    out.extend(label.unwrap_or_default().as_bytes());
}

#[inline]
pub fn write_signed(out: &mut Vec<u8>, value: i128) {
    write_varint(out, ((value << 1) ^ (value >> 127)) as u128);
}

#[inline]
pub fn write_varint(out: &mut Vec<u8>, mut value: u128) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline(never)]
fn write_big(out: &mut Vec<u8>, number: Number) {
    let (numerator, denominator) = big::lowest_terms(number);
    let is_negative = u8::from(number.numerator() < 0);
    for value in [(numerator.into_parts().1 << 1u8) - is_negative, denominator] {
        let digits = value.to_radix_le(0x80);
        out.extend(
            digits
                .iter()
                .zip(1..)
                .map(|(digit, place)| digit | u8::from(place < digits.len()) << 7),
        );
    }
}

/// The bytes that are still to be read.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }

    fn counter(&mut self) -> Option<i64> {
        self.bytes().map(i64::from_le_bytes)
    }

    fn word(&mut self) -> Option<u128> {
        self.bytes().map(u128::from_le_bytes)
    }

    /// Up to 128 bits.
    #[inline]
    pub fn varint(&mut self) -> Option<u128> {
        let mut value = 0;
        for shift in (0..126).step_by(7) {
            let [byte] = self.bytes()?;
            value |= u128::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        let [last] = self.bytes()?;
        (last < 4).then(|| value | u128::from(last) << 126)
    }

    #[inline]
    pub fn signed(&mut self) -> Option<i128> {
        self.varint().map(|value| (value >> 1) as i128 ^ -((value & 1) as i128))
    }

    #[inline]
    fn number(&mut self) -> Option<Number> {
        let start = self.0;
        if let Some((numerator, denominator)) =
            self.signed().and_then(|it| Some((it, self.varint()?)))
        {
            return Number::fraction(numerator, denominator);
        }
        self.0 = start;
        let (zigzag, denominator) = (self.big_varint()?, self.big_varint()?);
        let half = BigInt::from(&zigzag >> 1u8);
        big::fraction(&if zigzag.bit(0) { !half } else { half }, &denominator)
    }

    fn big_varint(&mut self) -> Option<BigUint> {
        let bytes = self.0.split_off(..=self.0.iter().position(|&byte| byte < 0x80)?)?;
        BigUint::from_radix_le(&bytes.iter().map(|byte| byte & 0x7F).collect::<Vec<_>>(), 0x80)
    }

    fn part(&mut self, dimension: usize, modulus: &Modulus) -> Option<Part> {
        Some(match self.bytes()? {
            [SUMS_TAG] => Part::Sums(Backlog::new(self.sums(dimension, modulus)?, dimension)),
            [0] => Part::default(),
            [size] => {
                // A row is read because a point is about to be added.
                let mut kept = Vec::with_capacity(usize::from(size) + 1);
                for _ in 0..size {
                    let weight = self.signed().filter(|it| it.unsigned_abs() < MOST_WEIGHT)?;
                    let (numbers, label) = self.point(dimension)?;
                    kept.push(KeptPoint { numbers, weight, label: label.map(Box::from) });
                }
                Part::Kept(kept)
            }
        })
    }

    fn sums(&mut self, dimension: usize, modulus: &Modulus) -> Option<Sums> {
        let mut sums = Sums::new(modulus);
        sums.count = self.word()? as i128;
        let fingerprint = [&mut sums.fingerprint.numerator, &mut sums.fingerprint.denominator];
        for element in sums.moments[..moment_count(dimension)].iter_mut().chain(fingerprint) {
            *element = modulus.element(self.word()?);
        }
        sums.heights.common_denominator = self.word()?;
        sums.heights.magnitude_bits = u16::from_le_bytes(self.bytes()?);
        sums.heights.denominator_bits = u16::from_le_bytes(self.bytes()?);
        sums.saw_strays = self.bytes()? != [0];
        Some(sums)
    }

    #[inline]
    pub fn point(&mut self, dimension: usize) -> Option<([Number; 3], Option<&'a str>)> {
        let mut numbers = [Number::ZERO; 3];
        for number in &mut numbers[..dimension] {
            *number = self.number()?;
        }
        let label = match usize::try_from(self.varint()?).ok()?.checked_sub(1) {
            Some(size) => Some(str::from_utf8(self.0.split_off(..size)?).ok()?),
            None => None,
        };
        Some((numbers, label))
    }
}
