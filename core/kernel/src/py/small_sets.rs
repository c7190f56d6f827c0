//! What the service needs of many small sets: their points from rows, and motions from poses.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::block::PyBlock;
use super::field::PyField;
use super::pose::{self, PyMotion, PyPose};
use crate::block::Block;
use crate::field::Field;
use crate::kept::{self, KeptPoint};
use crate::piece::{Part, Piece};
use crate::row;

/// Its net points and its rejected events.
type SmallSet = (PyBlock, i64);

/// Takes each set's rows. `None` for a set that is not small, or may have missed a clear.
#[pyfunction]
pub fn small_sets(field: &PyField, sets: Vec<Vec<Bound<PyBytes>>>) -> Vec<Option<SmallSet>> {
    sets.iter().map(|rows| small_set(&field.0, rows)).collect()
}

#[pyfunction]
pub fn motion_between<'py>(
    py: Python<'py>,
    field: &PyField,
    a: PyPose<Vec<u128>>,
    b: PyPose<Vec<u128>>,
    reflected: bool,
) -> PyResult<Option<PyMotion<'py>>> {
    let modulus = &field.0.modulus;
    let poses = [a, b].map(|given| pose::from_python(modulus, given));
    pose::motion(py, modulus, poses.each_ref().map(Option::as_ref), reflected, |_| true)
}

fn small_set(field: &Field, rows: &[Bound<PyBytes>]) -> Option<SmallSet> {
    let pieces: Vec<Piece> =
        rows.iter().map(|row| row::decode(row.as_bytes(), field)).collect::<Option<_>>()?;
    let last_clear = pieces.iter().map(|piece| piece.cleared_at).max()?;
    let rejected = pieces.iter().map(|piece| piece.rejected).sum();
    let is_in_space = |piece: &Piece| matches!(&piece.parts[1], Part::Kept(it) if !it.is_empty());
    let dimension = if pieces.iter().any(is_in_space) { 3 } else { 2 };
    let mut points: Vec<KeptPoint> = Vec::new();
    for piece in pieces {
        let [Part::Kept(plane), Part::Kept(space)] = piece.parts else {
            return None;
        };
        let (wanted, others) = if dimension == 2 { (plane, space) } else { (space, plane) };
        if !others.is_empty() || (!wanted.is_empty() && piece.cleared_at != last_clear) {
            return None;
        }
        if points.is_empty() {
            points = wanted;
        } else {
            for point in wanted {
                kept::net(
                    &mut points,
                    &point.numbers[..dimension],
                    point.weight,
                    point.label.as_deref(),
                );
            }
        }
    }
    let mut block = Block::new(dimension);
    points.iter().for_each(|point| block.push(point.run(dimension)));
    (!points.is_empty()).then_some((PyBlock(block), rejected))
}
