//! The binding to Python. `congruo/_kernel.pyi` gives its types.

mod block;
mod field;
mod fingerprints;
mod lock;
mod number;
mod placements;
mod pose;
mod reading;
mod record;
mod runs;
mod small_sets;
mod space;
mod table;

#[pyo3::pymodule]
mod _kernel {
    use pyo3::{exceptions::PyException, panic::PanicException, prelude::*};

    #[pymodule_export]
    use super::block::PyBlock;
    #[pymodule_export]
    use super::field::PyField;
    #[pymodule_export]
    use super::fingerprints::PyFingerprints;
    #[pymodule_export]
    use super::placements::PyPlacements;
    #[pymodule_export]
    use super::reading::{from_array, from_points, pack, parse_events, parse_lines, parse_rows};
    #[pymodule_export]
    use super::record::by_key;
    #[pymodule_export]
    use super::runs::{decode_run, encode_run, last_key, net_run, size_through};
    #[pymodule_export]
    use super::small_sets::{motion_between, small_sets};
    #[pymodule_export]
    use super::space::{PyQuarticMoments, PySieve};
    #[pymodule_export]
    use super::table::PyPieceTable;

    /// PyO3 derives a panic from `BaseException`, so it would pass every `except Exception`.
    /// The type belongs to this module alone: each PyO3 library has its own.
    #[pymodule_init]
    fn make_panics_ordinary_exceptions(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let py = module.py();
        py.get_type::<PanicException>().setattr("__bases__", (py.get_type::<PyException>(),))
    }
}
