//! When to release the GIL.

use pyo3::marker::Ungil;
use pyo3::prelude::*;

/// Getting the lock back from a busy thread takes milliseconds, so brief work keeps it.
const BRIEF_POINTS: usize = 4096;

pub fn released_for<T: Ungil>(py: Python, points: usize, work: impl Ungil + FnOnce() -> T) -> T {
    if points < BRIEF_POINTS { work() } else { py.detach(work) }
}
