//! A tally accumulates something over points. They reach it in tiles if possible, on several cores.

use std::sync::Arc;

use crate::block::{Block, Points, Run};
use crate::cores;
use crate::field::{Field, Mapper};
use crate::modular::{Element, Modulus};
use crate::number::Number;
use crate::tile::{MOST_POINTS, Tile};

/// In each method `offset` is s − h(label).
pub trait Tally: Sized + Send + Sync {
    /// Returns false, and changes nothing, if a factor of the fingerprint is zero.
    fn add_tile<const D: usize>(
        &mut self,
        field: &Field,
        tile: &Tile,
        offset: Element,
        weight: i128,
    ) -> bool;

    fn add_points<const D: usize>(
        &mut self,
        mapper: &mut Mapper,
        points: &[[Number; D]],
        offset: Element,
        weight: i128,
    );

    /// A tally of the same kind that has seen no points.
    fn fresh(&self, modulus: &Modulus) -> Self;

    fn merge(&mut self, modulus: &Modulus, other: &Self);

    fn add(&mut self, mapper: &mut Mapper, dimension: usize, run: Run) {
        match dimension {
            2 => add_run::<2>(self, mapper, run),
            _ => add_run::<3>(self, mapper, run),
        }
    }

    fn absorb(&mut self, mapper: &mut Mapper, block: &Block) {
        let dimension = block.dimension;
        if block.points() <= MOST_POINTS {
            return block.runs().for_each(|run| self.add(mapper, dimension, run));
        }
        let field = &mapper.field;
        let runs: Vec<_> = block.runs().flat_map(|run| run.slices(dimension)).collect();
        let tallies = cores::share(&runs, block.points(), |runs| {
            let (mut tally, mut mapper) =
                (self.fresh(&field.modulus), Mapper::new(Arc::clone(field)));
            runs.iter().for_each(|&run| tally.add(&mut mapper, dimension, run));
            tally
        });
        tallies.iter().for_each(|tally| self.merge(&field.modulus, tally));
    }
}

fn add_run<const D: usize>(tally: &mut impl Tally, mapper: &mut Mapper, run: Run) {
    let offset = mapper.offset(run.label);
    for run in run.slices(D) {
        let mut add = |tile: &Tile| tally.add_tile::<D>(&mapper.field, tile, offset, run.weight);
        let is_added = match run.points {
            Points::Loose(numbers) => Tile::of(numbers, D).is_some_and(|tile| add(&tile)),
            Points::Tiled(tile) => add(tile),
        };
        if !is_added {
            tally.add_points::<D>(mapper, run.numbers().as_chunks().0, offset, run.weight);
        }
    }
}
