//! Blocks, as Python sees them.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyTuple};

use super::number::to_python;
use crate::block::{Block, Run};
use crate::kept::{self, MOST_KEPT};
use crate::number::Number;

type RunSummary<'a> = (usize, i128, Option<&'a str>);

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
        self.0.total_weight()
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
        self.entries_of(py, self.0.runs())
    }

    /// The entries at these indexes, in the block's order. The others never become objects.
    fn entries_at<'py>(
        &self,
        py: Python<'py>,
        mut indexes: Vec<usize>,
    ) -> PyResult<Bound<'py, PyList>> {
        indexes.sort_unstable();
        let (dimension, mut wanted) = (self.0.dimension, indexes.into_iter().peekable());
        let (mut chosen, mut start) = (Block::new(dimension), 0);
        for run in self.0.runs() {
            let (numbers, end) = (run.numbers(), start + run.len(dimension));
            while let Some(index) = wanted.next_if(|&index| index < end) {
                let point = &numbers[(index - start) * dimension..][..dimension];
                chosen.push(Run::new(point, run.weight, run.label));
            }
            start = end;
        }
        if wanted.next().is_some() {
            return Err(PyIndexError::new_err("the block has no entry at that index"));
        }
        self.entries_of(py, chosen.runs())
    }

    /// One entry for each distinct point, or `None` if there are more than a sketch keeps.
    fn netted<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyList>>> {
        let Some(kept) = kept::of_block(&self.0) else {
            return Ok(None);
        };
        self.entries_of(py, kept.iter().map(|point| point.run(self.0.dimension))).map(Some)
    }

    /// The coordinates as doubles, each within a few roundings, row by row.
    fn floats<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let mut bytes = Vec::new();
        for run in self.0.runs() {
            bytes.extend(run.numbers().iter().flat_map(|it| it.approximately().to_ne_bytes()));
        }
        PyBytes::new(py, &bytes)
    }

    /// Each coordinate's numerator and denominator as int64, and each run's length, weight and
    /// label. `None` if one is too large for that.
    fn ratios<'py>(&self, py: Python<'py>) -> Option<(Bound<'py, PyBytes>, Vec<RunSummary<'_>>)> {
        let (mut bytes, mut runs) = (Vec::new(), Vec::new());
        for run in self.0.runs() {
            write_ratios(&mut bytes, &run.numbers())?;
            runs.push((run.len(self.0.dimension), run.weight, run.label));
        }
        Some((PyBytes::new(py, &bytes), runs))
    }

    /// A row of int64 for each point, as often as it counts: its label's index, then its `ratios`.
    /// Also the labels, sorted. `None` after a delete, or for more points than a sketch keeps.
    fn table<'py>(&self, py: Python<'py>) -> Option<(Bound<'py, PyBytes>, Vec<Option<&str>>)> {
        let block = &self.0;
        if block.runs().any(|run| run.weight <= 0) || block.total_weight() > MOST_KEPT as i128 {
            return None;
        }
        let mut labels: Vec<_> = block.runs().map(|run| run.label).collect();
        labels.sort_unstable();
        labels.dedup();
        let mut bytes = Vec::new();
        for run in block.runs() {
            let kind = labels.binary_search(&run.label).ok()? as i64;
            for point in run.numbers().chunks(block.dimension) {
                for _ in 0..run.weight {
                    bytes.extend(kind.to_ne_bytes());
                    write_ratios(&mut bytes, point)?;
                }
            }
        }
        Some((PyBytes::new(py, &bytes), labels))
    }

    fn copy(&self) -> Self {
        let mut block = Block::new(self.0.dimension);
        self.0.runs().for_each(|run| block.push(run));
        Self(block)
    }

    /// The same points, each with the weight 1.
    fn unweighted(&self) -> Self {
        let mut block = Block::new(self.0.dimension);
        self.0.runs().for_each(|run| block.push(Run { weight: 1, ..run }));
        Self(block)
    }

    fn extend(&mut self, other: &Self) -> PyResult<()> {
        if other.0.dimension != self.0.dimension {
            return Err(PyValueError::new_err("blocks of two dimensions cannot be joined"));
        }
        other.0.runs().for_each(|run| self.0.push(run));
        Ok(())
    }
}

impl PyBlock {
    fn entries_of<'py, 'a>(
        &self,
        py: Python<'py>,
        runs: impl Iterator<Item = Run<'a>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let entries = PyList::empty(py);
        for run in runs {
            let label = run.label.into_bound_py_any(py)?;
            for point in run.numbers().chunks(self.0.dimension) {
                let numbers: PyResult<Vec<_>> = point.iter().map(|&n| to_python(py, n)).collect();
                entries.append((PyTuple::new(py, numbers?)?, run.weight, &label))?;
            }
        }
        Ok(entries)
    }
}

fn write_ratios(bytes: &mut Vec<u8>, numbers: &[Number]) -> Option<()> {
    for number in numbers {
        let (numerator, denominator) = number.lowest_terms()?;
        bytes.extend(i64::try_from(numerator).ok()?.to_ne_bytes());
        bytes.extend(i64::try_from(denominator).ok()?.to_ne_bytes());
    }
    Some(())
}
