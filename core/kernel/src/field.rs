//! The field with its probe, scalar and label hash, and the fingerprint's product over it.

use std::sync::Arc;

use foldhash::HashMap;

use crate::block::Block;
use crate::modular::{Element, Modulus};
use crate::number::Number;

const CACHED_INVERSES: usize = 4096;

pub struct Field {
    pub modulus: Modulus,
    pub probe: [Element; 3],
    pub scalar: Element,
    pub label_key: [u8; 32],
    pub seed_id: [u8; 4],
}

impl Field {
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
    inverses: HashMap<u128, Element>,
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
        let modulus = &self.field.modulus;
        let numerator = modulus.signed(number.numerator.into());
        if number.denominator == 1 {
            return numerator;
        }
        if self.inverses.len() > CACHED_INVERSES {
            self.inverses.clear();
        }
        let inverse = self
            .inverses
            .entry(number.denominator)
            .or_insert_with(|| modulus.inverse(modulus.element(number.denominator)));
        modulus.mul(numerator, *inverse)
    }

    pub fn fingerprints<const D: usize>(
        &mut self,
        block: &Block,
        probes: &[Vec<Element>],
    ) -> Vec<Product> {
        let field = Arc::clone(&self.field);
        let mut products = vec![Product::new(&field.modulus); probes.len()];
        for run in block.runs() {
            let offset = field.offset(run.label);
            for point in run.numbers.as_chunks::<D>().0 {
                let point = self.point(point);
                for (probe, product) in probes.iter().zip(&mut products) {
                    product.multiply(
                        &field.modulus,
                        field.factor(offset, probe, &point),
                        run.weight,
                    );
                }
            }
        }
        products
    }
}

/// A product that factors can be taken out of, with zero factors counted apart.
#[derive(Clone, Copy)]
pub struct Product {
    pub numerator: Element,
    pub denominator: Element,
    pub zeros: i128,
}

impl Product {
    pub fn new(modulus: &Modulus) -> Self {
        Self { numerator: modulus.one, denominator: modulus.one, zeros: 0 }
    }

    #[inline(always)]
    pub fn multiply(&mut self, modulus: &Modulus, factor: Element, weight: i128) {
        if factor == Element::ZERO {
            self.zeros += weight;
            return;
        }
        let side = if weight > 0 { &mut self.numerator } else { &mut self.denominator };
        *side = modulus.mul(*side, modulus.pow(factor, weight.unsigned_abs()));
    }
}
