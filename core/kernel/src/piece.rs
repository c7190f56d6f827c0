//! What one partition holds of one set: the twin of `congruo.sketch.piece` and `.live`.

use crate::backlog::Backlog;
use crate::field::Mapper;
use crate::kept::{self, KeptPoint, MOST_KEPT};
use crate::number::Number;
use crate::parse::Event;
use crate::sums::Sums;

pub enum Part {
    Kept(Vec<KeptPoint>),
    Sums(Backlog),
}

impl Default for Part {
    fn default() -> Self {
        Self::Kept(Vec::new())
    }
}

impl Part {
    #[inline]
    fn add(&mut self, mapper: &mut Mapper, event: &Event, mut numbers: &[Number]) {
        let dimension = event.dimension;
        while let Self::Kept(kept) = self {
            let Some(point) = numbers.split_off(..dimension) else {
                return;
            };
            kept::net(kept, point, event.weight.into(), event.label.as_deref());
            if kept.len() > MOST_KEPT {
                let mut backlog = Backlog::new(Sums::new(&mapper.field.modulus), dimension);
                kept.iter().for_each(|point| backlog.add(mapper, point.run(dimension)));
                *self = Self::Sums(backlog);
            }
        }
        if let Self::Sums(backlog) = self {
            backlog.add(mapper, event.run(numbers));
        }
    }
}

#[derive(Default)]
pub struct Piece {
    /// The 2D part, then the 3D part.
    pub parts: [Part; 2],
    pub saw_deletes: bool,
    pub saw_labels: bool,
    pub first_offset: i64,
    pub start: i64,
    pub end: i64,
    pub accepted: i64,
    pub rejected: i64,
    pub began_at: Option<i64>,
    pub cleared_at: Option<i64>,
}

impl Piece {
    pub fn starting_at(offset: i64) -> Self {
        Self { first_offset: offset, start: offset, end: offset, ..Self::default() }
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
            *self =
                Self { first_offset: self.first_offset, cleared_at, ..Self::starting_at(offset) };
        } else if !numbers.is_empty() {
            if self.began_at.is_none() {
                self.began_at = Some(timestamp()?);
            }
            self.saw_deletes |= event.weight < 0;
            self.saw_labels |= event.label.is_some();
            self.parts[event.dimension - 2].add(mapper, event, numbers);
        }
        self.accepted += 1;
        self.end = offset + 1;
        Ok(())
    }
}
