//! Montgomery arithmetic modulo an odd prime below 2^126, with R = 2^128.

/// An element in Montgomery form, always below the prime.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Element(u128);

impl Element {
    pub const ZERO: Self = Self(0);
}

/// An element times R once more, so that one product multiplies a plain integer by it.
#[derive(Clone, Copy)]
pub struct Multiplier(Element);

/// A sum of products that is reduced only at the end, which takes a third of the work.
#[derive(Clone, Copy, Default)]
pub struct ProductSum {
    low: u128,
    high: u128,
    carries: u64,
}

impl ProductSum {
    #[inline(always)]
    pub fn add(&mut self, Element(a): Element, Element(b): Element) {
        let low = |x: u128| x as u64 as u128;
        let first = low(a) * low(b);
        let middle = low(a) * (b >> 64) + (a >> 64) * low(b) + (first >> 64);
        let (low, carry) = self.low.overflowing_add(middle << 64 | low(first));
        let last = (a >> 64) * (b >> 64) + (middle >> 64) + u128::from(carry);
        let (high, carry) = self.high.overflowing_add(last);
        *self = Self { low, high, carries: self.carries + u64::from(carry) };
    }

    pub fn total(&self, modulus: &Modulus) -> Element {
        let below = modulus
            .add(modulus.product(self.low, Element(1)), modulus.product(self.high, modulus.one));
        modulus.add(below, modulus.element(self.carries.into()))
    }
}

#[derive(Clone)]
pub struct Modulus {
    pub prime: u128,
    negated_inverse: u64,
    r_squared: Element,
    pub one: Element,
    /// 2^192, by which `narrowed` divides.
    pub narrowing: Element,
}

impl Modulus {
    pub fn new(prime: u128) -> Self {
        // Each Newton step doubles the number of right bits.
        let low = prime as u64;
        let inverse =
            (0..6).fold(1u64, |x, _| x.wrapping_mul(2u64.wrapping_sub(low.wrapping_mul(x))));
        let r = (u128::MAX % prime + 1) % prime;
        let doubled = |times| Element((0..times).fold(r, |x, _| (x << 1) % prime));
        Self {
            prime,
            negated_inverse: inverse.wrapping_neg(),
            r_squared: doubled(128),
            one: Element(r),
            narrowing: doubled(192),
        }
    }

    #[inline(always)]
    pub fn add(&self, a: Element, b: Element) -> Element {
        self.reduced(a.0 + b.0)
    }

    #[inline(always)]
    pub fn sub(&self, a: Element, b: Element) -> Element {
        self.reduced(a.0 + self.prime - b.0)
    }

    #[inline(always)]
    pub fn neg(&self, a: Element) -> Element {
        self.sub(Element::ZERO, a)
    }

    #[inline(always)]
    pub fn mul(&self, a: Element, b: Element) -> Element {
        self.product(a.0, b)
    }

    /// The element that stands for any 128-bit value.
    #[inline(always)]
    pub fn element(&self, value: u128) -> Element {
        self.product(value, self.r_squared)
    }

    #[inline(always)]
    pub fn signed(&self, value: i128) -> Element {
        let magnitude = self.element(value.unsigned_abs());
        if value < 0 { self.neg(magnitude) } else { magnitude }
    }

    pub fn multiplier(&self, element: Element) -> Multiplier {
        Multiplier(self.mul(element, self.r_squared))
    }

    /// The sign picks the factor by a mask, since a branch on it would be mispredicted.
    #[inline(always)]
    pub fn times(&self, value: i128, Multiplier(Element(factor)): Multiplier) -> Element {
        let negative = (value >> 127) as u128;
        let factor = (factor ^ negative).wrapping_add((self.prime + 1) & negative);
        self.product(value.unsigned_abs(), Element(factor))
    }

    /// The element that stands for `high · 2^128 + low`.
    pub fn wide(&self, high: u128, low: u128) -> Element {
        match high {
            0 => self.element(low),
            _ => self.add(self.element(self.element(high).0), self.element(low)),
        }
    }

    /// The element that stands for `(high · 2^64 + low) / 2^192`, where `high` is below the prime.
    #[inline(always)]
    pub fn narrowed(&self, high: u128, low: u64) -> Element {
        let multiple = u128::from(low.wrapping_mul(self.negated_inverse));
        let carry = (multiple * (self.prime as u64 as u128) + u128::from(low)) >> 64;
        self.reduced(high + multiple * (self.prime >> 64) + carry)
    }

    pub fn value(&self, element: Element) -> u128 {
        self.product(1, element).0
    }

    /// The integer of least magnitude that the element stands for.
    pub fn nearest_zero(&self, element: Element) -> i128 {
        let value = self.value(element);
        value as i128 - if 2 * value > self.prime { self.prime as i128 } else { 0 }
    }

    #[inline(always)]
    pub fn pow(&self, mut base: Element, mut exponent: u128) -> Element {
        if exponent == 1 {
            return base;
        }
        let mut result = self.one;
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = self.mul(result, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        result
    }

    pub fn inverse(&self, element: Element) -> Element {
        self.pow(element, self.prime - 2)
    }

    /// Brings a value below 2p below p, without a branch.
    #[inline(always)]
    fn reduced(&self, value: u128) -> Element {
        let less = value.wrapping_sub(self.prime);
        Element(less.wrapping_add(self.prime & ((less as i128) >> 127) as u128))
    }

    /// a·b/R, one word of `a` at a time. The prime's two spare bits keep every sum in 128 bits.
    #[inline(always)]
    fn product(&self, a: u128, b: Element) -> Element {
        let low = |x: u128| x as u64 as u128;
        let step = |total: u128, word: u128| {
            let first = word * low(b.0) + low(total);
            let multiple = (first as u64).wrapping_mul(self.negated_inverse) as u128;
            let carry = (multiple * low(self.prime) + low(first)) >> 64;
            word * (b.0 >> 64)
                + multiple * (self.prime >> 64)
                + (total >> 64)
                + (first >> 64)
                + carry
        };
        self.reduced(step(step(0, low(a)), a >> 64))
    }
}

/// The inverse of a word modulo a larger number, if it has one.
///
/// It is (k·modulus + 1)/word for the k that makes that whole, so Euclid needs only small numbers.
pub fn inverse_of_word(word: u64, modulus: u128) -> Option<u128> {
    let word = u128::from(word);
    let (whole, rest) = (modulus.checked_div(word)?, modulus % word);
    let (mut previous, mut current) = ((word as u64, 0), (rest as u64, 1i128));
    while let Some(quotient) = previous.0.checked_div(current.0) {
        (previous, current) =
            (current, (previous.0 % current.0, previous.1 - i128::from(quotient) * current.1));
    }
    let k = (-previous.1).rem_euclid(word as i128) as u128;
    (previous.0 == 1).then(|| k * whole + (k * rest + 1) / word)
}
