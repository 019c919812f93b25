//! Gauss–Legendre quadrature over the time of a sale, in which replies come uniformly.

use std::f64::consts::PI;

/// How many nodes integrate, to within e⁻⁵⁰, the chance of any event that depends only on who has
/// come by time t, when `acceptances` are expected by time 1.
///
/// On the ellipse |t| + |1 − t| = cosh x, such a polynomial is at most M = exp(μ (cosh x − 1)) in
/// size, and k + 1 nodes err by at most (32/15) M exp(−2kx) / (exp(2x) − 1).
pub fn nodes_needed(acceptances: f64) -> usize {
    let mean = acceptances.max(1.0);
    let suffices = |&k: &usize| {
        let degree = 2.0 * k as f64;
        let x = (degree / mean).asinh();
        mean * (x.cosh() - 1.0) - degree * x - (2.0 * x).exp_m1().ln() + 1.0 <= -50.0
    };
    (7..).step_by(8).find(suffices).expect("the error falls without end") + 1
}

/// The nodes in (0, 1) and their weights: exact for polynomials of degree below 2 · `count`.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    // The Legendre polynomial and its derivative in the angle, at x = cos(angle). The recurrence
    // runs on differences and on 1 − x, which keeps the earliest nodes to relative precision.
    let legendre = |angle: f64| {
        let drop = 2.0 * (angle / 2.0).sin().powi(2);
        let (mut value, mut step) = (1.0, 0.0);
        for k in (0..count).map(|k| k as f64) {
            step = (k * step - (2.0 * k + 1.0) * drop * value) / (k + 1.0);
            value += step;
        }
        (value, n * (step - drop * value) / angle.sin())
    };
    let node = |index: usize| {
        let mut angle = PI * (index as f64 + 0.75) / (n + 0.5);
        for _ in 0..4 {
            let (value, slope) = legendre(angle);
            angle -= value / slope;
        }
        ((angle / 2.0).sin().powi(2), legendre(angle).1.powi(-2))
    };
    let mut nodes: Vec<_> = (0..count.div_ceil(2)).map(node).collect();
    for index in (0..count / 2).rev() {
        nodes.push((1.0 - nodes[index].0, nodes[index].1));
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn integral(count: usize, f: impl Fn(f64) -> f64) -> f64 {
        gauss_legendre(count).iter().map(|&(time, weight)| weight * f(time)).sum()
    }

    #[test]
    fn polynomials_are_integrated_exactly() {
        for count in [1, 2, 3, 8, 25, 200] {
            for degree in [0, count, 2 * count - 1] {
                let area = integral(count, |time| time.powi(degree as i32));
                assert_close(area, 1.0 / (degree + 1) as f64, 1e-13);
            }
        }
    }

    #[test]
    fn far_fewer_nodes_do_for_the_chance_that_nobody_has_come() {
        for sure in [30.0, 1000.0, 100_000.0] {
            let area = integral(nodes_needed(sure), |time| (sure * (-time).ln_1p()).exp());
            assert_close(area, 1.0 / (sure + 1.0), 1e-13);
        }
        assert!(nodes_needed(1000.0) < 200);
    }
}
