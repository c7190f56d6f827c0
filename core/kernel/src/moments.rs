//! Raw moments, to degree 4 in 2D and degree 3 in 3D, in the order in which they are stored.

use crate::field::Field;
use crate::modular::{Element, Modulus, ProductSum};
use crate::tile::Tile;

/// Each monomial of degree 2 or more, in stored order, as an earlier monomial times an axis.
#[rustfmt::skip]
const STEPS_2D: [(usize, usize); 12] = [
    (0, 0), (0, 1), (1, 1),
    (2, 0), (2, 1), (3, 1), (4, 1),
    (5, 0), (5, 1), (6, 1), (7, 1), (8, 1),
];
#[rustfmt::skip]
const STEPS_3D: [(usize, usize); 16] = [
    (0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2),
    (3, 0), (3, 1), (3, 2), (4, 1), (4, 2), (5, 2), (6, 1), (6, 2), (7, 2), (8, 2),
];
/// The monomials of degree 4 again, each as two of degree 2.
const QUARTIC_FACTORS: [(usize, usize); 5] = [(2, 2), (2, 3), (2, 4), (3, 4), (4, 4)];
/// Among the monomials of 2D.
const FIRST_QUARTIC: usize = 9;
pub const MOST_MOMENTS: usize = 3 + STEPS_3D.len();
/// Exponents are below 5, so a monomial has a place in a cube of that side.
const STRIDES: [usize; 3] = [1, 5, 25];

pub type Moments = [Element; MOST_MOMENTS];

pub const fn moment_count(dimension: usize) -> usize {
    dimension + steps(dimension).len()
}

const fn steps(dimension: usize) -> &'static [(usize, usize)] {
    if dimension == 2 { &STEPS_2D } else { &STEPS_3D }
}

/// Every monomial, from those of degree 1 and a way to multiply one by an axis.
#[inline(always)]
fn monomials<T: Copy + Default, const D: usize>(
    linear: [T; D],
    times: impl Fn(T, usize) -> T,
) -> [T; MOST_MOMENTS] {
    let mut terms = [T::default(); MOST_MOMENTS];
    terms[..D].copy_from_slice(&linear);
    for (index, &(earlier, axis)) in steps(D).iter().enumerate() {
        terms[D + index] = times(terms[earlier], axis);
    }
    terms
}

/// A weight of `None` is 1.
#[inline(always)]
pub fn of_point<const D: usize>(
    modulus: &Modulus,
    point: [Element; D],
    weight: Option<Element>,
) -> Moments {
    let linear = point.map(|z| weight.map_or(z, |weight| modulus.mul(weight, z)));
    monomials(linear, |term, axis| modulus.mul(term, point[axis]))
}

/// The moments of many points that fit no tile, each of weight 1.
#[derive(Default)]
pub struct PointSums<const D: usize> {
    /// Of degree 1 and 2.
    low: [Element; 9],
    /// Of higher degree. No other monomial is made from these, so they need not be reduced yet.
    high: [ProductSum; 10],
}

impl<const D: usize> PointSums<D> {
    const LOW: usize = D + D * (D + 1) / 2;

    #[inline(always)]
    pub fn add(&mut self, modulus: &Modulus, point: [Element; D]) {
        let (quadratic, higher) = steps(D).split_at(Self::LOW - D);
        let mut terms = [Element::ZERO; 9];
        terms[..D].copy_from_slice(&point);
        for (term, &(first, second)) in terms[D..].iter_mut().zip(quadratic) {
            *term = modulus.mul(point[first], point[second]);
        }
        for (sum, &term) in self.low.iter_mut().zip(&terms[..Self::LOW]) {
            *sum = modulus.add(*sum, term);
        }
        for (index, (sum, &step)) in self.high.iter_mut().zip(higher).enumerate() {
            let quartic = (Self::LOW + index).checked_sub(FIRST_QUARTIC).filter(|_| D == 2);
            let (first, second) = quartic.map_or(step, |at| QUARTIC_FACTORS[at]);
            sum.add(terms[first], terms[second]);
        }
    }

    pub fn total(&self, modulus: &Modulus) -> Moments {
        std::array::from_fn(|index| match index.checked_sub(Self::LOW) {
            None => self.low[index],
            Some(at) => self.high.get(at).map_or(Element::ZERO, |sum| sum.total(modulus)),
        })
    }
}

/// The moments of the offsets, moved to the origin and scaled.
pub fn of_tile<const D: usize>(field: &Field, tile: &Tile, weight: i128) -> Moments {
    let modulus = &field.modulus;
    let offsets = offset_sums::<D>(tile).map(|sum| modulus.wide(sum.high.into(), sum.low));
    let origin = std::array::from_fn(|axis| modulus.signed(tile.columns[axis].origin.into()));
    let whole = shifted::<D>(modulus, modulus.element(tile.points() as u128), &offsets, origin);
    let unit = field.tenths(tile.scale);
    let linear = [modulus.mul(modulus.signed(weight), unit); D];
    let scales = monomials(linear, |term, _| modulus.mul(term, unit));
    std::array::from_fn(|index| modulus.mul(scales[index], whole[index]))
}

/// The moments of the same points after a shift, as in a table of differences along each axis.
pub fn shifted<const D: usize>(
    modulus: &Modulus,
    count: Element,
    moments: &Moments,
    shift: [Element; D],
) -> Moments {
    let places = monomials::<_, D>(std::array::from_fn(|i| STRIDES[i]), |at, i| at + STRIDES[i]);
    let places = &places[..moment_count(D)];
    let mut cube = [Element::ZERO; 5 * STRIDES[2]];
    cube[0] = count;
    places.iter().zip(moments).for_each(|(&place, &moment)| cube[place] = moment);
    for (step, stride) in shift.into_iter().zip(STRIDES) {
        for done in 0..4 {
            for &place in places.iter().rev().filter(|&place| place / stride % 5 > done) {
                cube[place] = modulus.add(cube[place], modulus.mul(step, cube[place - stride]));
            }
        }
    }
    std::array::from_fn(|index| places.get(index).map_or(Element::ZERO, |&place| cube[place]))
}

/// `high · 2^128 + low`.
#[derive(Clone, Copy, Default)]
struct WideSum {
    high: u64,
    low: u128,
}

impl WideSum {
    #[inline(always)]
    fn add(&mut self, term: u128) {
        let (low, carry) = self.low.overflowing_add(term);
        *self = Self { high: self.high + u64::from(carry), low };
    }
}

fn offset_sums<const D: usize>(tile: &Tile) -> [WideSum; MOST_MOMENTS] {
    let columns = tile.offsets::<D>();
    let mut sums = [WideSum::default(); MOST_MOMENTS];
    for index in 0..tile.points() {
        let point = columns.map(|column| u128::from(column[index]));
        let terms = monomials(point, |term, axis| term * point[axis]);
        for (place, (sum, &term)) in sums.iter_mut().zip(&terms[..moment_count(D)]).enumerate() {
            // Below degree 4 a term has at most 96 bits, so a tile's sum cannot carry.
            if D == 2 && place >= FIRST_QUARTIC { sum.add(term) } else { sum.low += term }
        }
    }
    sums
}
