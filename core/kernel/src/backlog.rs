//! Sums that let single points wait until there are enough of them for a tile.

use crate::block::{Points, Run};
use crate::field::Mapper;
use crate::number::Number;
use crate::sums::Sums;
use crate::tally::Tally;

const MOST_WAITING: usize = 128;

pub struct Backlog {
    /// Plain inserts, which the sums do not have yet.
    waiting: Vec<Number>,
    dimension: usize,
    sums: Sums,
}

impl Backlog {
    pub fn new(sums: Sums, dimension: usize) -> Self {
        Self { waiting: Vec::new(), dimension, sums }
    }

    #[inline]
    pub fn add(&mut self, mapper: &mut Mapper, run: Run) {
        let most = MOST_WAITING * self.dimension;
        match run {
            Run { points: Points::Loose(numbers), weight: 1, label: None }
                if numbers.len() < most =>
            {
                self.waiting.extend_from_slice(numbers);
            }
            _ => self.sums.add(mapper, self.dimension, run),
        }
        if self.waiting.len() >= most {
            self.sums(mapper);
        }
    }

    /// The sums of every point. An idle set then holds no memory for waiting ones.
    pub fn sums(&mut self, mapper: &mut Mapper) -> &Sums {
        let numbers = std::mem::take(&mut self.waiting);
        self.sums.add(mapper, self.dimension, Run::new(&numbers, 1, None));
        &self.sums
    }
}
