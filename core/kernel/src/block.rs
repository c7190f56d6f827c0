//! Points of one dimension, in their order, in runs that share a weight and a label.

use std::borrow::Cow;

use crate::number::Number;
use crate::tile::{MOST_POINTS, Tile};

/// Points that share a weight and a label.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub points: Points<'a>,
    pub weight: i128,
    pub label: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub enum Points<'a> {
    Loose(&'a [Number]),
    Tiled(&'a Tile),
}

impl<'a> Run<'a> {
    #[inline]
    pub fn new(numbers: &'a [Number], weight: i128, label: Option<&'a str>) -> Self {
        Self { points: Points::Loose(numbers), weight, label }
    }

    pub fn numbers(self) -> Cow<'a, [Number]> {
        match self.points {
            Points::Loose(numbers) => numbers.into(),
            Points::Tiled(tile) => tile.numbers().collect(),
        }
    }

    pub fn len(self, dimension: usize) -> usize {
        match self.points {
            Points::Loose(numbers) => numbers.len() / dimension,
            Points::Tiled(tile) => tile.points(),
        }
    }

    /// The same points, no more of them at a time than a tile holds.
    pub fn slices(self, dimension: usize) -> impl Iterator<Item = Self> {
        let (loose, tiled) = match self.points {
            Points::Loose(numbers) => (numbers, None),
            Points::Tiled(_) => (&[][..], Some(self)),
        };
        let slices = loose.chunks(MOST_POINTS * dimension);
        slices.map(move |numbers| Self::new(numbers, self.weight, self.label)).chain(tiled)
    }
}

enum Place {
    Loose { start: usize, end: usize },
    Tiled(Tile),
}

struct StoredRun {
    place: Place,
    weight: i128,
    label: Option<Box<str>>,
}

pub struct Block {
    pub dimension: usize,
    points: usize,
    numbers: Vec<Number>,
    runs: Vec<StoredRun>,
}

impl Block {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, points: 0, numbers: Vec::new(), runs: Vec::new() }
    }

    pub fn points(&self) -> usize {
        self.points
    }

    #[inline]
    pub fn push(&mut self, run: Run) {
        let start = self.numbers.len();
        self.numbers.extend_from_slice(&run.numbers());
        self.points += run.len(self.dimension);
        self.note_run(start, run.weight, run.label);
    }

    /// One point, unless `read` fails. That appends its numbers, and returns its label.
    #[inline(always)]
    pub fn try_push<'a>(
        &mut self,
        weight: i128,
        read: impl FnOnce(&mut Vec<Number>) -> Option<Option<&'a str>>,
    ) -> bool {
        let start = self.numbers.len();
        let Some(label) = read(&mut self.numbers) else {
            self.numbers.truncate(start);
            return false;
        };
        self.points += 1;
        self.note_run(start, weight, label);
        true
    }

    /// For the numbers from `start` on.
    #[inline(always)]
    fn note_run(&mut self, start: usize, weight: i128, label: Option<&str>) {
        let end = self.numbers.len();
        match self.runs.last_mut() {
            _ if start == end => {}
            Some(StoredRun { place: Place::Loose { end: last_end, .. }, weight: w, label: l })
                if *w == weight && l.as_deref() == label =>
            {
                *last_end = end
            }
            _ => self.runs.push(StoredRun {
                place: Place::Loose { start, end },
                weight,
                label: label.map(Box::from),
            }),
        }
    }

    /// Points of weight 1, without labels.
    pub fn push_tile(&mut self, tile: Tile) {
        self.points += tile.points();
        self.runs.push(StoredRun { place: Place::Tiled(tile), weight: 1, label: None });
    }

    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        self.runs.iter().map(|run| Run {
            points: match &run.place {
                &Place::Loose { start, end } => Points::Loose(&self.numbers[start..end]),
                Place::Tiled(tile) => Points::Tiled(tile),
            },
            weight: run.weight,
            label: run.label.as_deref(),
        })
    }

    pub fn total_weight(&self) -> i128 {
        self.runs().map(|run| run.weight * run.len(self.dimension) as i128).sum()
    }
}
