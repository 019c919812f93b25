//! The ellipsoid method, for a convex function of a few multipliers.
//!
//! It needs no tuning even if the constrained sums are nearly proportional, as they are when the
//! probabilities are alike.

use std::array::from_fn;

/// This many steps, times the square of the dimension, shrink each radius to about 1e-12 of itself.
const MOST_STEPS: usize = 45;
/// The search stops once it could close no more than this share of the way to the target.
const CLOSE_ENOUGH: f64 = 0.02;

#[inline(always)]
pub fn dot<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, index| sum + a[index] * b[index])
}

/// Looks within about `radii` of the origin for a point where the function is at most `target`.
/// `evaluate` gives the function's value and a subgradient. Returns the best point and its value.
pub fn minimise<const N: usize>(
    radii: [f64; N],
    target: f64,
    mut evaluate: impl FnMut([f64; N]) -> (f64, [f64; N]),
) -> ([f64; N], f64) {
    // The ellipsoid is the image of the unit ball under `axes`, moved to `centre`.
    let mut axes: [[f64; N]; N] = from_fn(|i| from_fn(|j| if i == j { radii[i] } else { 0.0 }));
    let (mut centre, n) = ([0.0; N], N as f64);
    let (mut best, mut lowest, mut floor) = (centre, f64::INFINITY, f64::NEG_INFINITY);
    // An earlier tangent often cuts the centre away too, which spares most evaluations.
    let mut tangents = Vec::new();
    for _ in 0..MOST_STEPS * N * N {
        let known =
            |&(at_origin, slopes): &(f64, [f64; N])| (at_origin + dot(slopes, centre), slopes);
        let cut = tangents.iter().rev().map(known).find(|cut| cut.0 > lowest);
        let (height, slopes) = cut.unwrap_or_else(|| {
            let (height, slopes) = evaluate(centre);
            tangents.push((height - dot(slopes, centre), slopes));
            if height < lowest {
                (best, lowest) = (centre, height);
            }
            (height, slopes)
        });
        let along = axes.map(|axis| dot(axis, slopes));
        // Scaling first keeps the squares from overflowing.
        let scale = along.iter().fold(0.0, |most, component| component.abs().max(most));
        let length =
            dot(along.map(|component| component / scale), along.map(|component| component / scale))
                .sqrt();
        let most_decrease = scale * length;
        floor = floor.max(height - most_decrease);
        if !(most_decrease > 0.0
            && lowest > target
            && lowest - floor > CLOSE_ENOUGH * (lowest - target))
        {
            break;
        }
        // Cut away all that the tangent here shows to be worse than the best so far.
        let (depth, unit) =
            ((height - lowest) / most_decrease, along.map(|component| component / most_decrease));
        let shift: [f64; N] = from_fn(|j| dot(from_fn(|i| axes[i][j]), unit));
        let across = (n * n / (n * n - 1.0) * (1.0 - depth * depth)).sqrt();
        let lengthwise = n / (n + 1.0) * (1.0 - depth);
        centre = from_fn(|j| centre[j] - (1.0 + n * depth) / (n + 1.0) * shift[j]);
        axes = from_fn(|i| {
            from_fn(|j| across * axes[i][j] + (lengthwise - across) * unit[i] * shift[j])
        });
    }
    (best, lowest)
}
