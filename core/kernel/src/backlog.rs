//! Buffers a set's single points until there are enough to add to its sums as one tile.

use crate::block::{Points, Run};
use crate::field::Mapper;
use crate::number::{Compact, Number};
use crate::sums::Sums;
use crate::tally::Tally;

const MOST_WAITING: usize = 128;
/// In numbers. It spares a busy set its first few reallocations after each commit.
const FIRST_ROOM: usize = 64;

pub struct Backlog {
    /// Plain inserts, which the sums do not have yet.
    waiting: Vec<Compact>,
    dimension: usize,
    /// Out of line, so that a point which only waits touches less memory.
    sums: Box<Sums>,
}

impl Backlog {
    pub fn new(sums: Sums, dimension: usize) -> Self {
        Self { waiting: Vec::new(), dimension, sums: Box::new(sums) }
    }

    #[inline]
    pub fn add(&mut self, mapper: &mut Mapper, run: Run) {
        let most = MOST_WAITING * self.dimension;
        match run {
            Run { points: Points::Loose(numbers), weight: 1, label: None }
                if numbers.len() < most && numbers.iter().all(|it| it.compact().is_some()) =>
            {
                if self.waiting.capacity() == 0 {
                    self.waiting.reserve(FIRST_ROOM);
                }
                self.waiting.extend(numbers.iter().filter_map(|it| it.compact()));
            }
            _ => self.sums.add(mapper, self.dimension, run),
        }
        if self.waiting.len() >= most {
            self.catch_up(mapper);
        }
    }

    /// The sums of every point. An idle set then holds no memory for waiting ones.
    pub fn sums(&mut self, mapper: &mut Mapper) -> &Sums {
        self.catch_up(mapper);
        self.waiting = Vec::new();
        &self.sums
    }

    fn catch_up(&mut self, mapper: &mut Mapper) {
        let numbers: Vec<_> = self.waiting.drain(..).map(Number::from).collect();
        self.sums.add(mapper, self.dimension, Run::new(&numbers, 1, None));
    }
}
