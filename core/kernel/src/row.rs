//! The bytes of a piece. `congruo/sketch/row.py` draws the layout.

use crate::backlog::Backlog;
use crate::field::{Field, Mapper};
use crate::kept::KeptPoint;
use crate::modular::Modulus;
use crate::moments::moment_count;
use crate::number::Number;
use crate::piece::{Part, Piece};
use crate::sums::Sums;
use crate::varints::{Reader, write_fraction, write_label, write_signed};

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
        point.numbers[..dimension].iter().for_each(|&number| write_fraction(out, number));
        write_label(out, point.label.as_deref());
    }
}

impl Reader<'_> {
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

    fn part(&mut self, dimension: usize, modulus: &Modulus) -> Option<Part> {
        Some(match self.bytes()? {
            [SUMS_TAG] => Part::Sums(Backlog::new(self.sums(dimension, modulus)?, dimension)),
            [0] => Part::default(),
            [size] => {
                // A row is read because a point is about to be added.
                let mut kept = Vec::with_capacity(usize::from(size) + 1);
                for _ in 0..size {
                    let weight = self.signed().filter(|it| it.unsigned_abs() < MOST_WEIGHT)?;
                    let mut numbers = [Number::ZERO; 3];
                    for number in &mut numbers[..dimension] {
                        *number = self.fraction()?;
                    }
                    let label = self.label()?;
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
}
