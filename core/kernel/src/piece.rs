//! What one partition holds of one set: the twin of `congruo.sketch.piece` and `.live`.

use crate::backlog::Backlog;
use crate::block::Run;
use crate::field::Mapper;
use crate::number::Number;
use crate::parse::Event;
use crate::sums::Sums;

const KEPT_POINTS: usize = 64;

pub struct KeptPoint {
    /// Canonical. A 2D point leaves the last one zero.
    pub numbers: [Number; 3],
    pub weight: i128,
    pub label: Option<Box<str>>,
}

pub enum Part {
    Kept(Vec<KeptPoint>),
    Sums(Box<Backlog>),
}

impl Default for Part {
    fn default() -> Self {
        Self::Kept(Vec::new())
    }
}

impl Part {
    fn add(&mut self, mapper: &mut Mapper, dimension: usize, mut run: Run) {
        while let Self::Kept(kept) = self {
            let Some((point, rest)) = run.numbers.split_at_checked(dimension) else {
                return;
            };
            net(kept, Run { numbers: point, ..run });
            run.numbers = rest;
            if kept.len() > KEPT_POINTS {
                *self = Self::Sums(Box::new(backlog_of(kept, mapper, dimension)));
            }
        }
        if let Self::Sums(backlog) = self {
            backlog.add(mapper, run);
        }
    }
}

fn net(kept: &mut Vec<KeptPoint>, point: Run) {
    let mut numbers = [Number::ZERO; 3];
    numbers.iter_mut().zip(point.numbers).for_each(|(kept, number)| *kept = number.canonical());
    let same =
        |other: &KeptPoint| other.numbers == numbers && other.label.as_deref() == point.label;
    match kept.iter().position(same) {
        Some(index) if kept[index].weight == -point.weight => drop(kept.remove(index)),
        Some(index) => kept[index].weight += point.weight,
        None => kept.push(KeptPoint {
            numbers,
            weight: point.weight,
            label: point.label.map(Box::from),
        }),
    }
}

fn backlog_of(kept: &[KeptPoint], mapper: &mut Mapper, dimension: usize) -> Backlog {
    let mut backlog = Backlog::new(Sums::new(&mapper.field.modulus), dimension);
    for point in kept {
        let numbers = &point.numbers[..dimension];
        let run = Run { numbers, weight: point.weight, label: point.label.as_deref() };
        backlog.add(mapper, run);
    }
    backlog
}

#[derive(Default)]
pub struct Piece {
    /// The 2D part, then the 3D part.
    pub parts: [Part; 2],
    pub saw_deletes: bool,
    pub saw_labels: bool,
    pub origin: i64,
    pub start: i64,
    pub end: i64,
    pub accepted: i64,
    pub rejected: i64,
    pub began_at: Option<i64>,
    pub cleared_at: Option<i64>,
}

impl Piece {
    pub fn starting_at(offset: i64) -> Self {
        Self { origin: offset, start: offset, end: offset, ..Self::default() }
    }

    /// Counts one event. Few events need their timestamp, so it is fetched only for those.
    pub fn fold<E>(
        &mut self,
        mapper: &mut Mapper,
        event: &Event,
        numbers: &[Number],
        offset: i64,
        timestamp: impl FnOnce() -> Result<i64, E>,
    ) -> Result<(), E> {
        if event.weight == 0 {
            let cleared_at = Some(timestamp()?);
            *self = Self { origin: self.origin, cleared_at, ..Self::starting_at(offset) };
        } else if !numbers.is_empty() {
            if self.began_at.is_none() {
                self.began_at = Some(timestamp()?);
            }
            self.saw_deletes |= event.weight < 0;
            self.saw_labels |= event.label.is_some();
            let run = Run { numbers, weight: event.weight.into(), label: event.label };
            self.parts[event.dimension - 2].add(mapper, event.dimension, run);
        }
        self.accepted += 1;
        self.end = offset + 1;
        Ok(())
    }
}
