//! The numbers that the kernel takes: decimals of up to 38 digits with any exponent that a double
//! can have, and fractions with a short denominator. Others are left to the twin.
//!
//! A decimal stays as it was written, since reducing it costs more than all else that is done to it.

/// The largest scale of a decimal, positive or negative.
pub const MAX_SCALE: i32 = 400;
/// The largest power of ten that fits 128 bits.
pub const MAX_WORD_SCALE: u32 = 38;
/// Modulo 2¹²⁸. Multiplying a multiple of five by it divides by five.
pub const INVERSE_OF_FIVE: i128 = (u128::MAX / 5 * 4 + 1) as i128;

/// Packed, since an `i128` would otherwise pad it from 24 bytes to 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(8))]
pub struct Number {
    /// Never `i128::MIN`.
    numerator: i128,
    /// A decimal's scale, or else `MAX_SCALE` plus the denominator in lowest terms.
    below: i64,
}

pub enum Denominator {
    /// Negative only for a whole number that does not fit 128 bits.
    PowerOfTen(i32),
    Other(u64),
}

/// A decimal of up to 17 digits in one word: the mantissa, and the scale in the low bits.
#[derive(Clone, Copy)]
pub struct Compact(i64);

const SCALE_BITS: u32 = 6;

impl From<Compact> for Number {
    #[inline(always)]
    fn from(Compact(word): Compact) -> Self {
        Self::scaled(word >> SCALE_BITS, word as u32 % (1 << SCALE_BITS))
    }
}

/// A decimal in lowest terms: `numerator / (2^twos · 5^fives)`.
pub struct Cancelled {
    pub numerator: i128,
    pub twos: u32,
    pub fives: u32,
}

impl Number {
    pub const ZERO: Self = Self::scaled(0, 0);

    /// `mantissa / 10^scale`, for a scale up to `MAX_WORD_SCALE`.
    #[inline(always)]
    pub const fn scaled(mantissa: i64, scale: u32) -> Self {
        Self { numerator: mantissa as i128, below: scale as i64 }
    }

    /// `mantissa / 10^scale`.
    #[inline]
    pub fn decimal(mantissa: i128, scale: i32) -> Option<Self> {
        if mantissa == i128::MIN || scale.abs() > MAX_SCALE {
            return None;
        }
        let number = Self { numerator: mantissa, below: scale.into() };
        if scale >= 0 {
            return Some(number);
        }
        let power = POWERS_OF_TEN.get(scale.unsigned_abs() as usize);
        match power.and_then(|&power| checked_product(mantissa, power)) {
            Some(numerator) => Some(Self { numerator, below: 0 }),
            None if mantissa == 0 => Some(Self::ZERO),
            None => Some(number.without_zeros(-i64::from(MAX_SCALE))),
        }
    }

    /// Any fraction. It becomes a decimal wherever it can.
    #[inline]
    pub fn fraction(numerator: i128, denominator: u128) -> Option<Self> {
        let as_decimal = |numerator, denominator: u128| {
            let twos = denominator.trailing_zeros();
            let odd = denominator.checked_shr(twos)?;
            let fives = fives_in(u128::BITS - odd.leading_zeros());
            (odd == POWERS_OF_FIVE[fives as usize]).then_some(())?;
            Cancelled { numerator, twos, fives }.as_decimal()
        };
        as_decimal(numerator, denominator).or_else(|| {
            let divisor = i128::try_from(gcd(numerator.unsigned_abs(), denominator)).ok()?;
            let numerator = numerator.checked_div(divisor).filter(|&it| it != i128::MIN)?;
            let denominator = Some(denominator / divisor as u128).filter(|&it| it > 0)?;
            as_decimal(numerator, denominator).or_else(|| {
                let below = i64::try_from(denominator).ok()?.checked_add(MAX_SCALE.into())?;
                Some(Self { numerator, below })
            })
        })
    }

    #[inline(always)]
    pub fn numerator(self) -> i128 {
        self.numerator
    }

    #[inline(always)]
    pub fn denominator(self) -> Denominator {
        match self.below - i64::from(MAX_SCALE) {
            ..=0 => Denominator::PowerOfTen(self.below as i32),
            other => Denominator::Other(other as u64),
        }
    }

    /// The mantissa and the scale, if `scaled` could have made this number.
    #[inline(always)]
    pub fn as_short(self) -> Option<(i64, u32)> {
        let scale = Some(self.below as u64).filter(|&scale| scale <= MAX_WORD_SCALE.into())?;
        Some((self.numerator.try_into().ok()?, scale as u32))
    }

    #[inline(always)]
    pub fn compact(self) -> Option<Compact> {
        let (mantissa, scale) = self.as_short()?;
        Some(Compact(mantissa.checked_mul(1 << SCALE_BITS)? | i64::from(scale)))
    }

    /// Without trailing zeros. Two such numbers are equal only if they are the same.
    #[inline]
    pub fn canonical(self) -> Self {
        if self.below > MAX_SCALE.into() { self } else { self.without_zeros(0) }
    }

