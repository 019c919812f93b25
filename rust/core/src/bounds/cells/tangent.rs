//! Linearises one mode, and bounds the error.
//!
//! Let u = p (v − λ) be a choice's surplus at the spectrum's level, and h its factor. The mode adds
//! Re[(F + W r) e^z] to the revenue, where z = Σ log h and r = Σ u/h are sums over the free groups.

use std::array::from_fn;

use num_complex::Complex64 as Complex;

use super::ellipsoid::dot;
use super::fit::Fit;
use super::moves::{Moves, Offers};
use super::node::Node;
use super::plane::Plane;
use super::spectrum::Mode;
use super::sums::Looseness;
use super::sums::{AXES, COUNT, MASS};
use crate::kernel::columns::{At, Column, tabulate, total};
use crate::kernel::logarithm::ln;
use crate::run::rounding_allowance;

pub struct Tangent<'a> {
    mode: &'a Mode,
    level: f64,
    /// F + W r and z at the reference, and z at the centre of the cell.
    amplitude: Complex,
    at_reference: Complex,
    centre: Complex,
    /// No plan's z is farther from the centre, and |e^z| is no higher on the way there.
    pub distance: f64,
    highest: f64,
    pub causes: Looseness,
    /// The real and the imaginary part of what each move adds to z, and the magnitude of its
    /// residual in the fit.
    logs: [Column; 2],
    pub residuals: Column,
    /// The size of the terms of z.
    log_size: f64,
}

impl<'a> Tangent<'a> {
    pub fn new(node: &Node, fit: &Fit, mode: &'a Mode, level: f64) -> Self {
        let (moves @ Moves { reference, from, to, .. }, point) = (fit.moves, mode.point);
        let [z_re, z_im, r_re, r_im] = total(
            reference.rows(),
            #[inline(always)]
            |at| {
                let z = ln(factor(&reference.offers, at, point));
                let r = over_factor(&reference.offers, at, point, level);
                [z.re, z.im, r.re, r.im].map(|term| reference.copies[at] * term)
            },
        );
        let logs = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let log = ln(factor(to, at, point) * factor(from, at, point).inv());
                [log.re, log.im]
            },
        );

        // The cell limits the fitted part of z to a box, and the slack limits the rest.
        let (offsets, radii) = fit.place_in(node);
        let [re, im] = [0, 1].map(|component| fit.coefficients(&logs[component], radii, AXES));
        let [residuals] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let [re, im] =
                    [fit.residual(logs[0][at], re, at), fit.residual(logs[1][at], im, at)];
                [(re * re + im * im).sqrt()]
            },
        );
        let corner = |signs: usize| {
            let corner =
                from_fn(|axis| radii[axis] * if signs >> axis & 1 == 1 { -1.0 } else { 1.0 });
            Complex::new(dot(re, corner), dot(im, corner)).norm_sqr()
        };
        let farthest = (0..1 << (AXES - 1)).map(corner).fold(0.0, f64::max).sqrt();
        let mix = moves.reach(&residuals);

        // Each logarithm is off by at most 4e-15, and that over |h| if h cancels. The least
        // allowance is thirty times as much for a size of 1.
        let most = |axis: usize| node.cell[axis][1] + 2.0 * reference.sums[axis];
        let cancels = if point.re < 0.0 { mode.least_factor.recip() } else { 1.0 };
        let log_size = most(MASS) * mode.steepness + most(COUNT) * cancels / 16.0;
        let sizes = from_fn(|axis| re[axis].hypot(im[axis]));
        let rounding = fit.rounding(node, sizes) + rounding_allowance(log_size, reference.rows());

        let at_reference = Complex::new(z_re, z_im);
        let centre = at_reference + Complex::new(dot(re, offsets), dot(im, offsets));
        Self {
            mode,
            level,
            amplitude: mode.revenue + mode.win_chance * Complex::new(r_re, r_im),
            at_reference,
            centre,
            distance: farthest + mix + rounding,
            highest: mode.heights[0].max(centre.re.exp()),
            causes: Looseness { ranges: from_fn(|axis| sizes[axis] * radii[axis]), mix },
            logs,
            residuals,
            log_size,
        }
    }

    /// An estimate of the tangent's greatest error, if the moves change Σ |u| by `changed`.
    pub fn error(&self, changed: f64) -> f64 {
        (self.amplitude.norm() * self.distance / 2.0 + self.mode.win_chance.norm() * changed)
            * self.highest
            * self.distance
    }

    /// Adds the tangent and its error bound to `plane`, whose terms have this `extent`.
    pub fn add_to(&self, plane: &mut Plane, moves: &Moves, extent: f64) {
        let Self { mode, level, amplitude, centre, distance, highest, .. } = *self;
        let [slope, share] = [amplitude, mode.win_chance].map(|factor| factor * centre.exp());
        let (error_rate, point) = (mode.win_chance.norm() * highest * distance, mode.point);
        [plane.gains] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let z = Complex::new(self.logs[0][at], self.logs[1][at]);
                let r = over_factor(&moves.to, at, point, level)
                    - over_factor(&moves.from, at, point, level);
                [plane.gains[at] + (slope * z + share * r).re + error_rate * r.l1_norm()]
            },
        );
        plane.constant += (slope * (1.0 + self.at_reference - centre)).re
            + mode.most_of(amplitude) * highest * distance * distance / 2.0;
        let terms = amplitude.norm() + mode.win_chance.norm() * extent / mode.least_factor;
        plane.size +=
            terms * highest * (1.0 + centre.norm() + self.log_size) * (1.0 + distance).powi(2);
    }
}

/// h for one of the `offers`.
#[inline(always)]
fn factor(offers: &Offers, at: At, point: Complex) -> Complex {
    let probability = offers.probability[at];
    (1.0 - probability) + probability * point
}

/// u/h for one of the `offers`.
#[inline(always)]
fn over_factor(offers: &Offers, at: At, point: Complex, level: f64) -> Complex {
    let factor = factor(offers, at, point);
    factor.conj() * (offers.surplus(at, level) / factor.norm_sqr())
}
