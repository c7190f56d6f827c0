//! F(r) = Π (s − h(label) − |r − z|²)^weight: the twin of `congruo.sketch.fingerprint`.
//!
//! In a tile z = (o + u)/q, so with ρ = q·r − o a factor times q² is c + 2ρ·u − |u|², where
//! c = q²(s − h) − |ρ|². That takes only products of a field element with a small whole number.

use crate::field::{Field, Mapper};
use crate::modular::{Element, Modulus};
use crate::number::{Number, power_of_ten};
use crate::tally::Tally;
use crate::tile::Tile;

/// A product that factors can be taken out of, with zero factors counted apart.
#[derive(Clone, Copy)]
pub struct Product {
    pub numerator: Element,
    pub denominator: Element,
    pub zeros: i128,
}

impl Product {
    pub fn new(modulus: &Modulus) -> Self {
        Self { numerator: modulus.one, denominator: modulus.one, zeros: 0 }
    }

    #[inline(always)]
    pub fn multiply(&mut self, modulus: &Modulus, factor: Element, weight: i128) {
        if factor == Element::ZERO {
            self.zeros += weight;
            return;
        }
        let side = if weight > 0 { &mut self.numerator } else { &mut self.denominator };
        *side = modulus.mul(*side, modulus.pow(factor, weight.unsigned_abs()));
    }

    pub fn merge(&mut self, modulus: &Modulus, other: &Self) {
        self.numerator = modulus.mul(self.numerator, other.numerator);
        self.denominator = modulus.mul(self.denominator, other.denominator);
        self.zeros += other.zeros;
    }
}

/// The products at several probes.
pub struct Fingerprints {
    pub products: Vec<Product>,
    probes: Vec<[Element; 3]>,
}

impl Fingerprints {
    pub fn new(modulus: &Modulus, probes: Vec<[Element; 3]>) -> Self {
        Self { products: vec![Product::new(modulus); probes.len()], probes }
    }
}

impl Tally for Fingerprints {
    fn add_tile<const D: usize>(
        &mut self,
        field: &Field,
        tile: &Tile,
        offset: Element,
        weight: i128,
    ) -> bool {
        let at = |probe| of_tile::<D>(field, tile, offset, probe);
        let Some(values) = self.probes.iter().map(at).collect::<Option<Vec<_>>>() else {
            return false;
        };
        for (value, product) in values.into_iter().zip(&mut self.products) {
            product.multiply(&field.modulus, value, weight);
        }
        true
    }

    fn add_points<const D: usize>(
        &mut self,
        mapper: &mut Mapper,
        points: &[[Number; D]],
        offset: Element,
        weight: i128,
    ) {
        for point in points {
            let (point, field) = (mapper.point(point), &mapper.field);
            for (probe, product) in self.probes.iter().zip(&mut self.products) {
                product.multiply(&field.modulus, field.factor(offset, probe, &point), weight);
            }
        }
    }

    fn fresh(&self, modulus: &Modulus) -> Self {
        Self::new(modulus, self.probes.clone())
    }

    fn merge(&mut self, modulus: &Modulus, other: &Self) {
        for (ours, theirs) in self.products.iter_mut().zip(&other.products) {
            ours.merge(modulus, theirs);
        }
    }
}

/// The product of a tile's factors, or `None` if one of them is zero.
pub fn of_tile<const D: usize>(
    field: &Field,
    tile: &Tile,
    offset: Element,
    probe: &[Element; 3],
) -> Option<Element> {
    let modulus = &field.modulus;
    let q = modulus.element(power_of_ten(tile.scale));
    let mut constant = modulus.mul(offset, modulus.mul(q, q));
    let slopes = std::array::from_fn(|axis| {
        let origin = modulus.signed(tile.columns[axis].origin.into());
        let rho = modulus.sub(modulus.mul(q, probe[axis]), origin);
        constant = modulus.sub(constant, modulus.mul(rho, rho));
        modulus.value(modulus.add(rho, rho))
    });
    let form = Form::<D> { constant: modulus.value(constant), slopes };
    let unit = modulus.pow(field.tenths(tile.scale), 2 * tile.points() as u128);
    Some(modulus.mul(form.product(modulus, tile), unit)).filter(|&it| it != Element::ZERO)
}

/// u ↦ constant + slopes·u − |u|², with coefficients below the prime.
struct Form<const D: usize> {
    constant: u128,
    slopes: [u128; D],
}

impl<const D: usize> Form<D> {
    fn product(&self, modulus: &Modulus, tile: &Tile) -> Element {
        let columns = tile.offsets::<D>();
        // Two products are in flight, so that neither waits for its own last step.
        let mut products = [modulus.one; 2];
        for index in 0..tile.points() {
            let factor = self.at(modulus, columns.map(|column| column[index].into()));
            products = [products[1], modulus.mul(products[0], factor)];
        }
        let correction = modulus.pow(modulus.narrowing, tile.points() as u128);
        modulus.mul(modulus.mul(products[0], products[1]), correction)
    }

    #[inline(always)]
    fn at(&self, modulus: &Modulus, point: [u64; D]) -> Element {
        // The prime is added so that the value cannot be negative.
        let constant = self.constant + modulus.prime;
        let start = constant - point.iter().map(|&u| u128::from(u * u)).sum::<u128>();
        let (mut high, mut low) = (start >> 64, start as u64 as u128);
        for (slope, u) in self.slopes.into_iter().zip(point) {
            high += (slope >> 64) * u128::from(u);
            low += (slope as u64 as u128) * u128::from(u);
        }
        modulus.narrowed(high + (low >> 64), low as u64)
    }
}
