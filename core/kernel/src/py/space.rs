//! The passes that find a 3D set's shells.

use std::num::NonZeroU16;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::block::PyBlock;
use super::field::PyField;
use super::lock::released_for;
use crate::block::Block;
use crate::field::Mapper;
use crate::modular::Element;
use crate::space::ranks::{Ranks, add_moments};
use crate::space::recovery::{Cell, Integer};
use crate::space::shells::Sieve;

#[pyclass(name = "QuarticMoments", module = "congruo._kernel")]
pub struct PyQuarticMoments {
    mapper: Mapper,
    centroid: [Element; 3],
    sums: [Element; 15],
}

#[pymethods]
impl PyQuarticMoments {
    #[new]
    fn new(field: &PyField, centroid: [u128; 3]) -> Self {
        let mapper = Mapper::new(Arc::clone(&field.0));
        Self { mapper, centroid: elements(field, centroid), sums: [Element::ZERO; 15] }
    }

    fn absorb(&mut self, py: Python, block: &PyBlock) -> PyResult<()> {
        let (block, Self { mapper, centroid, sums }) = (in_space(block)?, self);
        released_for(py, block.points(), || {
            block.runs().for_each(|run| add_moments(sums, mapper, centroid, run))
        });
        Ok(())
    }

    fn sums(&self) -> [u128; 15] {
        self.sums.map(|sum| self.mapper.field.modulus.value(sum))
    }
}

#[pyclass(name = "Sieve", module = "congruo._kernel")]
pub struct PySieve(Sieve);

#[pymethods]
impl PySieve {
    #[new]
    fn new(
        field: &PyField,
        centroid: [u128; 3],
        quartic: [u128; 15],
        axis: Option<[u128; 3]>,
        width: NonZeroU16,
        only: Option<u32>,
    ) -> Self {
        Self(Sieve {
            mapper: Mapper::new(Arc::clone(&field.0)),
            ranks: Ranks { centroid: elements(field, centroid), quartic: elements(field, quartic) },
            axis: axis.map(|axis| elements(field, axis)),
            width: width.get().into(),
            only,
            tables: Default::default(),
        })
    }

    fn absorb(&mut self, py: Python, block: &PyBlock) -> PyResult<()> {
        let block = in_space(block)?;
        released_for(py, block.points(), || block.runs().for_each(|run| self.0.add(run)));
        Ok(())
    }

    fn levels(&self) -> Vec<u32> {
        self.0.tables.keys().copied().collect()
    }

    /// Each cell's place and sums, which are signed and little-endian.
    fn cells(&self, level: u32) -> Vec<(u32, [Vec<u8>; 6])> {
        let cells = self.0.tables.get(&level).into_iter().flat_map(|table| &table.cells);
        cells.map(|(&place, cell)| (place, cell.map(Integer::to_le_bytes))).collect()
    }

    fn __sizeof__(&self) -> usize {
        // A hash map fills at most seven of its eight slots, and has a control byte for each.
        let room: usize = self.0.tables.values().map(|table| table.cells.capacity()).sum();
        size_of::<Self>() + room * 8 / 7 * (size_of::<(u32, Cell)>() + 1)
    }
}

fn elements<const N: usize>(field: &PyField, residues: [u128; N]) -> [Element; N] {
    residues.map(|residue| field.0.modulus.element(residue))
}

fn in_space(block: &PyBlock) -> PyResult<&Block> {
    match block.0.dimension {
        3 => Ok(&block.0),
        _ => Err(PyValueError::new_err("only 3D points have shells")),
    }
}
