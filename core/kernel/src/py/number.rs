//! Numbers from and to Python's.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::array::shortest;
use crate::big::{self, Big, Long};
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
        (Some(numerator), None) => match denominator.extract() {
            Ok(denominator) => Number::fraction(numerator, denominator),
            Err(_) => big::fraction(numerator, &magnitude(&denominator)?),
        },
        (None, Some(1)) => big::whole(numerator.lt(0).ok()?, &magnitude(&numerator)?, 0),
        (None, _) => None,
    }
}

fn magnitude(value: &Bound<PyAny>) -> Option<Big> {
    let bytes = value.abs().ok()?.call_method1("to_bytes", (8 * big::WORDS, "little")).ok()?;
    let (words, _) = bytes.cast::<PyBytes>().ok()?.as_bytes().as_chunks();
    Some(Big(<[_; big::WORDS]>::try_from(words).ok()?.map(u64::from_le_bytes)))
}

fn big_to_python(py: Python, value: Big) -> PyResult<Bound<PyAny>> {
    let bytes = PyBytes::new(py, value.0.map(u64::to_le_bytes).as_flattened());
    py.get_type::<PyInt>().call_method1("from_bytes", (bytes, "little"))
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
        None => match Long::of(number) {
            Long::Whole { mantissa, zeros } => {
                big_to_python(py, Big::scaled(1, zeros, zeros))?.mul(mantissa)
            }
            Long::Fraction { numerator, denominator } => {
                fraction()?.call1((numerator, big_to_python(py, denominator)?))
            }
        },
    }
}
