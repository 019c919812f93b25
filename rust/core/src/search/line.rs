//! Line search by Brent's method, which mixes parabolic interpolation with golden-section steps.

const GOLDEN: f64 = 0.381_966_011_250_105;
const MOST_STEPS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub at: f64,
    pub height: f64,
}

/// A local maximum of `height` between the first and last of three points in order, to within
/// `precision`. It is never lower than they are. The search ends early if `height` returns None.
pub fn peak(
    mut points: [Point; 3],
    precision: f64,
    mut height: impl FnMut(f64) -> Option<f64>,
) -> Point {
    let (mut low, mut high) = (points[0].at.min(points[2].at), points[0].at.max(points[2].at));
    let highest_first = |a: &Point, b: &Point| b.height.total_cmp(&a.height);
    points.sort_by(highest_first);
    let mut steps = [f64::INFINITY; 2];
    for _ in 0..MOST_STEPS {
        let best = points[0];
        let room = if high - best.at > best.at - low { high - best.at } else { low - best.at };
        if room.abs() <= 2.0 * precision {
            break;
        }
        let mut step = to_vertex(points);
        if step.abs() < precision {
            step = precision.copysign(room);
        } else if !(step.abs() < steps[0] / 2.0 && low < best.at + step && best.at + step < high) {
            step = GOLDEN * room;
        }
        steps = [steps[1], step.abs()];
        let at = best.at + step;
        let Some(height) = height(at) else { break };
        let rose = height > best.height;
        *(if rose == (step > 0.0) { &mut low } else { &mut high }) =
            if rose { best.at } else { at };
        // The new point is always kept. Otherwise the same poor parabola would be fitted again.
        points[2] = Point { at, height };
        points.sort_by(highest_first);
    }
    points[0]
}

/// Minimises a Lagrangian `bound` over its multiplier, from 0 to `most`. Returns the best
/// multiplier and its bound.
///
/// The bound must be convex in the multiplier, as any Lagrangian relaxation of a cap is. The search
/// ends early if `bound` returns None.
pub fn best_multiplier(most: f64, mut bound: impl FnMut(f64) -> Option<f64>) -> (f64, f64) {
    // A bound is flat near its minimum, so this share of the range is close enough.
    const PRECISION: f64 = 1e-3;
    if most == 0.0 {
        return (0.0, bound(0.0).unwrap_or(f64::INFINITY));
    }
    let mut height = |at| bound(at).map(|bound: f64| -bound);
    let points = [0.0, most / 2.0, most]
        .map(|at| Point { at, height: height(at).unwrap_or(f64::NEG_INFINITY) });
    let best = peak(points, PRECISION * most, height);
    (best.at, -best.height)
}

/// The step from the first point to the vertex of the parabola through all three, or NaN.
fn to_vertex([first, second, third]: [Point; 3]) -> f64 {
    let (near, far) = (second.at - first.at, third.at - first.at);
    // Only ratios are formed, so that no scale of prices overflows.
    let ratio = (near / far) * ((third.height - first.height) / (second.height - first.height));
    0.5 * (far - ratio * near) / (1.0 - ratio)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_within;

    fn top(hill: impl Fn(f64) -> f64) -> (f64, usize) {
        let mut calls = 0;
        let points = [0.0, 1.5, 3.0].map(|at| Point { at, height: hill(at) });
        let best = peak(points, 1e-7, |at| {
            calls += 1;
            Some(hill(at))
        });
        (best.at, calls)
    }

    #[test]
    fn a_smooth_top_takes_few_steps() {
        let (at, calls) = top(|x| x * (-x).exp());
        assert_within(at, 1.0, 2e-7);
        assert!(calls <= 12, "{calls}");
    }

    #[test]
    fn corners_cliffs_and_ends_are_found_too() {
        assert_within(top(|x| (5.0 * (x - 0.7)).min(0.7 - x)).0, 0.7, 2e-7);
        assert_within(top(|x| if x < 2.2 { x } else { 0.0 }).0, 2.2, 2e-7);
        assert_eq!(top(|x| x).0, 3.0);
    }
}
