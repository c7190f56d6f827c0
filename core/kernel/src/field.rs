//! The field with its probe, scalar and label hash, and the mapping of numbers into it.

use std::iter::successors;
use std::sync::Arc;

use foldhash::HashMap;

use crate::modular::{Element, Modulus, Multiplier};
use crate::number::{Denominator, MAX_SCALE, Number};

const CACHED_INVERSES: usize = 4096;
const CACHED_LABELS: usize = 4096;
const SCALES: usize = 2 * MAX_SCALE as usize + 1;

pub struct Field {
    pub modulus: Modulus,
    pub probe: [Element; 3],
    pub scalar: Element,
    pub label_key: [u8; 32],
    pub seed_id: [u8; 4],
    /// 1 / 10^scale, for each scale from `-MAX_SCALE`.
    units: Vec<Multiplier>,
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
        let ten = modulus.element(10);
        let (largest, tenth) = (modulus.pow(ten, MAX_SCALE as u128), modulus.inverse(ten));
        let units = successors(Some(largest), |&unit| Some(modulus.mul(unit, tenth)));
        let units = units.take(SCALES).map(|unit| modulus.multiplier(unit)).collect();
        Self { modulus, probe, scalar, label_key, seed_id, units }
    }

    /// 1 / 10^scale, for a scale up to `MAX_SCALE`.
    #[inline(always)]
    pub fn tenths(&self, scale: u32) -> Element {
        self.modulus.times(1, self.unit(scale as i32))
    }

    #[inline(always)]
    fn unit(&self, scale: i32) -> Multiplier {
        self.units[(scale + MAX_SCALE) as usize]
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

/// Maps numbers into a field, remembering the denominators and the labels that it has met.
pub struct Mapper {
    pub field: Arc<Field>,
    inverses: HashMap<u64, Multiplier>,
    offsets: HashMap<Box<str>, Element>,
}

impl Mapper {
    pub fn new(field: Arc<Field>) -> Self {
        Self { field, inverses: HashMap::default(), offsets: HashMap::default() }
    }

    /// `Field::offset`, without hashing a label again. Hashing costs more than folding a point.
    #[inline]
    pub fn offset(&mut self, label: Option<&str>) -> Element {
        let Some(text) = label else {
            return self.field.scalar;
        };
        if let Some(&known) = self.offsets.get(text) {
            return known;
        }
        if self.offsets.len() >= CACHED_LABELS {
            self.offsets.clear();
        }
        *self.offsets.entry(text.into()).or_insert(self.field.offset(label))
    }

    pub fn label_hash(&mut self, label: Option<&str>) -> Element {
        let offset = self.offset(label);
        self.field.modulus.sub(self.field.scalar, offset)
    }

    #[inline(always)]
    pub fn point<const D: usize>(&mut self, point: &[Number; D]) -> [Element; D] {
        std::array::from_fn(|axis| self.residue(point[axis]))
    }

    #[inline(always)]
    fn residue(&mut self, number: Number) -> Element {
        let unit = match number.denominator() {
            Denominator::PowerOfTen(scale) => self.field.unit(scale),
            Denominator::Other(denominator) => self.inverse(denominator),
        };
        self.field.modulus.times(number.numerator(), unit)
    }

    fn inverse(&mut self, denominator: u64) -> Multiplier {
        if self.inverses.len() > CACHED_INVERSES {
            self.inverses.clear();
        }
        let modulus = &self.field.modulus;
        let invert = || modulus.multiplier(modulus.inverse(modulus.element(denominator.into())));
        *self.inverses.entry(denominator).or_insert_with(invert)
    }
}
