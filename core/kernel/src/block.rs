//! Points of one dimension, stored flat, in runs that share a weight and a label.

use crate::number::Number;

/// Points that share a weight and a label.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub numbers: &'a [Number],
    pub weight: i128,
    pub label: Option<&'a str>,
}

struct RunEnd {
    end: usize,
    weight: i128,
    label: Option<Box<str>>,
}

pub struct Block {
    pub dimension: usize,
    numbers: Vec<Number>,
    runs: Vec<RunEnd>,
}

impl Block {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, numbers: Vec::new(), runs: Vec::new() }
    }

    pub fn points(&self) -> usize {
        self.numbers.len() / self.dimension
    }

    pub fn push(&mut self, run: Run) {
        if run.numbers.is_empty() {
            return;
        }
        self.numbers.extend_from_slice(run.numbers);
        let end = self.numbers.len();
        match self.runs.last_mut() {
            Some(last) if last.weight == run.weight && last.label.as_deref() == run.label => {
                last.end = end;
            }
            _ => {
                self.runs.push(RunEnd { end, weight: run.weight, label: run.label.map(Box::from) })
            }
        }
    }

    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        let mut start = 0;
        self.runs.iter().map(move |run| Run {
            numbers: &self.numbers[std::mem::replace(&mut start, run.end)..run.end],
            weight: run.weight,
            label: run.label.as_deref(),
        })
    }
}
