//! Numbers from and to Python's.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::array::shortest;
use crate::number::Number;

/// Exactly an `int`, a `float` or a `str`. A subclass, such as `bool`, may mean something else.
pub fn of_plain(value: &Bound<PyAny>) -> Option<Number> {
    if value.is_exact_instance_of::<PyInt>() {
        return value.extract().ok().map(Number::integer);
    }
    if let Ok(float) = value.cast_exact::<PyFloat>() {
        return shortest(float.value());
    }
    let text = value.cast_exact::<PyString>().ok()?.to_str().ok()?;
    let (number, length) = Number::read(text.as_bytes(), true)?;
    (length == text.len()).then_some(number)
}

/// An `int` or a `Fraction`.
pub fn of_rational(value: &Bound<PyAny>) -> Option<Number> {
    let py = value.py();
    Number::reduced(
        value.getattr(intern!(py, "numerator")).ok()?.extract().ok()?,
        value.getattr(intern!(py, "denominator")).ok()?.extract().ok()?,
    )
}

pub fn to_python(py: Python, number: Number) -> PyResult<Bound<PyAny>> {
    static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let (numerator, denominator) = number.lowest_terms();
    if denominator == 1 {
        return numerator.into_bound_py_any(py);
    }
    FRACTION.import(py, "fractions", "Fraction")?.call1((numerator, denominator))
}
