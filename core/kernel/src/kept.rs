//! A few distinct points, each with its net weight, in the order in which they came.

use crate::block::{Block, Run};
use crate::number::Number;

pub const MOST_KEPT: usize = 64;

pub struct KeptPoint {
    /// Canonical. A 2D point leaves the last one zero.
    pub numbers: [Number; 3],
    pub weight: i128,
    pub label: Option<Box<str>>,
}

impl KeptPoint {
    pub fn run(&self, dimension: usize) -> Run<'_> {
        Run::new(&self.numbers[..dimension], self.weight, self.label.as_deref())
    }
}

pub fn net(kept: &mut Vec<KeptPoint>, point: &[Number], weight: i128, label: Option<&str>) {
    let mut numbers = [Number::ZERO; 3];
    numbers.iter_mut().zip(point).for_each(|(kept, number)| *kept = number.canonical());
    let same = |other: &KeptPoint| other.numbers == numbers && other.label.as_deref() == label;
    match kept.iter().position(same) {
        Some(index) if kept[index].weight == -weight => drop(kept.remove(index)),
        Some(index) => kept[index].weight += weight,
        None => kept.push(KeptPoint { numbers, weight, label: label.map(Box::from) }),
    }
}

/// `None` once there are too many.
pub fn of_block(block: &Block) -> Option<Vec<KeptPoint>> {
    let mut kept = Vec::new();
    for run in block.runs() {
        for point in run.numbers().chunks_exact(block.dimension) {
            net(&mut kept, point, run.weight, run.label);
            if kept.len() > MOST_KEPT {
                return None;
            }
        }
    }
    Some(kept)
}
