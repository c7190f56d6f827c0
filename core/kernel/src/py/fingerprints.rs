//! The fingerprint pass, which keeps its products here so that a small block costs little.

use std::sync::Arc;

use pyo3::prelude::*;

use super::block::PyBlock;
use super::field::PyField;
use super::lock::released_for;
use crate::field::Mapper;
use crate::fingerprint::Fingerprints;
use crate::tally::Tally;

#[pyclass(name = "Fingerprints", module = "congruo._kernel")]
pub struct PyFingerprints {
    tally: Fingerprints,
    mapper: Mapper,
}

#[pymethods]
impl PyFingerprints {
    #[new]
    fn new(field: &PyField, probes: Vec<Vec<u128>>) -> Self {
        let elements = |probe: &Vec<u128>| {
            std::array::from_fn(|axis| field.0.modulus.element(*probe.get(axis).unwrap_or(&0)))
        };
        let tally = Fingerprints::new(&field.0.modulus, probes.iter().map(elements).collect());
        Self { tally, mapper: Mapper::new(Arc::clone(&field.0)) }
    }

    fn absorb(&mut self, py: Python, block: &PyBlock) {
        released_for(py, block.0.points(), || self.tally.absorb(&mut self.mapper, &block.0));
    }

    /// Each probe's numerator, denominator and count of zeros.
    fn products(&self) -> Vec<(u128, u128, i128)> {
        let modulus = &self.mapper.field.modulus;
        let products = self.tally.products.iter();
        products
            .map(|it| (modulus.value(it.numerator), modulus.value(it.denominator), it.zeros))
            .collect()
    }
}
