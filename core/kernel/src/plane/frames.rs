//! The frames of a 2D set, where its moments give them or it lies on one spot.

use std::sync::Arc;

use super::anchor::Anchor;
use super::gaussian::{self, Gaussian, conjugate, times};
use crate::block::Block;
use crate::field::Mapper;
use crate::modular::Element;
use crate::placement::Frames;
use crate::space::vectors::ZERO;
use crate::sums::Sums;

pub fn of(mapper: &mut Mapper, block: &Block, sums: &Sums, centroid: Gaussian) -> Option<Frames> {
    let field = Arc::clone(&mapper.field);
    let modulus = &field.modulus;
    let anchor = Anchor::among_moments(modulus, sums, centroid);
    let [own, mirrored] = match &anchor {
        Some(anchor) => anchor.frames(modulus)?,
        None if is_all_at(mapper, block, centroid) => [(); 2].map(|_| vec![gaussian::one(modulus)]),
        None => return None,
    };
    let way = |frame| times(modulus, frame, [field.probe[0], field.probe[1]]);
    let padded = |[x, y]: Gaussian| [x, y, Element::ZERO];
    let both = |frame, way| ([padded(frame), ZERO], padded(way));
    Some(Frames {
        own: own.into_iter().map(|it| both(it, way(it))).collect(),
        mirrored: mirrored.into_iter().map(|it| both(it, conjugate(modulus, way(it)))).collect(),
        spins_freely: anchor.is_none(),
        passes: anchor.is_none().into(),
    })
}

fn is_all_at(mapper: &mut Mapper, block: &Block, spot: Gaussian) -> bool {
    block.runs().all(|run| run.numbers().as_chunks().0.iter().all(|it| mapper.point(it) == spot))
}
