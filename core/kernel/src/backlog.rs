//! Sums that let single points wait until there are enough of them for a tile.

use crate::block::Run;
use crate::field::Mapper;
use crate::number::Number;
use crate::sums::Sums;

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
        if run.weight != 1 || run.label.is_some() || run.numbers.len() >= most {
            return self.sums.add(mapper, self.dimension, run);
        }
        // Copying so few by a call would cost more.
        run.numbers.iter().for_each(|&number| self.waiting.push(number));
        if self.waiting.len() >= most {
            self.sums(mapper);
        }
    }

    /// The sums of every point. An idle set then holds no memory for waiting ones.
    pub fn sums(&mut self, mapper: &mut Mapper) -> &Sums {
        let numbers = std::mem::take(&mut self.waiting);
        self.sums.add(mapper, self.dimension, Run { numbers: &numbers, weight: 1, label: None });
        &self.sums
    }
}
