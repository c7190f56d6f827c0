//! The pieces in memory, by partition and key, and which of them have changed.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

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
    /// A short key is stored inline, so that finding a set follows no pointer.
    pub key: SmallVec<[u8; 32]>,
    pub content: Content,
    changed: bool,
}

#[derive(Default)]
pub struct PieceTable {
    hasher: RandomState,
    places: HashTable<usize>,
    slots: Vec<Slot>,
    changed: Vec<usize>,
}

impl PieceTable {
    #[inline]
    pub fn find(&self, partition: i32, key: &[u8]) -> Option<usize> {
        let is_it = |&place: &usize| {
            let slot = &self.slots[place];
            slot.partition == partition && *slot.key == *key
        };
        self.places.find(self.hasher.hash_one((partition, key)), is_it).copied()
    }

    pub fn insert(&mut self, partition: i32, key: &[u8], content: Content) -> usize {
        let place = self.slots.len();
        self.slots.push(Slot { partition, key: key.into(), content, changed: false });
        let hash = |&place: &usize| {
            let slot = &self.slots[place];
            self.hasher.hash_one((slot.partition, &*slot.key))
        };
        self.places.insert_unique(hash(&place), place, hash);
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
            self.places.clear();
        }
    }
}
