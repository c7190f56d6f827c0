//! Poses and motions, from and to Python's tuples.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::heights::Heights;
use crate::modular::{Element, Modulus};
use crate::motion::{self, Motion};
use crate::placement::{Frame, Pose};
use crate::space::vectors::ZERO;

type HeightParts = (u16, u16, u128);

/// The centroid, frame and mirror frame; and the heights.
pub type PyPose<Residues> = (Residues, Residues, Residues, HeightParts);

/// The matrix's numerators, row by row, with their denominator; and the same for the translation.
pub type PyMotion<'py> = (Bound<'py, PyTuple>, u128, Bound<'py, PyTuple>, u128);

pub fn to_python<'py>(
    py: Python<'py>,
    modulus: &Modulus,
    pose: &Pose,
) -> PyResult<PyPose<Bound<'py, PyTuple>>> {
    let tuple = |parts: &[Element]| PyTuple::new(py, parts.iter().map(|&it| modulus.value(it)));
    let frame = |frame: &Frame| tuple(&frame.as_flattened()[..frame_size(pose.dimension)]);
    let centroid = tuple(&pose.centroid[..pose.dimension])?;
    Ok((centroid, frame(&pose.frame)?, frame(&pose.mirror_frame)?, pose.heights.into()))
}

/// `None` unless it has as many numbers as a pose does.
pub fn from_python(modulus: &Modulus, given: PyPose<Vec<u128>>) -> Option<Pose> {
    let (centroid, frame, mirror_frame, heights) = given;
    let dimension = Some(centroid.len()).filter(|it| matches!(it, 2 | 3))?;
    let padded = |residues: &[u128], size| {
        let mut parts = [ZERO; 2];
        let pairs = parts.as_flattened_mut().iter_mut().zip(residues);
        pairs.for_each(|(part, &residue)| *part = modulus.element(residue));
        (residues.len() == size).then_some(parts)
    };
    let (magnitude_bits, denominator_bits, common_denominator) = heights;
    Some(Pose {
        dimension,
        centroid: padded(&centroid, dimension)?[0],
        frame: padded(&frame, frame_size(dimension))?,
        mirror_frame: padded(&mirror_frame, frame_size(dimension))?,
        heights: Heights { magnitude_bits, denominator_bits, common_denominator },
    })
}

/// For sets whose signatures are equal, or mirrored if `reflected`. `None` unless it `holds`.
pub fn motion<'py>(
    py: Python<'py>,
    modulus: &Modulus,
    poses: [Option<&Pose>; 2],
    reflected: bool,
    holds: impl FnOnce(&Motion) -> bool,
) -> PyResult<Option<PyMotion<'py>>> {
    let found = poses[0].zip(poses[1]).and_then(|(a, b)| motion::between(modulus, a, b, reflected));
    let Some([(matrix, denominator), (shift, scale)]) = found.filter(holds).map(|it| it.exact)
    else {
        return Ok(None);
    };
    Ok(Some((PyTuple::new(py, matrix)?, denominator, PyTuple::new(py, shift)?, scale)))
}

fn frame_size(dimension: usize) -> usize {
    if dimension == 2 { 2 } else { 6 }
}
