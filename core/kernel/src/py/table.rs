//! The fold's loop over Kafka messages.

use std::collections::BTreeMap;
use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::field::PyField;
use super::record::Getters;
use crate::field::Mapper;
use crate::number::Number;
use crate::parse::{Dialect, is_set_id, parse};
use crate::piece::Piece;
use crate::table::{Content, PieceTable};

/// So much JSON takes about a millisecond, after which other threads should have their turn.
const BYTES_AT_A_TIME: usize = 512 << 10;

type Bytes<'py> = Bound<'py, PyBytes>;

#[pyclass(name = "PieceTable", module = "congruo._kernel")]
pub struct PyPieceTable {
    table: PieceTable,
    mapper: Mapper,
    load: Py<PyAny>,
    numbers: Vec<Number>,
    /// Since `take_progress`: each partition's next offset, the events, and their points.
    progress: (BTreeMap<i32, i64>, usize, usize),
}

#[pymethods]
impl PyPieceTable {
    #[new]
    fn new(field: &PyField, load: Py<PyAny>) -> Self {
        Self {
            table: PieceTable::default(),
            mapper: Mapper::new(Arc::clone(&field.0)),
            load,
            numbers: Vec::new(),
            progress: Default::default(),
        }
    }

    fn __len__(&self) -> usize {
        self.table.changes()
    }

    /// Folds from `start` for a while, or until the values come to `most_bytes`.
    /// Returns the next index, the bytes folded, and whether that index is left to the twin.
    fn fold(
        &mut self,
        records: &Bound<PyList>,
        start: usize,
        most_bytes: usize,
    ) -> PyResult<(usize, usize, bool)> {
        let (mut cached, mut bytes) = (None, 0);
        for index in start..records.len() {
            if bytes >= most_bytes.clamp(1, BYTES_AT_A_TIME) {
                return Ok((index, bytes, false));
            }
            let record = records.get_item(index)?;
            match self.fold_record(&record, Getters::of(&record, &mut cached)?)? {
                Some(size) => bytes += size,
                None => return Ok((index, bytes, true)),
            }
        }
        Ok((records.len(), bytes, false))
    }

    fn row<'py>(&mut self, partition: i32, key: &Bytes<'py>) -> PyResult<Option<Bytes<'py>>> {
        let Some(place) = self.table.find(partition, key.as_bytes()) else {
            return self.stored(partition, key);
        };
        let mut row = Vec::new();
        self.table.content(place).encode(&mut self.mapper, &mut row);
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
            slot.content.encode(&mut self.mapper, &mut row);
            rows.push((slot.partition, PyBytes::new(py, &slot.key), PyBytes::new(py, &row)));
        });
        rows
    }

    fn take_progress(&mut self) -> (BTreeMap<i32, i64>, usize, usize) {
        std::mem::take(&mut self.progress)
    }
}

impl PyPieceTable {
    fn stored<'py>(&self, partition: i32, key: &Bytes<'py>) -> PyResult<Option<Bytes<'py>>> {
        Ok(self.load.bind(key.py()).call1((partition, key))?.extract()?)
    }

    /// The size of the value; or `None`, having changed nothing, if it is left to the twin.
    fn fold_record<'py>(
        &mut self,
        record: &Bound<'py, PyAny>,
        getters: &Getters<'py>,
    ) -> PyResult<Option<usize>> {
        let py = record.py();
        let (key, value) = (getters.key.call1((record,))?, getters.value.call1((record,))?);
        let (Ok(key), Ok(value)) = (key.cast::<PyBytes>(), value.cast::<PyBytes>()) else {
            return Ok(None);
        };
        let Some(event) = parse(value.as_bytes(), Dialect::Topic, &mut self.numbers) else {
            return Ok(None);
        };
        let partition = getters.partition.call1((record,))?.extract()?;
        let offset = getters.offset.call1((record,))?.extract()?;
        let place = match self.table.find(partition, key.as_bytes()) {
            Some(place) => place,
            None if is_set_id(key.as_bytes()) => {
                let content = match self.stored(partition, key)? {
                    Some(row) => Content::of(row.as_bytes(), &self.mapper.field),
                    None => Content::Piece(Piece::starting_at(offset)),
                };
                self.table.insert(partition, key.as_bytes(), content)
            }
            None => return Ok(None),
        };
        let Content::Piece(piece) = self.table.change(place) else {
            return Ok(None);
        };
        let timestamp = || record.call_method0(intern!(py, "timestamp"))?.get_item(1)?.extract();
        piece.fold(&mut self.mapper, &event, &self.numbers, offset, timestamp)?;
        let (positions, events, points) = &mut self.progress;
        positions.insert(partition, offset.saturating_add(1));
        *events += 1;
        *points += self.numbers.len().checked_div(event.dimension).unwrap_or(0);
        Ok(Some(value.as_bytes().len()))
    }
}
