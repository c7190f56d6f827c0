//! The orthogonal matrix between two frames that span planes, and its lift to rationals: the twin of
//! `congruo.auto.space.rotations`.

use super::frames::axes;
use super::vectors::{Vector, cross, dot, scaled, transformed, transposed};
use crate::modular::{Element, Modulus};
use crate::motion::{Turn, lcm, rational};
use crate::placement::Frame;

/// So that a sum of four products of the quaternion's parts cannot overflow.
const LARGEST_PART: u128 = 1 << 62;

pub fn between(modulus: &Modulus, from: &Frame, to: &Frame, reflected: bool) -> Option<Turn> {
    let [a, b, c] = axes(modulus, from, reflected);
    let adjugate = [(b, c), (c, a), (a, b)].map(|(u, v)| cross(modulus, &u, &v));
    let determinant = Some(dot(modulus, &a, &adjugate[0])).filter(|&it| it != Element::ZERO)?;
    let share = modulus.inverse(determinant);
    let inverse_columns = transposed(&adjugate).map(|column| scaled(modulus, &column, share));
    let target_rows = transposed(&axes(modulus, to, false));
    let residues = target_rows.map(|row| transformed(modulus, &inverse_columns, &row));

    let sign = if reflected { -1 } else { 1 };
    let proper = residues.map(|row| scaled(modulus, &row, modulus.signed(sign)));
    let [w, x, y, z] = quaternion(modulus, proper)?;
    let rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ];
    let numerators = rows.as_flattened().iter().map(|entry| sign * entry).collect();
    Some(Turn { residues, numerators, denominator: w * w + x * x + y * y + z * z })
}

/// As integers. Its ratios have half as many digits as the matrix.
fn quaternion(modulus: &Modulus, rotation: [Vector; 3]) -> Option<[i128; 4]> {
    let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = rotation;
    let (add, sub) = (|a, b| modulus.add(a, b), |a, b| modulus.sub(a, b));
    let (more, less) = (add(modulus.one, xx), sub(modulus.one, xx));
    let multiples = [
        [add(more, add(yy, zz)), sub(zy, yz), sub(xz, zx), sub(yx, xy)],
        [sub(zy, yz), sub(more, add(yy, zz)), add(xy, yx), add(xz, zx)],
        [sub(xz, zx), add(xy, yx), add(less, sub(yy, zz)), add(yz, zy)],
        [sub(yx, xy), add(xz, zx), add(yz, zy), sub(less, sub(yy, zz))],
    ];
    let pivot = (0..4).find(|&index| multiples[index][index] != Element::ZERO)?;
    let share = modulus.inverse(multiples[pivot][pivot]);
    let [w, x, y, z] = multiples[pivot].map(|part| rational(modulus, modulus.mul(part, share)));
    let ratios = [w?, x?, y?, z?];
    let scale = ratios.iter().try_fold(1, |scale, (_, below)| lcm(scale, below.unsigned_abs()))?;
    let [w, x, y, z] = ratios.map(|(above, below)| {
        let part = above.checked_mul(i128::try_from(scale).ok()? / below)?;
        (part.unsigned_abs() <= LARGEST_PART).then_some(part)
    });
    Some([w?, x?, y?, z?])
}
