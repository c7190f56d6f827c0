//! The pieces in memory, by partition and key, and which of them have changed.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::field::{Field, Mapper};
use crate::piece::Piece;
use crate::row;

pub enum Content {
    Piece(Piece),
    /// A row with numbers too long for the kernel, whose events the twin folds.
    Foreign(Box<[u8]>),
}

impl Content {
    pub fn of(row: &[u8], field: &Field) -> Self {
        row::decode(row, field).map_or_else(|| Self::Foreign(row.into()), Self::Piece)
    }

    pub fn encode(&mut self, mapper: &mut Mapper, out: &mut Vec<u8>) {
        out.clear();
        match self {
            Self::Piece(piece) => row::encode(piece, mapper, out),
            Self::Foreign(row) => out.extend_from_slice(row),
        }
    }
}

pub struct Slot {
    pub partition: i32,
    pub key: Box<[u8]>,
    pub content: Content,
    changed: bool,
}

#[derive(Default)]
pub struct Table {
    places: BTreeMap<i32, HashMap<Box<[u8]>, usize>>,
    slots: Vec<Slot>,
    changed: Vec<usize>,
}

impl Table {
    #[inline]
    pub fn find(&self, partition: i32, key: &[u8]) -> Option<usize> {
        self.places.get(&partition)?.get(key).copied()
    }

    pub fn insert(&mut self, partition: i32, key: &[u8], content: Content) -> usize {
        let place = self.slots.len();
        self.places.entry(partition).or_default().insert(key.into(), place);
        self.slots.push(Slot { partition, key: key.into(), content, changed: false });
        place
    }

    pub fn content(&mut self, place: usize) -> &mut Content {
        &mut self.slots[place].content
    }

    #[inline]
    pub fn change(&mut self, place: usize) -> &mut Content {
        let slot = &mut self.slots[place];
        if !std::mem::replace(&mut slot.changed, true) {
            self.changed.push(place);
        }
        &mut slot.content
    }

    pub fn changes(&self) -> usize {
        self.changed.len()
    }

    /// Visits each changed slot, then forgets every slot if there are more than `keep`.
    pub fn drain(&mut self, keep: usize, mut visit: impl FnMut(&mut Slot)) {
        for place in self.changed.drain(..) {
            self.slots[place].changed = false;
            visit(&mut self.slots[place]);
        }
        if self.slots.len() > keep {
            self.slots.clear();
            self.places.values_mut().for_each(HashMap::clear);
        }
    }
}
