//! Rationals small enough for machine words, which covers every float that prints without a long
//! exponent. Larger ones are left to the twin.
//!
//! A decimal stays as it was written, since reducing it costs more than all else that is done to it.

/// 10^37 is below every base prime, so that each denominator has an inverse.
pub const MAX_SCALE: u32 = 37;
/// Leading zeros count towards the twin's limit on digits, so long spellings go there too.
const MAX_TEXT: usize = 64;
/// So many digits cannot overflow a word.
const SAFE_DIGITS: usize = 19;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub numerator: i64,
    /// A decimal's scale, or else minus the denominator, in lowest terms. This keeps it to 16 bytes.
    below: i64,
}

pub enum Denominator {
    PowerOfTen(u32),
    Other(u64),
}

impl Number {
    pub const ZERO: Self = Self::integer(0);

    pub const fn integer(numerator: i64) -> Self {
        Self { numerator, below: 0 }
    }

    /// A decimal whose scale is known to be at most `MAX_SCALE`.
    #[inline(always)]
    pub fn scaled(mantissa: i64, scale: u32) -> Self {
        Self { numerator: mantissa, below: scale.into() }
    }

    /// `mantissa / 10^scale`.
    #[inline]
    pub fn decimal(mantissa: i64, scale: i64) -> Option<Self> {
        if scale < 0 {
            let power = 10i64.checked_pow(scale.unsigned_abs().try_into().ok()?)?;
            return mantissa.checked_mul(power).map(Self::integer);
        }
        (scale <= MAX_SCALE.into()).then_some(Self { numerator: mantissa, below: scale })
    }

    /// A rational that the caller has already reduced. It becomes a decimal wherever it can.
    pub fn reduced(numerator: i64, denominator: u128) -> Option<Self> {
        let as_decimal = || {
            let twos = denominator.trailing_zeros();
            let fives = POWERS_OF_FIVE.binary_search(&denominator.checked_shr(twos)?).ok()? as u32;
            let scale = twos.max(fives);
            let missing = POWERS_OF_FIVE.get((scale - fives) as usize)? << (scale - twos);
            Self::decimal(numerator.checked_mul(missing.try_into().ok()?)?, scale.into())
        };
        as_decimal().or_else(|| {
            let denominator = i64::try_from(denominator).ok().filter(|&it| it > 0)?;
            Some(Self { numerator, below: -denominator })
        })
    }

    #[inline(always)]
    pub fn denominator(self) -> Denominator {
        match self.below {
            0.. => Denominator::PowerOfTen(self.below as u32),
            _ => Denominator::Other(self.below.unsigned_abs()),
        }
    }

    /// Without trailing zeros. Two such numbers are equal only if they are the same.
    #[inline]
    pub fn canonical(mut self) -> Self {
        while self.below > 0 && self.numerator % 10 == 0 {
            self = Self { numerator: self.numerator / 10, below: self.below - 1 };
        }
        self
    }

    /// The numerator and the denominator.
    #[inline]
    pub fn lowest_terms(self) -> (i64, u128) {
        match self.denominator() {
            Denominator::Other(denominator) => (self.numerator, denominator.into()),
            Denominator::PowerOfTen(scale) => {
                let twos = self.numerator.trailing_zeros().min(scale);
                let (mut numerator, mut fives) = (self.numerator >> twos, scale);
                while fives > 0 && numerator % 5 == 0 {
                    (numerator, fives) = (numerator / 5, fives - 1);
                }
                (numerator, POWERS_OF_FIVE[fives as usize] << (scale - twos))
            }
        }
    }

    pub fn approximately(self) -> f64 {
        self.numerator as f64
            / match self.denominator() {
                Denominator::PowerOfTen(scale) => power_of_ten(scale) as f64,
                Denominator::Other(denominator) => denominator as f64,
            }
    }

