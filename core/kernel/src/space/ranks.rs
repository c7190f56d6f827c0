//! Moments of degree 4, and the ranks that they give: the twin of `congruo.auto.space.ranks`.

use super::vectors::{Vector, dot, minus};
use crate::block::{Block, Run};
use crate::field::{Field, Mapper};
use crate::modular::{Element, Modulus};

/// A value for each of x⁴, x³y, x³z, x²y², … z⁴.
pub type Quartic = [Element; 15];

const MULTINOMIALS: [u128; 15] = [1, 4, 4, 6, 12, 6, 4, 12, 12, 4, 1, 4, 6, 4, 1];

pub struct Ranks {
    pub centroid: Vector,
    pub quartic: Quartic,
}

impl Ranks {
    pub fn of_block(mapper: &mut Mapper, block: &Block, centroid: &Vector) -> Self {
        let mut quartic = [Element::ZERO; 15];
        block.runs().for_each(|run| add_moments(&mut quartic, mapper, centroid, run));
        let modulus = &mapper.field.modulus;
        for (sum, multiple) in quartic.iter_mut().zip(MULTINOMIALS) {
            *sum = modulus.mul(*sum, modulus.element(multiple));
        }
        Self { centroid: *centroid, quartic }
    }

    pub fn of(&self, field: &Field, u: &Vector, label_hash: Element) -> u64 {
        let modulus = &field.modulus;
        let key = [dot(modulus, u, u), dot(modulus, &self.quartic, &monomials(modulus, u))];
        hashed(field, &[key[0], key[1], label_hash].map(|it| modulus.value(it)), b"congruo.rank")
    }
}

pub fn add_moments(sums: &mut Quartic, mapper: &mut Mapper, centroid: &Vector, run: Run) {
    let mut unweighted = [Element::ZERO; 15];
    for numbers in run.numbers().as_chunks::<3>().0 {
        let point = mapper.point(numbers);
        let modulus = &mapper.field.modulus;
        let terms = monomials(modulus, &minus(modulus, &point, centroid));
        for (sum, term) in unweighted.iter_mut().zip(terms) {
            *sum = modulus.add(*sum, term);
        }
    }
    let modulus = &mapper.field.modulus;
    let weight = modulus.signed(run.weight);
    for (sum, term) in sums.iter_mut().zip(unweighted) {
        *sum = modulus.add(*sum, modulus.mul(weight, term));
    }
}

pub fn hashed(field: &Field, residues: &[u128], person: &[u8]) -> u64 {
    let mut state = blake2b_simd::Params::new().hash_length(8).personal(person).to_state();
    state.update(&field.label_key);
    for residue in residues {
        state.update(&residue.to_le_bytes());
    }
    u64::from_le_bytes(state.finalize().as_bytes().as_chunks::<8>().0[0])
}

#[rustfmt::skip]
fn monomials(modulus: &Modulus, &[x, y, z]: &Vector) -> Quartic {
    let product = |(a, b)| modulus.mul(a, b);
    let [xx, xy, xz, yy, yz, zz] = [(x, x), (x, y), (x, z), (y, y), (y, z), (z, z)].map(product);
    [
        (xx, xx), (xx, xy), (xx, xz), (xx, yy), (xx, yz), (xx, zz),
        (xy, yy), (xy, yz), (xy, zz), (xz, zz),
        (yy, yy), (yy, yz), (yy, zz), (yz, zz), (zz, zz),
    ].map(product)
}
