//! The bridge's loop over Kafka messages.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::reading::checked;
use super::record::Getters;
use crate::change::{Change, Fields};

/// The fields of a `Change`.
type Found<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>, Option<(char, u64)>, u8);

/// For each record, its change, or `None` if it is left to the twin.
#[pyfunction]
pub fn read_changes<'py>(
    records: &Bound<'py, PyList>,
    set: String,
    columns: Vec<String>,
    label: Option<String>,
) -> PyResult<Vec<Option<Found<'py>>>> {
    checked(columns.len())?;
    let (py, fields) = (records.py(), Fields { set, columns, label });
    let (mut change, mut cached) = (Change::default(), None);
    let read = |record: Bound<'py, PyAny>| {
        let getters = Getters::of(&record, &mut cached)?;
        let (key, value) = (getters.key.call1((&record,))?, getters.value.call1((&record,))?);
        let (Ok(key), Ok(value)) = (key.cast::<PyBytes>(), value.cast::<PyBytes>()) else {
            return Ok(None);
        };
        Ok(fields.read(key.as_bytes(), value.as_bytes(), &mut change).map(|()| {
            let Change { name, content, envelope, text_columns } = &change;
            (PyBytes::new(py, name), PyBytes::new(py, content), *envelope, *text_columns)
        }))
    };
    records.iter().map(read).collect()
}
