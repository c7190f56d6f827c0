//! Reads Kafka messages. Their methods are looked up once, since that costs more than a call.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyType};

/// The records of each key in `wanted` that has any, in their order.
#[pyfunction]
pub fn by_key<'py>(
    records: &Bound<'py, PyList>,
    wanted: &Bound<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (found, mut cached) = (PyDict::new(records.py()), None);
    // A producer sends a set's events together, and comparing two keys is quicker than hashing one.
    let mut last: Option<(Bound<PyBytes>, Bound<PyList>)> = None;
    for record in records {
        let key = Getters::of(&record, &mut cached)?.key.call1((&record,))?;
        if let (Some((last_key, bucket)), Ok(key)) = (&last, key.cast::<PyBytes>())
            && last_key.as_bytes() == key.as_bytes()
        {
            bucket.append(record)?;
        } else if let Some(bucket) = found.get_item(&key)? {
            let bucket = bucket.cast_into::<PyList>()?;
            bucket.append(record)?;
            last = key.cast_into().ok().map(|key| (key, bucket));
        } else if wanted.contains(&key)? {
            found.set_item(key, [record])?;
        }
    }
    Ok(found)
}

/// The methods of one class of record, each to be called with the record.
pub struct Getters<'py> {
    class: Bound<'py, PyType>,
    pub key: Bound<'py, PyAny>,
    pub value: Bound<'py, PyAny>,
    pub partition: Bound<'py, PyAny>,
    pub offset: Bound<'py, PyAny>,
}

impl<'py> Getters<'py> {
    /// Those in `cached`, if they are of this record's class.
    #[inline]
    pub fn of<'a>(record: &Bound<'py, PyAny>, cached: &'a mut Option<Self>) -> PyResult<&'a Self> {
        if cached.as_ref().is_some_and(|getters| !record.is_exact_instance(&getters.class)) {
            *cached = None;
        }
        match cached {
            Some(getters) => Ok(getters),
            None => Ok(cached.insert(Self::look_up(record.get_type())?)),
        }
    }

    #[cold]
    fn look_up(class: Bound<'py, PyType>) -> PyResult<Self> {
        let py = class.py();
        Ok(Self {
            key: class.getattr(intern!(py, "key"))?,
            value: class.getattr(intern!(py, "value"))?,
            partition: class.getattr(intern!(py, "partition"))?,
            offset: class.getattr(intern!(py, "offset"))?,
            class,
        })
    }
}
