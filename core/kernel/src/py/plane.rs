//! Many small 2D sets, signed at once.

use std::sync::Arc;

use pyo3::prelude::*;

use super::block::PyBlock;
use super::field::PyField;
use super::lock::released_for;
use crate::cores;
use crate::field::{Field, Mapper};
use crate::plane::motion::{self, Fractions};
use crate::plane::placement::Placement;

/// The symmetry order; the centroid, frame and mirror frame; and the heights.
type Pose = (usize, [(u128, u128); 3], (u16, u16, u128));

/// Sets are known by their index. Every answer is `None` for one that is left to the twin.
#[pyclass(name = "Placements", module = "congruo._kernel", frozen)]
pub struct PyPlacements {
    field: Arc<Field>,
    placements: Vec<Option<Placement>>,
}

#[pymethods]
impl PyPlacements {
    #[new]
    fn new(py: Python, field: &PyField, blocks: Vec<Option<PyRef<PyBlock>>>) -> Self {
        let blocks: Vec<_> = blocks.iter().map(|it| it.as_ref().map(|block| &block.0)).collect();
        let points = blocks.iter().flatten().map(|block| block.points()).sum();
        let shares = released_for(py, points, || {
            cores::share(&blocks, points, |blocks| {
                let mut mapper = Mapper::new(Arc::clone(&field.0));
                blocks.iter().map(|&block| Placement::of(&mut mapper, block?)).collect::<Vec<_>>()
            })
        });
        Self { field: Arc::clone(&field.0), placements: shares.into_iter().flatten().collect() }
    }

    /// Each set's digest and hand, after this prefix.
    fn signatures(&self, prefix: &str) -> Vec<Option<String>> {
        self.placements.iter().map(|it| Some([prefix, &it.as_ref()?.text].concat())).collect()
    }

    fn pose(&self, index: usize) -> Option<Pose> {
        let (found, modulus) = (self.get(index)?, &self.field.modulus);
        let parts = [found.centroid, found.frame, found.mirror_frame];
        let parts = parts.map(|[x, y]| (modulus.value(x), modulus.value(y)));
        Some((found.symmetry_order, parts, found.heights.into()))
    }

    /// For sets whose signatures are equal, or mirrored if `reflected`.
    fn motion(&self, a: usize, b: usize, reflected: bool) -> Option<(Fractions, Fractions)> {
        motion::between(&self.field.modulus, self.get(a)?, self.get(b)?, reflected)
    }
}

impl PyPlacements {
    fn get(&self, index: usize) -> Option<&Placement> {
        self.placements.get(index)?.as_ref()
    }
}
