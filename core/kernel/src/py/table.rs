//! The fold's loop over a client's records.

use std::collections::BTreeMap;
use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::field::PyField;
use crate::field::Mapper;
use crate::number::Number;
use crate::parse::{Dialect, is_set_id, parse};
use crate::piece::Piece;
use crate::table::{Content, Table};

type Bytes<'py> = Bound<'py, PyBytes>;

#[pyclass(name = "Table", module = "congruo._kernel")]
pub struct PyTable {
    table: Table,
    mapper: Mapper,
    load: Py<PyAny>,
    numbers: Vec<Number>,
    /// Since `take_progress`: each partition's next offset, the events, and their points.
    progress: (BTreeMap<i32, i64>, usize, usize),
}

#[pymethods]
impl PyTable {
    #[new]
    fn new(field: &PyField, load: Py<PyAny>) -> Self {
        Self {
            table: Table::default(),
            mapper: Mapper::new(Arc::clone(&field.0)),
            load,
            numbers: Vec::new(),
            progress: Default::default(),
        }
    }

    fn __len__(&self) -> usize {
        self.table.changes()
    }

    /// Folds from `start`, and returns the index of the first record that is left to the twin.
    fn fold(&mut self, records: &Bound<PyList>, start: usize) -> PyResult<usize> {
        for index in start..records.len() {
            if !self.fold_record(&records.get_item(index)?)? {
                return Ok(index);
            }
        }
        Ok(records.len())
    }

    fn row<'py>(&self, partition: i32, key: &Bytes<'py>) -> PyResult<Option<Bytes<'py>>> {
        let Some(place) = self.table.find(partition, key.as_bytes()) else {
            return self.stored(partition, key);
        };
        let mut row = Vec::new();
        self.table.content(place).encode(&self.mapper.field, &mut row);
        Ok(Some(PyBytes::new(key.py(), &row)))
    }

    fn replace(&mut self, partition: i32, key: &[u8], row: &[u8]) {
        let place = self
            .table
            .find(partition, key)
            .unwrap_or_else(|| self.table.insert(partition, key, Content::Foreign(Box::default())));
        *self.table.change(place) = Content::of(row, &self.mapper.field);
    }

    fn drain<'py>(&mut self, py: Python<'py>, keep: usize) -> Vec<(i32, Bytes<'py>, Bytes<'py>)> {
        let (mut rows, mut row) = (Vec::new(), Vec::new());
        self.table.drain(keep, |slot| {
            slot.content.encode(&self.mapper.field, &mut row);
            rows.push((slot.partition, PyBytes::new(py, &slot.key), PyBytes::new(py, &row)));
        });
        rows
    }

    fn take_progress(&mut self) -> (BTreeMap<i32, i64>, usize, usize) {
        std::mem::take(&mut self.progress)
    }
}

impl PyTable {
    fn stored<'py>(&self, partition: i32, key: &Bytes<'py>) -> PyResult<Option<Bytes<'py>>> {
        Ok(self.load.bind(key.py()).call1((partition, key))?.extract()?)
    }

    /// Says false, having changed nothing, if the record is left to the twin.
    fn fold_record(&mut self, record: &Bound<PyAny>) -> PyResult<bool> {
        let py = record.py();
        let key = record.call_method0(intern!(py, "key"))?;
        let value = record.call_method0(intern!(py, "value"))?;
        let (Ok(key), Ok(value)) = (key.cast::<PyBytes>(), value.cast::<PyBytes>()) else {
            return Ok(false);
        };
        let Some(event) = parse(value.as_bytes(), Dialect::Topic, &mut self.numbers) else {
            return Ok(false);
        };
        let partition = record.call_method0(intern!(py, "partition"))?.extract()?;
        let offset = record.call_method0(intern!(py, "offset"))?.extract()?;
        let place = match self.table.find(partition, key.as_bytes()) {
            Some(place) => place,
            None if is_set_id(key.as_bytes()) => {
                let content = match self.stored(partition, key)? {
                    Some(row) => Content::of(row.as_bytes(), &self.mapper.field),
                    None => Content::Piece(Piece::starting_at(offset)),
                };
                self.table.insert(partition, key.as_bytes(), content)
            }
            None => return Ok(false),
        };
        let Content::Piece(piece) = self.table.change(place) else {
            return Ok(false);
        };
        let timestamp = || record.call_method0(intern!(py, "timestamp"))?.get_item(1)?.extract();
        piece.fold(&mut self.mapper, &event, &self.numbers, offset, timestamp)?;
        let (positions, events, points) = &mut self.progress;
        positions.insert(partition, offset + 1);
        *events += 1;
        *points += self.numbers.len().checked_div(event.dimension).unwrap_or(0);
        Ok(true)
    }
}
