//! Numbers from and to Python's.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::array::shortest;
use crate::big;
use crate::number::Number;
use crate::numeral::{self, Syntax};

/// Exactly an `int`, a `float` or a `str`. A subclass, such as `bool`, may mean something else.
pub fn of_plain(value: &Bound<PyAny>) -> Option<Number> {
    if value.is_exact_instance_of::<PyInt>() {
        return Number::decimal(integer(value)?, 0);
    }
    if let Ok(float) = value.cast_exact::<PyFloat>() {
        return shortest(float.value());
    }
    let text = value.cast_exact::<PyString>().ok()?.to_str().ok()?;
    numeral::read_all(text.as_bytes(), Syntax::Quoted)
}

/// An `int` or a `Fraction`.
pub fn of_rational(value: &Bound<PyAny>) -> Option<Number> {
    let py = value.py();
    let numerator = value.getattr(intern!(py, "numerator")).ok()?;
    let denominator = value.getattr(intern!(py, "denominator")).ok()?;
    match (integer(&numerator), integer(&denominator)) {
        (Some(numerator), Some(denominator)) => {
            Number::fraction(numerator, denominator.try_into().ok()?)
        }
        _ => big::fraction(&numerator.extract().ok()?, &denominator.extract().ok()?),
    }
}

/// Python converts to 64 bits much faster than to 128.
#[inline(always)]
fn integer(value: &Bound<PyAny>) -> Option<i128> {
    value.extract::<i64>().ok().map(i128::from).or_else(|| value.extract().ok())
}

pub fn to_python(py: Python, number: Number) -> PyResult<Bound<PyAny>> {
    static FRACTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let fraction = || FRACTION.import(py, "fractions", "Fraction");
    match number.lowest_terms() {
        Some((numerator, 1)) => match i64::try_from(numerator) {
            Ok(short) => short.into_bound_py_any(py),
            Err(_) => numerator.into_bound_py_any(py),
        },
        Some(terms) => fraction()?.call1(terms),
        None => match big::lowest_terms(number) {
            (numerator, denominator) if denominator.bits() == 1 => numerator.into_bound_py_any(py),
            terms => fraction()?.call1(terms),
        },
    }
}