    /// Reads a JSON number, or a ratio if `in_string`, and says how many bytes it took.
    #[inline(always)]
    pub fn read(text: &[u8], in_string: bool) -> Option<(Self, usize)> {
        let negative = text.first() == Some(&b'-');
        let start = usize::from(negative);
        let (mut mantissa, mut end) = digits(text, start, 0)?;
        if end > start + 1 && text[start] == b'0' {
            return None;
        }
        let mut scale = 0;
        if in_string && text.get(end) == Some(&b'/') {
            let (denominator, end) = digits(text, end + 1, 0)?;
            return Some((Self::ratio(negative, mantissa, denominator)?, end));
        }
        if text.get(end) == Some(&b'.') {
            let point = end + 1;
            (mantissa, end) = digits(text, point, mantissa)?;
            scale = (end - point) as i64;
        }
        if matches!(text.get(end), Some(b'e' | b'E')) {
            let sign = *text.get(end + 1)?;
            let exponent;
            (exponent, end) = digits(text, end + 1 + usize::from(matches!(sign, b'+' | b'-')), 0)?;
            let exponent = i64::from(u8::try_from(exponent).ok()?);
            scale += if sign == b'-' { exponent } else { -exponent };
        }
        Some((Self::decimal(signed(negative, mantissa)?, scale)?, end))
    }

    /// Reads up to an exponent, if there is one, and returns the rest. Takes only short numbers.
    #[inline(always)]
    pub fn read_plain(text: &[u8]) -> Option<(Self, &[u8])> {
        let negative = *text.first()? == b'-';
        let text = &text[usize::from(negative)..];
        let (mut mantissa, mut end) = wrapping_digits(text, 0, 0);
        if end == 0 || (end > 1 && text[0] == b'0') {
            return None;
        }
        let mut scale = 0;
        if text.get(end) == Some(&b'.') {
            let point = end + 1;
            (mantissa, end) = wrapping_digits(text, point, mantissa);
            scale = Some(end - point).filter(|&scale| scale > 0)?;
        }
        let number = Self::scaled(signed(negative, mantissa)?, scale as u32);
        (end <= SAFE_DIGITS).then_some((number, text.get(end..)?))
    }

    #[cold]
    fn ratio(negative: bool, numerator: u64, denominator: u64) -> Option<Self> {
        let divisor = u64::try_from(gcd(numerator.into(), denominator.into())).ok()?;
        let denominator = denominator.checked_div(divisor)?;
        Self::reduced(signed(negative, numerator / divisor)?, denominator.into())
    }
}

const POWERS_OF_FIVE: [u128; MAX_SCALE as usize + 1] = {
    let mut powers = [1; MAX_SCALE as usize + 1];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 5;
        index += 1;
    }
    powers
};

/// For a scale up to `MAX_SCALE`.
#[inline(always)]
pub fn power_of_ten(scale: u32) -> u128 {
    POWERS_OF_FIVE[scale as usize] << scale
}

pub fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[inline(always)]
fn signed(negative: bool, magnitude: u64) -> Option<i64> {
    let value = i64::try_from(magnitude).ok()?;
    Some(if negative { -value } else { value })
}

/// Appends the digits at `start`, of which there must be one, and returns where they end.
#[inline(always)]
fn digits(text: &[u8], start: usize, before: u64) -> Option<(u64, usize)> {
    let (mut value, end) = wrapping_digits(text, start, before);
    if end > SAFE_DIGITS {
        value = text[start..end].iter().try_fold(before, |value, digit| {
            value.checked_mul(10)?.checked_add(u64::from(digit - b'0'))
        })?;
    }
    (end > start && end <= MAX_TEXT).then_some((value, end))
}

#[inline(always)]
fn wrapping_digits(text: &[u8], start: usize, before: u64) -> (u64, usize) {
    let (mut value, mut end) = (before, start);
    while let Some(digit @ b'0'..=b'9') = text.get(end) {
        value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        end += 1;
    }
    (value, end)
}
