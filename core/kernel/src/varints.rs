//! Varints, and the numbers and labels written with them: the twin of `congruo.sketch.varints`.
//!
//! Long ones are written and read in groups of up to eight bytes, which hold 56 bits.

use crate::big::{self, Big, Long};
use crate::number::Number;

/// Up to this size, a byte at a time is quicker.
const SHORT_BYTES: usize = 4;
const GROUP_BITS: u32 = 56;
/// The bit of each byte that says that another follows.
const MORE: u64 = u64::from_le_bytes([0x80; 8]);

#[inline(always)]
pub fn write_label(out: &mut Vec<u8>, label: Option<&str>) {
    write_varint(out, label.map_or(0, |label| label.len() as u128 + 1));
    if let Some(label) = label {
        out.extend(label.as_bytes());
    }
}

#[inline(always)]
pub fn write_fraction(out: &mut Vec<u8>, number: Number) {
    match number.lowest_terms() {
        Some((numerator, denominator)) => {
            write_signed(out, numerator);
            write_varint(out, denominator);
        }
        None => write_long(out, number),
    }
}

#[inline(always)]
pub fn write_signed(out: &mut Vec<u8>, value: i128) {
    write_varint(out, zigzag(value));
}

#[inline(always)]
pub fn zigzag(value: i128) -> u128 {
    ((value << 1) ^ (value >> 127)) as u128
}

#[inline(always)]
pub fn unzigzag(value: u128) -> i128 {
    (value >> 1) as i128 ^ -((value & 1) as i128)
}

#[inline(always)]
pub fn write_varint(out: &mut Vec<u8>, mut value: u128) {
    if value >> (7 * SHORT_BYTES) == 0 {
        let mut short = value as u32;
        while short >= 0x80 {
            out.push(short as u8 | 0x80);
            short >>= 7;
        }
        return out.push(short as u8);
    }
    while value >> GROUP_BITS != 0 {
        write_full_group(out, value as u64);
        value >>= GROUP_BITS;
    }
    let word = spread(value as u64);
    let unused = word.leading_zeros() / 8;
    out.extend((word | MORE >> 8 >> (8 * unused)).to_le_bytes());
    out.truncate(out.len() - unused as usize);
}

#[inline(always)]
fn write_full_group(out: &mut Vec<u8>, bits: u64) {
    out.extend((spread(bits) | MORE).to_le_bytes());
}

#[inline(never)]
fn write_long(out: &mut Vec<u8>, number: Number) {
    match Long::of(number) {
        Long::Whole { mantissa, zeros } => {
            let mut zigzag = Big::scaled(mantissa.unsigned_abs(), zeros + 1, zeros);
            if mantissa < 0 {
                zigzag.decrement();
            }
            write_big(out, &zigzag);
            write_varint(out, 1);
        }
        Long::Fraction { numerator, denominator } => {
            write_signed(out, numerator);
            write_big(out, &denominator);
        }
    }
}

fn write_big(out: &mut Vec<u8>, value: &Big) {
    let full_groups = value.bits().saturating_sub(1) / GROUP_BITS;
    (0..full_groups).for_each(|index| write_full_group(out, value.word_at(index * GROUP_BITS)));
    write_varint(out, value.word_at(full_groups * GROUP_BITS).into());
}

/// The bytes that are still to be read.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// `Some(None)` for a point that has none.
    #[inline(always)]
    pub fn label(&mut self) -> Option<Option<&'a str>> {
        match usize::try_from(self.varint()?).ok()?.checked_sub(1) {
            Some(size) => str::from_utf8(self.0.split_off(..size)?).ok().map(Some),
            None => Some(None),
        }
    }

    #[inline(always)]
    pub fn signed(&mut self) -> Option<i128> {
        self.varint().map(unzigzag)
    }

    /// Up to 128 bits.
    #[inline(always)]
    pub fn varint(&mut self) -> Option<u128> {
        let mut short = 0;
        for index in 0..SHORT_BYTES {
            let byte = *self.0.get(index)?;
            short |= u32::from(byte & 0x7F) << (7 * index);
            if byte < 0x80 {
                self.0 = &self.0[index + 1..];
                return Some(short.into());
            }
        }
        let mut value = 0;
        for shift in [0, GROUP_BITS] {
            let (bits, is_last) = self.group()?;
            value |= u128::from(bits) << shift;
            if is_last {
                return Some(value);
            }
        }
        let (bits, is_last) = self.group()?;
        let highest = u16::try_from(bits).ok().filter(|_| is_last)?;
        Some(value | u128::from(highest) << (2 * GROUP_BITS))
    }

    /// The next group's bits, and whether the varint ends with them.
    #[inline(always)]
    fn group(&mut self) -> Option<(u64, bool)> {
        let word = match self.0.first_chunk() {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => self.0.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let ends = !word & MORE;
        self.0 = self.0.get((ends.trailing_zeros() as usize / 8 + 1).min(8)..)?;
        Some((gather(word & (ends ^ ends.wrapping_sub(1))), ends != 0))
    }

    #[inline(always)]
    pub fn fraction(&mut self) -> Option<Number> {
        let start = self.0;
        let Some(numerator) = self.signed() else {
            self.0 = start;
            return self.long_whole();
        };
        let start = self.0;
        let Some(denominator) = self.varint() else {
            self.0 = start;
            return self.long_fraction(numerator);
        };
        Number::fraction(numerator, denominator)
    }

    #[inline(never)]
    fn long_whole(&mut self) -> Option<Number> {
        let zigzag = self.big()?;
        let sign = zigzag.0[0] & 1;
        let doubled = if sign == 0 { zigzag } else { zigzag.times_plus(1, 1)? };
        big::whole(sign == 1, &doubled, 1).filter(|_| self.varint() == Some(1))
    }

    #[inline(never)]
    fn long_fraction(&mut self, numerator: i128) -> Option<Number> {
        big::fraction(numerator, &self.big()?)
    }

    #[inline(always)]
    fn big(&mut self) -> Option<Big> {
        let (mut value, mut bit) = (Big::default(), 0);
        loop {
            let (group, is_last) = self.group()?;
            let placed = u128::from(group) << (bit % 64);
            let [low, high] = value.0.get_mut(bit / 64..)?.first_chunk_mut()?;
            (*low, *high) = (*low | placed as u64, (placed >> 64) as u64);
            if is_last {
                return Some(value);
            }
            bit += GROUP_BITS as usize;
        }
    }
}

/// The low 56 bits, seven in each byte: split into halves, then quarters, then eighths.
#[inline(always)]
fn spread(bits: u64) -> u64 {
    let halves = bits & 0x0000_0000_0FFF_FFFF | (bits & 0x00FF_FFFF_F000_0000) << 4;
    let quarters = halves & 0x0000_3FFF_0000_3FFF | (halves & 0x0FFF_C000_0FFF_C000) << 2;
    quarters & 0x007F_007F_007F_007F | (quarters & 0x3F80_3F80_3F80_3F80) << 1
}

/// Undoes `spread`, ignoring the top bit of each byte.
#[inline(always)]
fn gather(word: u64) -> u64 {
    let quarters = word & 0x007F_007F_007F_007F | (word & 0x7F00_7F00_7F00_7F00) >> 1;
    let halves = quarters & 0x0000_3FFF_0000_3FFF | (quarters & 0x3FFF_0000_3FFF_0000) >> 2;
    halves & 0x0000_0000_0FFF_FFFF | (halves & 0x0FFF_FFFF_0000_0000) >> 4
}