    /// A decimal with as few digits as `MAX_SCALE` allows. Unlike any other, its scale may be
    /// negative although it would fit 128 bits.
    #[inline(always)]
    pub fn shortest(self) -> Self {
        match self.as_short() {
            Some((0, _)) => Self::ZERO,
            Some((mantissa, _)) if mantissa % 10 != 0 => self,
            _ if self.below > MAX_SCALE.into() => self,
            _ if self.numerator() == 0 => Self::ZERO,
            _ => self.without_zeros(-i64::from(MAX_SCALE)),
        }
    }

    /// The numerator and the denominator, if each fits 128 bits. `big::Long` has the rest.
    #[inline]
    pub fn lowest_terms(self) -> Option<(i128, u128)> {
        // As in `Cancelled::of`, but in one word, since every stored point passes here.
        if let Some((mantissa, scale)) = self.as_short() {
            let twos = mantissa.trailing_zeros().min(scale);
            let (mut numerator, mut fives) = (mantissa >> twos, scale);
            while fives > 0 && numerator % 5 == 0 {
                (numerator, fives) = (numerator / 5, fives - 1);
            }
            return Some((numerator.into(), POWERS_OF_FIVE[fives as usize] << (scale - twos)));
        }
        match self.denominator() {
            Denominator::Other(denominator) => Some((self.numerator, denominator.into())),
            Denominator::PowerOfTen(scale) => {
                let cancelled = Cancelled::of(self.numerator, scale.try_into().ok()?);
                Some((cancelled.numerator, cancelled.denominator()?))
            }
        }
    }

    pub fn approximately(self) -> f64 {
        let numerator = self.numerator;
        match self.denominator() {
            Denominator::Other(denominator) => numerator as f64 / denominator as f64,
            Denominator::PowerOfTen(scale) => match POWERS_OF_TEN.get(scale as usize) {
                Some(&power) => numerator as f64 / power as f64,
                None => format!("{numerator}e{}", -scale).parse().unwrap_or(f64::NAN),
            },
        }
    }

    #[inline(always)]
    fn without_zeros(mut self, least_scale: i64) -> Self {
        while self.below > least_scale && self.numerator & 1 == 0 {
            let Some(fifth) = fifth_of(self.numerator) else { break };
            self = Self { numerator: fifth >> 1, below: self.below - 1 };
        }
        self
    }
}

impl Cancelled {
    /// `mantissa / 10^scale`.
    #[inline(always)]
    pub fn of(mantissa: i128, scale: u32) -> Self {
        if mantissa == 0 {
            return Self { numerator: 0, twos: 0, fives: 0 };
        }
        let shift = mantissa.trailing_zeros().min(scale);
        let (mut numerator, mut fives) = (mantissa >> shift, scale);
        while let Some(fifth) = fifth_of(numerator).filter(|_| fives > 0) {
            (numerator, fives) = (fifth, fives - 1);
        }
        Self { numerator, twos: scale - shift, fives }
    }

    /// `None` if it does not fit 128 bits.
    #[inline(always)]
    pub fn denominator(&self) -> Option<u128> {
        let odd = POWERS_OF_FIVE.get(self.fives as usize)?;
        (self.twos <= odd.leading_zeros()).then(|| odd << self.twos)
    }

    #[inline(always)]
    pub fn as_decimal(&self) -> Option<Number> {
        let scale = self.twos.max(self.fives);
        let missing = Self { numerator: 1, twos: scale - self.twos, fives: scale - self.fives };
        let mantissa = checked_product(self.numerator, missing.denominator()?)?;
        Number::decimal(mantissa, scale.try_into().ok()?)
    }
}

const POWERS_OF_FIVE: [u128; 56] = powers(5);
const POWERS_OF_TEN: [u128; MAX_WORD_SCALE as usize + 1] = powers(10);

const fn powers<const N: usize>(base: u128) -> [u128; N] {
    let mut powers = [1; N];
    let mut index = 1;
    while index < N {
        powers[index] = powers[index - 1] * base;
        index += 1;
    }
    powers
}

/// For a scale up to `MAX_WORD_SCALE`.
#[inline(always)]
pub fn power_of_ten(scale: u32) -> u128 {
    POWERS_OF_TEN[scale as usize]
}

/// The only k for which 5^k can have this many bits: ⌊bits / log₂ 5⌋.
#[inline(always)]
pub fn fives_in(bits: u32) -> u32 {
    (u64::from(bits) * 430_677 / 1_000_000) as u32
}

/// The signed `checked_mul` is a slow library call at this width.
#[inline(always)]
fn checked_product(value: i128, factor: u128) -> Option<i128> {
    let magnitude = i128::try_from(value.unsigned_abs().checked_mul(factor)?).ok()?;
    Some(if value < 0 { -magnitude } else { magnitude })
}

/// A fifth of the value, if that is whole. Multiplying by the inverse spares a long division.
#[inline(always)]
fn fifth_of(value: i128) -> Option<i128> {
    Some(value.wrapping_mul(INVERSE_OF_FIVE)).filter(|fifth| fifth.unsigned_abs() <= u128::MAX / 10)
}

pub fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
