//! A field, and the sums of a block in it.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::block::PyBlock;
use super::lock::released_for;
use crate::field::{Field, Mapper};
use crate::moments::moment_count;
use crate::sums::Sums;
use crate::tally::Tally;

/// Count, moments, the fingerprint's numerator and denominator, heights, and whether any strayed.
type SumsValues = (i128, Vec<u128>, u128, u128, (u16, u16, u128), bool);

#[pyclass(name = "Field", module = "congruo._kernel", frozen)]
pub struct PyField(pub Arc<Field>);

#[pymethods]
impl PyField {
    #[new]
    fn new(
        prime: u128,
        probe: [u128; 3],
        scalar: u128,
        label_key: [u8; 32],
        seed_id: [u8; 4],
    ) -> PyResult<Self> {
        if prime >> 125 != 1 || prime & 1 == 0 {
            return Err(PyValueError::new_err("the kernel takes a prime of 126 bits"));
        }
        Ok(Self(Arc::new(Field::new(prime, probe, scalar, label_key, seed_id))))
    }

    fn sums(&self, py: Python, block: &PyBlock) -> SumsValues {
        let (block, modulus) = (&block.0, &self.0.modulus);
        let mut sums = Sums::new(modulus);
        let mut mapper = Mapper::new(Arc::clone(&self.0));
        released_for(py, block.points(), || sums.absorb(&mut mapper, block));
        let moments = &sums.moments[..moment_count(block.dimension)];
        (
            sums.count,
            moments.iter().map(|&moment| modulus.value(moment)).collect(),
            modulus.value(sums.fingerprint.numerator),
            modulus.value(sums.fingerprint.denominator),
            sums.heights.into(),
            sums.saw_strays,
        )
    }
}
