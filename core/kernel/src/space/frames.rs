//! The frames of a 3D set that is in memory: the twin of `congruo.auto.space.framing`.

use std::cmp::Ordering;
use std::sync::Arc;

use super::ranks::Ranks;
use super::vectors::{
    Vector, ZERO, cross, dot, minus, plus, scaled, transformed, transposed, value,
};
use crate::block::Block;
use crate::field::{Field, Mapper};
use crate::modular::{Element, Modulus};
use crate::placement::{Frame, Frames};

/// The work grows with the square of a shell, and cannot be interrupted here.
const MOST_SHELL_POINTS: usize = 64;

struct Point {
    /// From the centroid.
    u: Vector,
    weight: Element,
    label_hash: Element,
}

pub fn of(mapper: &mut Mapper, block: &Block, centroid: &Vector) -> Option<Frames> {
    let field = Arc::clone(&mapper.field);
    let (modulus, points) = (&field.modulus, centred(mapper, block, centroid));
    let moment = |along: &dyn Fn(&Vector) -> Element| {
        let term = |it: &Point| scaled(modulus, &it.u, modulus.mul(it.weight, along(&it.u)));
        points.iter().fold(ZERO, |sum, it| plus(modulus, &sum, &term(it)))
    };
    let a = moment(&|u| dot(modulus, u, u));
    let frame = [a, moment(&|u| dot(modulus, u, &a))];
    if spans_a_plane(modulus, &frame) {
        return Some(best(&field, &[frame], &[], 0));
    }

    let ranks = Ranks::of_block(mapper, block, centroid);
    let ranked: Vec<_> =
        points.iter().map(|it| (ranks.of(&field, &it.u, it.label_hash), it.u)).collect();
    let (firsts, passes) = match dot(modulus, &a, &a) {
        Element::ZERO => (lowest_shell(modulus, &ranked, |u| *u != ZERO)?, 2),
        _ => (vec![a], 1),
    };
    let Some(axis) = firsts.first() else {
        return Some(best(&field, &[[ZERO; 2]], &[], passes));
    };
    let is_off_axis = |u: &Vector| cross(modulus, u, axis) != ZERO;
    if firsts.iter().any(is_off_axis) {
        return among(&field, &firsts, &firsts, passes);
    }
    if dot(modulus, axis, axis) == Element::ZERO {
        return None;
    }
    let seconds = lowest_shell(modulus, &ranked, is_off_axis)?;
    if seconds.is_empty() {
        let frames: Vec<_> = firsts.iter().map(|&a| [a, ZERO]).collect();
        return Some(best(&field, &frames, &firsts, passes + 1));
    }
    among(&field, &firsts, &seconds, passes + 1)
}

/// a·a, a·b and b·b, as integers.
pub fn products(modulus: &Modulus, [a, b]: &Frame) -> [u128; 3] {
    value(modulus, &[dot(modulus, a, a), dot(modulus, a, b), dot(modulus, b, b)])
}

pub fn axes(modulus: &Modulus, &[a, b]: &Frame, mirrored: bool) -> [Vector; 3] {
    [a, b, if mirrored { cross(modulus, &b, &a) } else { cross(modulus, &a, &b) }]
}

fn spans_a_plane(modulus: &Modulus, [a, b]: &Frame) -> bool {
    let normal = cross(modulus, a, b);
    dot(modulus, &normal, &normal) != Element::ZERO
}

fn centred(mapper: &mut Mapper, block: &Block, centroid: &Vector) -> Vec<Point> {
    let (field, mut points) = (Arc::clone(&mapper.field), Vec::with_capacity(block.points()));
    let modulus = &field.modulus;
    for run in block.runs() {
        let (weight, label_hash) = (modulus.signed(run.weight), mapper.label_hash(run.label));
        for numbers in run.numbers().as_chunks().0 {
            let u = minus(modulus, &mapper.point(numbers), centroid);
            points.push(Point { u, weight, label_hash });
        }
    }
    points
}

/// Sorted, and without repeats.
fn lowest_shell(
    modulus: &Modulus,
    ranked: &[(u64, Vector)],
    is_wanted: impl Fn(&Vector) -> bool,
) -> Option<Vec<Vector>> {
    let lowest = least(ranked.iter().filter(|(_, u)| is_wanted(u)), |(rank, _)| *rank);
    let shell = distinct(modulus, lowest.into_iter().map(|&(_, u)| u).collect());
    (shell.len() <= MOST_SHELL_POINTS).then_some(shell)
}

fn among(field: &Field, firsts: &[Vector], seconds: &[Vector], passes: usize) -> Option<Frames> {
    let modulus = &field.modulus;
    let leaders = least(firsts.iter(), |&a| {
        sorted(seconds.iter().map(|u| modulus.value(dot(modulus, a, u))))
    });
    let pairs = leaders.into_iter().flat_map(|&a| seconds.iter().map(move |&b| [a, b]));
    let frames = least(pairs.filter(|it| spans_a_plane(modulus, it)), |it| products(modulus, it));
    let points = distinct(modulus, [firsts, seconds].concat());
    (!frames.is_empty()).then(|| best(field, &frames, &points, passes))
}

/// Keeps the frames in which the points' coordinates are least: one for each symmetry.
fn best(field: &Field, frames: &[Frame], points: &[Vector], passes: usize) -> Frames {
    let modulus = &field.modulus;
    let hand = |mirrored| {
        let choices = frames.iter().map(|frame| (*frame, axes(modulus, frame, mirrored)));
        let kept = least(choices, |(frame, axes)| {
            let seen = points.iter().map(|u| value(modulus, &transformed(modulus, axes, u)));
            (products(modulus, frame), sorted(seen))
        });
        let way = |axes| transformed(modulus, &transposed(&axes), &field.probe);
        kept.into_iter().map(|(frame, axes)| (frame, way(axes))).collect()
    };
    Frames { own: hand(false), mirrored: hand(true), spins_freely: frames[0][1] == ZERO, passes }
}

fn least<T, View: Ord>(choices: impl Iterator<Item = T>, view: impl Fn(&T) -> View) -> Vec<T> {
    let (mut kept, mut lowest) = (Vec::new(), None);
    for choice in choices {
        let seen = view(&choice);
        match lowest.as_ref().map_or(Ordering::Less, |lowest| seen.cmp(lowest)) {
            Ordering::Less => (kept, lowest) = (vec![choice], Some(seen)),
            Ordering::Equal => kept.push(choice),
            Ordering::Greater => {}
        }
    }
    kept
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items
}

fn distinct(modulus: &Modulus, mut vectors: Vec<Vector>) -> Vec<Vector> {
    vectors.sort_by_cached_key(|u| value(modulus, u));
    vectors.dedup();
    vectors
}
