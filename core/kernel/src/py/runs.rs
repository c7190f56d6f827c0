//! Sorted runs, as Python sees them.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::block::PyBlock;
use super::lock::released_for;
use crate::runs;

/// About the size of an entry.
const ENTRY_BYTES: usize = 16;

type Bytes<'py> = Bound<'py, PyBytes>;

#[pyfunction]
pub fn encode_run<'py>(py: Python<'py>, block: &PyBlock, sign: i128) -> Bytes<'py> {
    PyBytes::new(py, &released_for(py, block.0.points(), || runs::encode(&block.0, sign)))
}

#[pyfunction]
pub fn decode_run<'py>(py: Python<'py>, block: &[u8]) -> PyResult<(PyBlock, PyBlock, Bytes<'py>)> {
    let decoded = released_for(py, block.len() / ENTRY_BYTES, || runs::decode(block));
    let ([plane, space], rest) = whole(decoded)?;
    Ok((PyBlock(plane), PyBlock(space), PyBytes::new(py, &rest)))
}

#[pyfunction]
pub fn net_run<'py>(
    py: Python<'py>,
    parts: Vec<Bytes<'py>>,
    block_bytes: usize,
) -> PyResult<Vec<Bytes<'py>>> {
    let parts: Vec<_> = parts.iter().map(|part| part.as_bytes()).collect();
    let size: usize = parts.iter().map(|part| part.len()).sum();
    let blocks = whole(released_for(py, size / ENTRY_BYTES, || runs::net(&parts, block_bytes)))?;
    Ok(blocks.iter().map(|block| PyBytes::new(py, block)).collect())
}

#[pyfunction]
pub fn last_key<'py>(py: Python<'py>, block: &[u8]) -> PyResult<Bytes<'py>> {
    Ok(PyBytes::new(py, whole(runs::last_key(block))?))
}

#[pyfunction]
pub fn size_through(block: &[u8], bound: &[u8]) -> PyResult<usize> {
    whole(runs::size_through(block, bound))
}

fn whole<T>(outcome: Option<T>) -> PyResult<T> {
    outcome.ok_or_else(|| PyValueError::new_err("these bytes are not the entries of a run"))
}
