//! Signs small sets whole: the twin of `congruo.auto.sign`, which explains the method.
//!
//! `None` anywhere means that the set is left to the twin.

use std::fmt::Write;
use std::sync::Arc;

use crate::block::Block;
use crate::field::{Field, Mapper};
use crate::fingerprint::Fingerprints;
use crate::heights::Heights;
use crate::modular::{Element, inverse_of_word};
use crate::space::vectors::{Vector, plus};
use crate::sums::Sums;
use crate::tally::Tally;
use crate::{plane, space};

/// Two vectors. In the plane, the first holds a Gaussian number, and the other parts are zero.
pub type Frame = [Vector; 2];

pub struct Pose {
    pub dimension: usize,
    pub centroid: Vector,
    pub frame: Frame,
    pub mirror_frame: Frame,
    pub heights: Heights,
}

/// A set's frames and its mirror image's, each with the way from the centroid to its probe.
pub struct Frames {
    pub own: Vec<(Frame, Vector)>,
    pub mirrored: Vec<(Frame, Vector)>,
    /// Whether infinitely many rotations fix the set.
    pub spins_freely: bool,
    /// Those that the twin takes to find them.
    pub passes: usize,
}

pub struct Placement {
    /// The signature's digest and hand.
    pub text: String,
    pub symmetry_order: usize,
    pub passes: usize,
    pub pose: Pose,
}

impl Placement {
    pub fn of(mapper: &mut Mapper, block: &Block) -> Option<Self> {
        if block.runs().any(|run| run.weight < 0) {
            return None;
        }
        let (field, dimension) = (Arc::clone(&mapper.field), block.dimension);
        let modulus = &field.modulus;
        let mut sums = Sums::new(modulus);
        sums.absorb(mapper, block);
        let count = u64::try_from(sums.count).ok().filter(|_| !sums.saw_strays)?;
        let share = modulus.element(inverse_of_word(count, modulus.prime)?);
        let mut centroid = [Element::ZERO; 3];
        (0..dimension).for_each(|axis| centroid[axis] = modulus.mul(sums.moments[axis], share));

        let Frames { own, mirrored, spins_freely, passes } = match dimension {
            2 => plane::frames::of(mapper, block, &sums, [centroid[0], centroid[1]]),
            _ => space::frames::of(mapper, block, &centroid),
        }?;
        let probes = own.iter().chain(&mirrored).map(|(_, way)| plus(modulus, &centroid, way));
        let mut tally = Fingerprints::new(modulus, probes.collect());
        tally.absorb(mapper, block);

        // Without deletes there is nothing to divide by.
        let values = tally
            .products
            .iter()
            .map(|it| if it.zeros == 0 { modulus.value(it.numerator) } else { 0 });
        let values: Vec<_> = values.collect();
        let least = |values: &[u128], frames: &[(Frame, Vector)]| {
            let choices = values.iter().copied().zip(frames.iter().map(|&(frame, _)| frame));
            let as_integers = |frame: Frame| frame.map(|it| it.map(|part| modulus.value(part)));
            choices.min_by_key(|&(value, frame)| (value, as_integers(frame)))
        };
        let (own_values, mirror_values) = values.split_at(own.len());
        let (value, frame) = least(own_values, &own)?;
        let (mirror_value, mirror_frame) = least(mirror_values, &mirrored)?;
        let invariant = |frame, value| match dimension {
            2 => vec![value],
            _ => [&space::frames::products(modulus, frame)[..], &[value]].concat(),
        };
        let invariants = [invariant(&frame, value), invariant(&mirror_frame, mirror_value)];
        let symmetries = own_values.iter().filter(|&&it| it == value).count();
        Some(Self {
            text: text(&field, dimension, count, invariants),
            symmetry_order: if spins_freely { 0 } else { symmetries },
            passes: passes + 2,
            pose: Pose { dimension, centroid, frame, mirror_frame, heights: sums.heights },
        })
    }
}

/// The twin of `congruo.protocol.signature.signature_text`, after the seed's id.
fn text(field: &Field, dimension: usize, count: u64, [own, mirrored]: [Vec<u128>; 2]) -> String {
    const BASE32: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";
    let mut message = format!("{dimension},{count:x}");
    for number in (&own).min(&mirrored).iter().chain((&own).max(&mirrored)) {
        // Writing to a string cannot fail.
        let _ = write!(message, ",{number:x}");
    }
    let mut hash = blake2b_simd::Params::new();
    let digest = hash
        .hash_length(20)
        .key(&field.label_key)
        .personal(b"congruo.sign")
        .hash(message.as_bytes());
    let letters = digest.as_bytes().chunks(5).flat_map(|bytes| {
        let bits = bytes.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        (0..8).rev().map(move |place| char::from(BASE32[(bits >> (5 * place) & 31) as usize]))
    });
    let hand = match own.cmp(&mirrored) {
        std::cmp::Ordering::Less => 'l',
        std::cmp::Ordering::Equal => 's',
        std::cmp::Ordering::Greater => 'r',
    };
    letters.chain(['-', hand]).collect()
}
