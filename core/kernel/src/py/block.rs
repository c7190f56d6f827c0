//! Blocks, and the ways to make one.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};

use super::lock::released_for;
use crate::block::{Block, Run};
use crate::number::Number;
use crate::parse::{Dialect, Event, parse};

/// Parsing so much takes about as long as summing a point.
const BYTES_FOR_A_POINT: usize = 32;

#[pyclass(name = "Block", module = "congruo._kernel")]
pub struct PyBlock(pub Block);

#[pymethods]
impl PyBlock {
    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension
    }

    #[getter]
    fn total_weight(&self) -> i128 {
        self.0.runs().map(|run| run.weight * (run.numbers.len() / self.0.dimension) as i128).sum()
    }

    #[getter]
    fn has_deletes(&self) -> bool {
        self.0.runs().any(|run| run.weight < 0)
    }

    #[getter]
    fn has_labels(&self) -> bool {
        self.0.runs().any(|run| run.label.is_some())
    }

    fn __len__(&self) -> usize {
        self.0.points()
    }

    fn entries<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let entries = PyList::empty(py);
        for run in self.0.runs() {
            let label = run.label.into_bound_py_any(py)?;
            for point in run.numbers.chunks(self.0.dimension) {
                let numbers: PyResult<Vec<_>> = point.iter().map(|&n| to_python(py, n)).collect();
                entries.append((PyTuple::new(py, numbers?)?, run.weight, &label))?;
            }
        }
        Ok(entries)
    }

    fn extend(&mut self, other: &Self) -> PyResult<()> {
        if other.0.dimension != self.0.dimension {
            return Err(PyValueError::new_err("blocks of two dimensions cannot be joined"));
        }
        other.0.runs().for_each(|run| self.0.push(run));
        Ok(())
    }
}

/// The entries that fit a block, and the others.
#[pyfunction]
pub fn pack<'py>(
    entries: &Bound<'py, PyList>,
    dimension: usize,
) -> PyResult<(PyBlock, Vec<Bound<'py, PyAny>>)> {
    let (mut block, mut left, mut numbers) = (empty(dimension)?, Vec::new(), Vec::new());
    for entry in entries {
        if push_entry(&mut block, &entry, &mut numbers).is_none() {
            left.push(entry);
        }
    }
    Ok((PyBlock(block), left))
}

/// The points of one dimension in these values, and the indexes of those left to the twin.
#[pyfunction]
pub fn parse_events(
    py: Python,
    values: Vec<Option<Bound<PyBytes>>>,
    dimension: usize,
) -> PyResult<(PyBlock, Vec<usize>)> {
    let values: Vec<_> = values.iter().map(|value| value.as_ref().map(|v| v.as_bytes())).collect();
    let (mut block, mut left, mut numbers) = (empty(dimension)?, Vec::new(), Vec::new());
    let bytes: usize = values.iter().flatten().map(|value| value.len()).sum();
    released_for(py, bytes / BYTES_FOR_A_POINT, || {
        for (index, value) in values.into_iter().enumerate() {
            match value.and_then(|value| parse(value, Dialect::Topic, &mut numbers)) {
                Some(event) if event.dimension == dimension => block.push(run_of(&event, &numbers)),
                Some(_) => {}
                None => left.push(index),
            }
        }
    });
    Ok((PyBlock(block), left))
}

/// A line's set, whether it is a clear, and its points; or `None` if it is left to the twin.
#[pyfunction]
pub fn parse_line(line: &[u8]) -> Option<(Option<&str>, bool, PyBlock)> {
    let mut numbers = Vec::new();
    let event = parse(line, Dialect::File, &mut numbers)?;
    let mut block = Block::new(event.dimension.max(2));
    block.push(run_of(&event, &numbers));
    Some((event.set, event.weight == 0, PyBlock(block)))
}

fn empty(dimension: usize) -> PyResult<Block> {
    match dimension {
        2 | 3 => Ok(Block::new(dimension)),
        _ => Err(PyValueError::new_err("the dimension is 2 or 3")),
    }
}

fn run_of<'a>(event: &Event<'a>, numbers: &'a [Number]) -> Run<'a> {
    Run { numbers, weight: event.weight.into(), label: event.label }
}

fn push_entry(block: &mut Block, entry: &Bound<PyAny>, numbers: &mut Vec<Number>) -> Option<()> {
    let (point, weight, label): (Bound<PyTuple>, i64, Option<Bound<PyString>>) =
        entry.extract().ok()?;
    numbers.clear();
    for number in point {
        numbers.push(from_python(&number)?);
    }
    let label = label.as_ref().map(|label| label.to_str()).transpose().ok()?;
    (numbers.len() == block.dimension)
        .then(|| block.push(Run { numbers, weight: weight.into(), label }))
}

fn from_python(number: &Bound<PyAny>) -> Option<Number> {
    let py = number.py();
    Number::reduced(
        number.getattr(intern!(py, "numerator")).ok()?.extract().ok()?,
        number.getattr(intern!(py, "denominator")).ok()?.extract().ok()?,
    )
}

fn to_python(py: Python, number: Number) -> PyResult<Bound<PyAny>> {
    static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let (numerator, denominator) = number.lowest_terms();
    if denominator == 1 {
        return numerator.into_bound_py_any(py);
    }
    FRACTION.import(py, "fractions", "Fraction")?.call1((numerator, denominator))
}
