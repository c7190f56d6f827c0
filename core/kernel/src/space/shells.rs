//! Sorts points into a recovery table for each level: the twin of `congruo.auto.space.shells`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ranks::Ranks;
use super::recovery::RecoveryTable;
use super::vectors::{Vector, ZERO, cross, minus};
use crate::block::Run;
use crate::field::Mapper;

pub struct Sieve {
    pub mapper: Mapper,
    pub ranks: Ranks,
    /// Points on this axis are left out. Without one, those on the centroid are.
    pub axis: Option<Vector>,
    pub width: u32,
    pub only: Option<u32>,
    pub tables: BTreeMap<u32, RecoveryTable>,
}

impl Sieve {
    pub fn add(&mut self, run: Run) {
        let field = Arc::clone(&self.mapper.field);
        let modulus = &field.modulus;
        let label_hash = self.mapper.label_hash(run.label);
        for numbers in run.numbers().as_chunks::<3>().0 {
            let u = minus(modulus, &self.mapper.point(numbers), &self.ranks.centroid);
            if self.axis.map_or(u, |axis| cross(modulus, &u, &axis)) == ZERO {
                continue;
            }
            let level = u64::BITS - self.ranks.of(&field, &u, label_hash).leading_zeros();
            if self.only.is_none_or(|only| only == level) {
                let item = [u[0], u[1], u[2], label_hash].map(|it| modulus.value(it));
                self.tables.entry(level).or_default().add(&field, self.width, item, run.weight);
            }
        }
    }
}
