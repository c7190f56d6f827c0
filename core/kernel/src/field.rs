//! The field with its probe, scalar and label hash, and the way into it for numbers.

use std::sync::Arc;

use foldhash::HashMap;

use crate::modular::{Element, Modulus};
use crate::number::{Denominator, MAX_SCALE, Number};

const CACHED_INVERSES: usize = 4096;

pub struct Field {
    pub modulus: Modulus,
    pub probe: [Element; 3],
    pub scalar: Element,
    pub label_key: [u8; 32],
    pub seed_id: [u8; 4],
    tenths: [Element; MAX_SCALE as usize + 1],
}

impl Field {
    pub fn new(
        prime: u128,
        probe: [u128; 3],
        scalar: u128,
        label_key: [u8; 32],
        seed_id: [u8; 4],
    ) -> Self {
        let modulus = Modulus::new(prime);
        let (probe, scalar) = (probe.map(|r| modulus.element(r)), modulus.element(scalar));
        let tenth = modulus.inverse(modulus.element(10));
        let tenths = std::array::from_fn(|scale| modulus.pow(tenth, scale as u128));
        Self { modulus, probe, scalar, label_key, seed_id, tenths }
    }

    /// 1 / 10^scale, for a scale up to `MAX_SCALE`.
    #[inline(always)]
    pub fn tenths(&self, scale: u32) -> Element {
        self.tenths[scale as usize]
    }

    /// s − h(label), from which a point's factor takes its squared distance.
    #[inline]
    pub fn offset(&self, label: Option<&str>) -> Element {
        let Some(label) = label else {
            return self.scalar;
        };
        let digest =
            blake2b_simd::Params::new().hash_length(32).key(&self.label_key).hash(label.as_bytes());
        let (words, _) = digest.as_bytes().as_chunks::<16>();
        let hash = self.modulus.wide(u128::from_le_bytes(words[1]), u128::from_le_bytes(words[0]));
        self.modulus.sub(self.scalar, hash)
    }

    #[inline(always)]
    pub fn factor(&self, offset: Element, probe: &[Element], point: &[Element]) -> Element {
        let modulus = &self.modulus;
        point.iter().zip(probe).fold(offset, |factor, (&z, &r)| {
            let difference = modulus.sub(r, z);
            modulus.sub(factor, modulus.mul(difference, difference))
        })
    }
}

/// Maps numbers into a field, remembering the inverses of the denominators it has met.
pub struct Mapper {
    pub field: Arc<Field>,
    inverses: HashMap<u64, Element>,
}

impl Mapper {
    pub fn new(field: Arc<Field>) -> Self {
        Self { field, inverses: HashMap::default() }
    }

    #[inline(always)]
    pub fn point<const D: usize>(&mut self, point: &[Number; D]) -> [Element; D] {
        std::array::from_fn(|axis| self.residue(point[axis]))
    }

    #[inline(always)]
    fn residue(&mut self, number: Number) -> Element {
        let unit = match number.denominator() {
            Denominator::PowerOfTen(scale) => self.field.tenths(scale),
            Denominator::Other(denominator) => self.inverse(denominator),
        };
        let modulus = &self.field.modulus;
        modulus.mul(modulus.signed(number.numerator.into()), unit)
    }

    fn inverse(&mut self, denominator: u64) -> Element {
        if self.inverses.len() > CACHED_INVERSES {
            self.inverses.clear();
        }
        let modulus = &self.field.modulus;
        let invert = || modulus.inverse(modulus.element(denominator.into()));
        *self.inverses.entry(denominator).or_insert_with(invert)
    }
}
