//! The ways to make a block. Each takes what is usual, and leaves the rest to the twin.

use std::borrow::Cow;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};

use super::block::PyBlock;
use super::lock::released_for;
use super::number;
use crate::array::{self, Kind};
use crate::block::{Block, Run};
use crate::json::MAX_TEXT_BYTES;
use crate::lines;
use crate::number::Number;
use crate::parse::{Dialect, parse};
use crate::rows::Layout;

/// Reading so much takes about as long as summing a point.
const BYTES_FOR_A_POINT: usize = 32;

/// The entries that fit a block, and the others.
#[pyfunction]
pub fn pack<'py>(
    entries: &Bound<'py, PyList>,
    dimension: usize,
) -> PyResult<(PyBlock, Vec<Bound<'py, PyAny>>)> {
    let (mut block, mut left, mut numbers) =
        (Block::new(checked(dimension)?), Vec::new(), Vec::new());
    for entry in entries {
        if push_entry(&mut block, &entry, &mut numbers).is_none() {
            left.push(entry);
        }
    }
    Ok((PyBlock(block), left))
}

/// Lists or tuples of `int`, `float` and `str`, with a label for each if there are any labels.
#[pyfunction]
pub fn from_points(points: &Bound<PyList>, labels: Option<&Bound<PyList>>) -> Option<PyBlock> {
    let (mut block, mut numbers) = (None, Vec::new());
    for (index, point) in points.iter().enumerate() {
        numbers.clear();
        let mut push = |item| number::of_plain(&item).map(|number| numbers.push(number));
        match point.cast_exact::<PyTuple>() {
            Ok(tuple) => tuple.iter().try_for_each(&mut push)?,
            Err(_) => point.cast_exact::<PyList>().ok()?.iter().try_for_each(&mut push)?,
        }
        let label: Option<Bound<PyString>> = match labels {
            Some(labels) => labels.get_item(index).ok()?.extract().ok()?,
            None => None,
        };
        let label = label.as_ref().map(|label| label.to_str()).transpose().ok()?;
        let dimension = checked(numbers.len()).ok()?;
        let block = block.get_or_insert_with(|| Block::new(dimension));
        if block.dimension != dimension || label.is_some_and(|text| text.len() > MAX_TEXT_BYTES) {
            return None;
        }
        block.push(Run::new(&numbers, 1, label));
    }
    block.map(PyBlock)
}

/// The rows of a C-ordered array of `int64`, `float64` or `float32`.
#[pyfunction]
pub fn from_array(
    py: Python,
    data: &[u8],
    dtype: &str,
    dimension: usize,
) -> PyResult<Option<PyBlock>> {
    let kind = match dtype {
        "int64" => Kind::Int64,
        "float64" => Kind::Float64,
        "float32" => Kind::Float32,
        _ => return Err(PyValueError::new_err("the dtype is int64, float64 or float32")),
    };
    let dimension = checked(dimension)?;
    let read = || array::read(data, kind, dimension);
    Ok(released_for(py, data.len() / BYTES_FOR_A_POINT, read).map(PyBlock))
}

/// The points of one dimension in these values, and the indexes of those left to the twin.
#[pyfunction]
pub fn parse_events(
    py: Python,
    values: Vec<Option<Bound<PyBytes>>>,
    dimension: usize,
) -> PyResult<(PyBlock, Vec<usize>)> {
    let values: Vec<_> = values.iter().map(|value| value.as_ref().map(|v| v.as_bytes())).collect();
    let (mut block, mut left, mut numbers) =
        (Block::new(checked(dimension)?), Vec::new(), Vec::new());
    let bytes: usize = values.iter().flatten().map(|value| value.len()).sum();
    released_for(py, bytes / BYTES_FOR_A_POINT, || {
        for (index, value) in values.into_iter().enumerate() {
            match value.and_then(|value| parse(value, Dialect::Topic, &mut numbers)) {
                Some(event) if event.dimension == dimension => block.push(event.run(&numbers)),
                Some(_) => {}
                None => left.push(index),
            }
        }
    });
    Ok((PyBlock(block), left))
}

/// A set's name, its points, and whether a clear comes before them.
type Chunk<'a> = (Option<Cow<'a, str>>, PyBlock, bool);

/// The chunks from `start` to the first line that is left to the twin, and where that line starts.
#[pyfunction]
pub fn parse_lines<'a>(py: Python, text: &'a [u8], start: usize) -> (Vec<Chunk<'a>>, usize) {
    let text = text.get(start..).unwrap_or_default();
    let (chunks, length) = released_for(py, text.len() / BYTES_FOR_A_POINT, || lines::read(text));
    (chunks.into_iter().map(|it| (it.set, PyBlock(it.block), it.clears)).collect(), start + length)
}

/// Whole lines of `width` cells each, of which `columns` hold the coordinates.
#[pyfunction]
pub fn parse_rows(
    text: &Bound<PyString>,
    separator: char,
    width: usize,
    columns: Vec<usize>,
    label: Option<usize>,
) -> PyResult<Option<PyBlock>> {
    checked(columns.len())?;
    let (py, Ok(text), true) = (text.py(), text.to_str(), separator.is_ascii()) else {
        return Ok(None);
    };
    let layout = Layout { separator: separator as u8, width, columns: &columns, label };
    Ok(released_for(py, text.len() / BYTES_FOR_A_POINT, || layout.read(text)).map(PyBlock))
}

fn checked(dimension: usize) -> PyResult<usize> {
    match dimension {
        2 | 3 => Ok(dimension),
        _ => Err(PyValueError::new_err("the dimension is 2 or 3")),
    }
}

fn push_entry(block: &mut Block, entry: &Bound<PyAny>, numbers: &mut Vec<Number>) -> Option<()> {
    let (point, weight, label): (Bound<PyTuple>, i64, Option<Bound<PyString>>) =
        entry.extract().ok()?;
    numbers.clear();
    for item in point {
        numbers.push(number::of_rational(&item)?);
    }
    let label = label.as_ref().map(|label| label.to_str()).transpose().ok()?;
    (numbers.len() == block.dimension).then(|| block.push(Run::new(numbers, weight.into(), label)))
}
