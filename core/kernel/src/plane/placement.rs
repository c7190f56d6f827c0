//! A set's least fingerprint over its frames, which its signature digests, and its pose.

use std::sync::Arc;

use super::anchor::Anchor;
use super::gaussian::{self, Gaussian, conjugate, plus, times};
use crate::block::Block;
use crate::field::{Field, Mapper};
use crate::fingerprint::Fingerprints;
use crate::heights::Heights;
use crate::modular::{Element, inverse_of_word};
use crate::sums::Sums;
use crate::tally::Tally;

pub struct Placement {
    /// The signature's digest and hand.
    pub text: String,
    pub symmetry_order: usize,
    pub centroid: Gaussian,
    pub frame: Gaussian,
    pub mirror_frame: Gaussian,
    pub heights: Heights,
}

impl Placement {
    pub fn of(mapper: &mut Mapper, block: &Block) -> Option<Self> {
        if block.dimension != 2 || block.runs().any(|run| run.weight < 0) {
            return None;
        }
        let field = Arc::clone(&mapper.field);
        let modulus = &field.modulus;
        let mut sums = Sums::new(modulus);
        sums.absorb(mapper, block);
        let count = u64::try_from(sums.count).ok().filter(|_| !sums.saw_strays)?;
        let share = modulus.element(inverse_of_word(count, modulus.prime)?);
        let centroid = [0, 1].map(|axis| modulus.mul(sums.moments[axis], share));

        let anchor = Anchor::among_moments(modulus, &sums, centroid);
        let [own, mirrored] = match &anchor {
            Some(anchor) => anchor.frames(modulus)?,
            None if is_all_at(mapper, block, centroid) => {
                [(); 2].map(|_| vec![gaussian::one(modulus)])
            }
            None => return None,
        };
        let offset = |&frame: &Gaussian| times(modulus, frame, [field.probe[0], field.probe[1]]);
        let offsets =
            own.iter().map(offset).chain(mirrored.iter().map(|it| conjugate(modulus, offset(it))));
        let probes =
            offsets.map(|it| plus(modulus, centroid, it)).map(|[x, y]| [x, y, Element::ZERO]);
        let mut tally = Fingerprints::new(modulus, probes.collect());
        tally.absorb(mapper, block);

        // Without deletes there is nothing to divide by.
        let values = tally
            .products
            .iter()
            .map(|it| if it.zeros == 0 { modulus.value(it.numerator) } else { 0 });
        let values: Vec<_> = values.collect();
        let least = |values: &[u128], frames: &[Gaussian]| {
            let choices = values.iter().copied().zip(frames.iter().copied());
            choices.min_by_key(|&(value, frame)| (value, gaussian::value(modulus, frame)))
        };
        let (own_values, mirror_values) = values.split_at(own.len());
        let (value, frame) = least(own_values, &own)?;
        let (mirror_value, mirror_frame) = least(mirror_values, &mirrored)?;
        Some(Self {
            text: text(&field, count, value, mirror_value),
            symmetry_order: anchor
                .map_or(0, |_| own_values.iter().filter(|&&it| it == value).count()),
            centroid,
            frame,
            mirror_frame,
            heights: sums.heights,
        })
    }
}

fn is_all_at(mapper: &mut Mapper, block: &Block, spot: Gaussian) -> bool {
    block.runs().all(|run| run.numbers().as_chunks().0.iter().all(|it| mapper.point(it) == spot))
}

/// The twin of `congruo.protocol.signature.signature_text`, after the seed's id.
fn text(field: &Field, count: u64, own: u128, mirrored: u128) -> String {
    const BASE32: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz234567";
    let message = format!("2,{count:x},{:x},{:x}", own.min(mirrored), own.max(mirrored));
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
