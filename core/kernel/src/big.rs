//! Decimals such as 1e-50 and 1e300, whose numerator or denominator needs more than 128 bits.
//!
//! Rows store fractions in lowest terms, and so does Python, so only those two need these integers.

use std::iter::successors;
use std::sync::LazyLock;

use num_bigint::{BigInt, BigUint};

use crate::number::{Cancelled, Denominator, MAX_SCALE, Number, fives_in};

static POWERS_OF_FIVE: LazyLock<Vec<BigUint>> = LazyLock::new(|| {
    let powers = successors(Some(BigUint::from(1u8)), |power| Some(power * 5u8));
    powers.take(MAX_SCALE as usize + 1).collect()
});

/// For an exponent up to `MAX_SCALE`.
pub fn power_of_five(exponent: u32) -> &'static BigUint {
    &POWERS_OF_FIVE[exponent as usize]
}

pub fn lowest_terms(number: Number) -> (BigInt, BigUint) {
    match number.denominator() {
        Denominator::Other(denominator) => (number.numerator().into(), denominator.into()),
        Denominator::PowerOfTen(scale @ 0..) => {
            let Cancelled { numerator, twos, fives } =
                Cancelled::of(number.numerator(), scale.unsigned_abs());
            (numerator.into(), power_of_five(fives) << twos)
        }
        Denominator::PowerOfTen(scale) => {
            let zeros = scale.unsigned_abs();
            let whole =
                BigInt::from((power_of_five(zeros) * number.numerator().unsigned_abs()) << zeros);
            (if number.numerator() < 0 { -whole } else { whole }, 1u8.into())
        }
    }
}

/// The fraction, if the kernel takes it. It may miss one that is not in lowest terms.
pub fn fraction(numerator: &BigInt, denominator: &BigUint) -> Option<Number> {
    match (i128::try_from(numerator), u128::try_from(denominator)) {
        (Ok(numerator), Ok(denominator)) => Number::fraction(numerator, denominator),
        (Ok(numerator), Err(_)) => {
            let twos = u32::try_from(denominator.trailing_zeros()?).ok()?;
            let odd = denominator >> twos;
            let fives = fives_in(odd.bits().try_into().ok()?);
            (*POWERS_OF_FIVE.get(fives as usize)? == odd).then_some(())?;
            Cancelled { numerator, twos, fives }.as_decimal()
        }
        (Err(_), Ok(1)) => whole(numerator),
        _ => None,
    }
}

/// Takes off as many zeros as are needed for the rest to fit an `i128`, if it has that many.
fn whole(value: &BigInt) -> Option<Number> {
    let excess = value.magnitude() >> (i128::BITS - 1);
    let estimate = (excess.bits().saturating_sub(1) * 30_102 / 100_000) as u32;
    let zeros = (estimate..=MAX_SCALE as u32).find(|&k| *power_of_five(k) > &excess >> k)?;
    let odd = value.magnitude() >> zeros;
    let mantissa = &odd / power_of_five(zeros);
    let is_exact =
        value.trailing_zeros()? >= zeros.into() && &mantissa * power_of_five(zeros) == odd;
    let mantissa = i128::try_from(BigInt::from_biguint(value.sign(), mantissa)).ok()?;
    Number::decimal(mantissa, -(zeros as i32)).filter(|_| is_exact)
}
