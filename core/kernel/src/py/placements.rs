//! Many small sets, signed at once.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::block::PyBlock;
use super::field::PyField;
use super::lock::released_for;
use super::pose::{self, PyMotion, PyPose};
use crate::cores;
use crate::field::{Field, Mapper};
use crate::motion::Motion;
use crate::placement::Placement;

/// The symmetry order, the passes and the pose.
type Facts<'py> = (usize, usize, PyPose<Bound<'py, PyTuple>>);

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

    fn facts<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Option<Facts<'py>>> {
        let Some(found) = self.get(index) else {
            return Ok(None);
        };
        let pose = pose::to_python(py, &self.field.modulus, &found.pose)?;
        Ok(Some((found.symmetry_order, found.passes, pose)))
    }

    /// Each set comes as its index and its block. The motion is confirmed in the `fresh` field.
    fn motion<'py>(
        &self,
        py: Python<'py>,
        a: (usize, PyRef<PyBlock>),
        b: (usize, PyRef<PyBlock>),
        reflected: bool,
        fresh: &PyField,
    ) -> PyResult<Option<PyMotion<'py>>> {
        let poses = [a.0, b.0].map(|index| Some(&self.get(index)?.pose));
        let holds = |motion: &Motion| motion.carries(&fresh.0, &a.1.0, &b.1.0);
        pose::motion(py, &self.field.modulus, poses, reflected, holds)
    }
}

impl PyPlacements {
    fn get(&self, index: usize) -> Option<&Placement> {
        self.placements.get(index)?.as_ref()
    }
}
