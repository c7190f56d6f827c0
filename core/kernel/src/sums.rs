//! Count, raw moments, fingerprint and heights: the twin of `congruo.sketch.sums`.

use crate::block::Run;
use crate::field::{Field, Mapper};
use crate::fingerprint::{self, Product};
use crate::heights::Heights;
use crate::modular::{Element, Modulus};
use crate::moments::{self, MOST_MOMENTS, Moments, moment_count};
use crate::tile::{MOST_POINTS, Tile};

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

    pub fn add(&mut self, mapper: &mut Mapper, dimension: usize, run: Run) {
        match dimension {
            2 => self.add_run::<2>(mapper, run),
            _ => self.add_run::<3>(mapper, run),
        }
    }

    fn add_run<const D: usize>(&mut self, mapper: &mut Mapper, run: Run) {
        let offset = mapper.field.offset(run.label);
        for numbers in run.numbers.chunks(MOST_POINTS * D) {
            let tile = Tile::of(numbers, D);
            if !tile.is_some_and(|it| self.add_tile::<D>(&mapper.field, &it, offset, run.weight)) {
                self.add_points::<D>(mapper, Run { numbers, ..run }, offset);
            }
        }
    }

    /// Says false, having changed nothing, if the tile holds a stray.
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
        self.add_moments::<D>(&field.modulus, &moments::of_tile::<D>(field, tile, weight));
        true
    }

    fn add_points<const D: usize>(&mut self, mapper: &mut Mapper, run: Run, offset: Element) {
        let weight = (run.weight != 1).then(|| mapper.field.modulus.signed(run.weight));
        for numbers in run.numbers.as_chunks::<D>().0 {
            self.count += run.weight;
            for &number in numbers {
                self.heights.cover(number);
            }
            let point = mapper.point(numbers);
            let (field, modulus) = (&mapper.field, &mapper.field.modulus);
            let factor = field.factor(offset, &field.probe, &point);
            if factor == Element::ZERO {
                self.saw_strays = true;
                continue;
            }
            self.fingerprint.multiply(modulus, factor, run.weight);
            self.add_moments::<D>(modulus, &moments::of_point(modulus, point, weight));
        }
    }

    #[inline(always)]
    fn add_moments<const D: usize>(&mut self, modulus: &Modulus, terms: &Moments) {
        for (moment, &term) in self.moments.iter_mut().zip(&terms[..moment_count(D)]) {
            *moment = modulus.add(*moment, term);
        }
    }
}
