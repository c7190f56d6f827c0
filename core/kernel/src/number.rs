//! Rationals small enough for machine words, which covers every float that prints without a long
//! exponent. Larger ones are left to the twin.

const MAX_SCALE: u32 = 37;
/// Below every base prime, so that each denominator has an inverse.
const MAX_DENOMINATOR: u128 = 10u128.pow(MAX_SCALE);
/// Leading zeros count towards the twin's limit on digits, so long spellings go there too.
const MAX_TEXT: usize = 64;

/// A rational in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub numerator: i64,
    pub denominator: u128,
}

impl Number {
    pub const ZERO: Self = Self::integer(0);

    pub const fn integer(numerator: i64) -> Self {
        Self { numerator, denominator: 1 }
    }

    /// A rational that the caller has already reduced.
    pub fn reduced(numerator: i64, denominator: u128) -> Option<Self> {
        (1..=MAX_DENOMINATOR).contains(&denominator).then_some(Self { numerator, denominator })
    }

    /// Reads a JSON number, or a ratio if `in_string`, and says how many bytes it took.
    #[inline]
    pub fn read(text: &[u8], in_string: bool) -> Option<(Self, usize)> {
        let negative = text.first() == Some(&b'-');
        let start = usize::from(negative);
        let (mut mantissa, mut end) = digits(text, start, 0)?;
        if text[start] == b'0' && end > start + 1 {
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
        Some((Self::decimal(negative, mantissa, scale)?, end))
    }

    #[inline]
    fn decimal(negative: bool, mut mantissa: u64, scale: i64) -> Option<Self> {
        if scale <= 0 {
            let whole = mantissa.checked_mul(10u64.checked_pow(-scale as u32)?)?;
            return Some(Self::integer(signed(negative, whole)?));
        }
        let scale = u32::try_from(scale).ok().filter(|&scale| scale <= MAX_SCALE)?;
        let twos = mantissa.trailing_zeros().min(scale);
        mantissa >>= twos;
        let mut fives = scale;
        while fives > 0 && mantissa.is_multiple_of(5) {
            mantissa /= 5;
            fives -= 1;
        }
        Self::reduced(signed(negative, mantissa)?, POWERS_OF_FIVE[fives as usize] << (scale - twos))
    }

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

pub fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[inline]
fn signed(negative: bool, magnitude: u64) -> Option<i64> {
    let value = i64::try_from(magnitude).ok()?;
    Some(if negative { -value } else { value })
}

/// Appends the digits at `start`, of which there must be one, and returns where they end.
#[inline]
fn digits(text: &[u8], start: usize, mut value: u64) -> Option<(u64, usize)> {
    let mut end = start;
    while let Some(digit @ b'0'..=b'9') = text.get(end) {
        value = value.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
        end += 1;
    }
    (end > start && end <= MAX_TEXT).then_some((value, end))
}
