//! Decimals such as 1e-50 and 1e300, whose numerator or denominator needs more than 128 bits.
//!
//! Rows and runs store fractions in lowest terms. The long part is always m · 2^twos · 5^fives, so
//! reading one means guessing those three and checking the guess. That needs no long division and
//! no allocation, which makes it several times as fast as a general library.

use std::iter::successors;
use std::sync::LazyLock;

use crate::number::{Cancelled, Denominator, INVERSE_OF_FIVE, MAX_SCALE, Number, fives_in};

/// Room for 2¹²⁸ · 10^MAX_SCALE.
pub const WORDS: usize = 24;
/// As many as 5^MAX_SCALE takes, and one for a carry.
const POWER_WORDS: usize = 16;

/// An unsigned integer, with its least significant word first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Big(pub [u64; WORDS]);

static POWERS_OF_FIVE: LazyLock<Vec<Big>> = LazyLock::new(|| {
    let powers = successors(Big::default().times_plus(0, 1), |power| power.times_plus(5, 0));
    powers.take(MAX_SCALE as usize + 1).collect()
});

impl Big {
    /// mantissa · 2^twos · 5^fives, with `fives` up to `MAX_SCALE`, and `twos` up to one more.
    pub fn scaled(mantissa: u128, twos: u32, fives: u32) -> Self {
        let (power, mut product) =
            (&POWERS_OF_FIVE[fives as usize].0[..POWER_WORDS], Self::default());
        let halves = [mantissa as u64, (mantissa >> 64) as u64];
        for (start, half) in halves.into_iter().enumerate().filter(|&(_, half)| half != 0) {
            let mut total = 0;
            for (word, &factor) in product.0[start..].iter_mut().zip(power) {
                total = (total >> 64) + u128::from(*word) + u128::from(factor) * u128::from(half);
                *word = total as u64;
            }
        }
        let (mut shifted, mut total) = (Self::default(), 0);
        for (word, &unshifted) in shifted.0[twos as usize / 64..].iter_mut().zip(&product.0) {
            total = total >> 64 | u128::from(unshifted) << (twos % 64);
            *word = total as u64;
        }
        shifted
    }

    /// self · factor + term. `None` if that overflows.
    pub fn times_plus(&self, factor: u64, term: u64) -> Option<Self> {
        let mut total = u128::from(term) << 64;
        let words = self.0.map(|word| {
            total = (total >> 64) + u128::from(word) * u128::from(factor);
            total as u64
        });
        (total >> 64 == 0).then_some(Self(words))
    }

    /// For a value that is not zero.
    pub fn decrement(&mut self) {
        for word in &mut self.0 {
            *word = word.wrapping_sub(1);
            if *word != u64::MAX {
                return;
            }
        }
    }

    pub fn bits(&self) -> u32 {
        let highest = self.0.iter().rposition(|&word| word != 0);
        highest.map_or(0, |index| 64 * (index as u32 + 1) - self.0[index].leading_zeros())
    }

    /// The 64 bits that start at this one.
    #[inline(always)]
    pub fn word_at(&self, bit: u32) -> u64 {
        let word = |index| self.0.get(index).copied().map_or(0, u128::from);
        let index = bit as usize / 64;
        ((word(index + 1) << 64 | word(index)) >> (bit % 64)) as u64
    }
}

/// The bit length of 5^exponent, for an exponent up to `MAX_SCALE`.
pub fn bits_of_power_of_five(exponent: u32) -> u32 {
    POWERS_OF_FIVE[exponent as usize].bits()
}

/// A number that `Number::lowest_terms` cannot give.
pub enum Long {
    /// `mantissa · 10^zeros`.
    Whole {
        mantissa: i128,
        zeros: u32,
    },
    Fraction {
        numerator: i128,
        denominator: Big,
    },
}

impl Long {
    #[inline(always)]
    pub fn of(number: Number) -> Self {
        let (numerator, denominator) = match number.denominator() {
            Denominator::PowerOfTen(scale @ ..0) => {
                return Self::Whole { mantissa: number.numerator(), zeros: scale.unsigned_abs() };
            }
            Denominator::PowerOfTen(scale) => {
                let cancelled = Cancelled::of(number.numerator(), scale.unsigned_abs());
                (cancelled.numerator, Big::scaled(1, cancelled.twos, cancelled.fives))
            }
            Denominator::Other(other) => (number.numerator(), Big::scaled(other.into(), 0, 0)),
        };
        Self::Fraction { numerator, denominator }
    }
}

/// The fraction, if it is a decimal that the kernel takes.
pub fn fraction(numerator: i128, denominator: &Big) -> Option<Number> {
    let lowest = denominator.0.iter().position(|&word| word != 0)?;
    let twos = 64 * lowest as u32 + denominator.0[lowest].trailing_zeros();
    let fives = fives_in(denominator.bits() - twos);
    let number = Cancelled { numerator, twos, fives }.as_decimal()?;
    (Big::scaled(1, twos, fives) == *denominator).then_some(number)
}

/// The whole number whose magnitude is `value / 2^shift`, if the kernel takes it. `shift` is 0 or 1.
pub fn whole(negative: bool, value: &Big, shift: u32) -> Option<Number> {
    // Taking off this many zeros leaves 127 bits or fewer. One less may be enough, and all it has.
    let enough = (value.bits().saturating_sub(127 + shift) * 30_103).div_ceil(100_000);
    let mut guesses = [enough, enough.saturating_sub(1)].into_iter();
    guesses.find_map(|zeros| {
        let twos = Some(zeros + shift).filter(|_| zeros <= MAX_SCALE as u32)?;
        let low = u128::from(value.word_at(twos + 64)) << 64 | u128::from(value.word_at(twos));
        let mantissa = (low as i128).wrapping_mul(INVERSE_OF_FIVE.wrapping_pow(zeros));
        (Big::scaled(mantissa.try_into().ok()?, twos, zeros) == *value).then_some(())?;
        Number::decimal(if negative { -mantissa } else { mantissa }, -(zeros as i32))
    })
}
