//! Count, raw moments, fingerprint and heights: the twin of `congruo.sketch.sums`.

use crate::field::{Field, Mapper};
use crate::fingerprint::{self, Product};
use crate::heights::Heights;
use crate::modular::{Element, Modulus};
use crate::moments::{self, MOST_MOMENTS, Moments, PointSums, moment_count};
use crate::number::Number;
use crate::tally::Tally;
use crate::tile::Tile;

/// For fewer points, reducing each product at once is quicker than reducing their sums.
const FEWEST_FOR_POINT_SUMS: usize = 8;

pub struct Sums {
    pub count: i128,
    pub moments: Moments,
    pub fingerprint: Product,
    pub heights: Heights,
    pub saw_strays: bool,
}

impl Sums {
    pub fn new(modulus: &Modulus) -> Self {
        Self {
            count: 0,
            moments: [Element::ZERO; MOST_MOMENTS],
            fingerprint: Product::new(modulus),
            heights: Heights::NONE,
            saw_strays: false,
        }
    }

    #[inline(always)]
    fn add_moments(&mut self, modulus: &Modulus, terms: &[Element]) {
        for (moment, &term) in self.moments.iter_mut().zip(terms) {
            *moment = modulus.add(*moment, term);
        }
    }
}

impl Tally for Sums {
    fn add_tile<const D: usize>(
        &mut self,
        field: &Field,
        tile: &Tile,
        offset: Element,
        weight: i128,
    ) -> bool {
        let Some(product) = fingerprint::of_tile::<D>(field, tile, offset, &field.probe) else {
            return false;
        };
        self.count += weight * tile.points() as i128;
        self.heights.cover_tile(tile);
        self.fingerprint.multiply(&field.modulus, product, weight);
        self.add_moments(&field.modulus, &moments::of_tile::<D>(field, tile, weight));
        true
    }

    fn add_points<const D: usize>(
        &mut self,
        mapper: &mut Mapper,
        points: &[[Number; D]],
        offset: Element,
        weight: i128,
    ) {
        let multiple = (weight != 1).then(|| mapper.field.modulus.signed(weight));
        self.count += weight * points.len() as i128;
        self.heights.cover_all(points.as_flattened());
        let mut many = (points.len() >= FEWEST_FOR_POINT_SUMS).then(PointSums::<D>::default);
        for numbers in points {
            let point = mapper.point(numbers);
            let (field, modulus) = (&mapper.field, &mapper.field.modulus);
            let factor = field.factor(offset, &field.probe, &point);
            if factor == Element::ZERO {
                self.saw_strays = true;
                continue;
            }
            self.fingerprint.multiply(modulus, factor, weight);
            match &mut many {
                Some(sums) => sums.add(modulus, point),
                None => self.add_moments(
                    modulus,
                    &moments::of_point(modulus, point, multiple)[..moment_count(D)],
                ),
            }
        }
        if let Some(sums) = many {
            let modulus = &mapper.field.modulus;
            let weighted = |sum| multiple.map_or(sum, |multiple| modulus.mul(multiple, sum));
            self.add_moments(modulus, &sums.total(modulus).map(weighted));
        }
    }

    fn fresh(&self, modulus: &Modulus) -> Self {
        Self::new(modulus)
    }

    fn merge(&mut self, modulus: &Modulus, other: &Self) {
        self.count += other.count;
        self.add_moments(modulus, &other.moments);
        self.fingerprint.merge(modulus, &other.fingerprint);
        self.heights.merge(other.heights);
        self.saw_strays |= other.saw_strays;
    }
}
