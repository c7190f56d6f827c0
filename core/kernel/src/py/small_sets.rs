//! What the service needs of many small sets: their points from rows, and motions from poses.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::block::PyBlock;
use super::field::PyField;
use crate::block::Block;
use crate::field::Field;
use crate::heights::Heights;
use crate::kept::{self, KeptPoint};
use crate::piece::{Part, Piece};
use crate::plane::motion::{self, Fractions};
use crate::plane::placement::Placement;
use crate::row;

/// Its net points, its rejected events, and whether it was ever cleared.
type SmallSet = (PyBlock, i64, bool);

/// The centroid, frame and mirror frame; and the heights.
#[derive(FromPyObject)]
pub struct Pose([u128; 2], [u128; 2], [u128; 2], (u16, u16, u128));

/// Takes each set's rows. `None` for a set that is not small and 2D, or may have missed a clear.
#[pyfunction]
pub fn small_sets(field: &PyField, sets: Vec<Vec<Bound<PyBytes>>>) -> Vec<Option<SmallSet>> {
    sets.iter().map(|rows| small_set(&field.0, rows, 2)).collect()
}

/// One set's net points, as `small_sets` gives them, in either dimension.
#[pyfunction]
pub fn kept_points(
    field: &PyField,
    rows: Vec<Bound<PyBytes>>,
    dimension: usize,
) -> Option<PyBlock> {
    small_set(&field.0, &rows, dimension).map(|(block, ..)| block)
}

/// For sets whose signatures are equal, or mirrored if `reflected`.
#[pyfunction]
pub fn plane_motion(
    field: &PyField,
    a: Pose,
    b: Pose,
    reflected: bool,
) -> Option<(Fractions, Fractions)> {
    let field = &field.0;
    motion::between(&field.modulus, &placement(field, a), &placement(field, b), reflected)
}

fn small_set(field: &Field, rows: &[Bound<PyBytes>], dimension: usize) -> Option<SmallSet> {
    let pieces: Vec<Piece> =
        rows.iter().map(|row| row::decode(row.as_bytes(), field)).collect::<Option<_>>()?;
    let last_clear = pieces.iter().map(|piece| piece.cleared_at).max()?;
    let rejected = pieces.iter().map(|piece| piece.rejected).sum();
    let mut points: Vec<KeptPoint> = Vec::new();
    for piece in pieces {
        let [Part::Kept(plane), Part::Kept(space)] = piece.parts else {
            return None;
        };
        let (wanted, others) = match dimension {
            2 => (plane, space),
            3 => (space, plane),
            _ => return None,
        };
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
    (!points.is_empty()).then_some((PyBlock(block), rejected, last_clear.is_some()))
}

fn placement(field: &Field, Pose(centroid, frame, mirror_frame, heights): Pose) -> Placement {
    let elements = |pair: [u128; 2]| pair.map(|part| field.modulus.element(part));
    let (magnitude_bits, denominator_bits, common_denominator) = heights;
    Placement {
        text: String::new(),
        symmetry_order: 0,
        centroid: elements(centroid),
        frame: elements(frame),
        mirror_frame: elements(mirror_frame),
        heights: Heights { magnitude_bits, denominator_bits, common_denominator },
    }
}
