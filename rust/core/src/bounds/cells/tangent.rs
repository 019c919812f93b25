//! The place at which one wave is laid flat, and how far from it a plan can be.
//!
//! Let u = p (v − λ) be a choice's surplus at the spectrum's level, and h its factor. The wave adds
//! Re[(F + W r) e^z] to the revenue, where z = Σ log h and r = Σ u/h are sums over the free owners.

use std::array::from_fn;

use num_complex::Complex64 as Complex;

use super::ellipsoid::dot;
use super::fit::Fit;
use super::moves::{Moves, Offers};
use super::part::Part;
use super::plane::Plane;
use super::spectrum::Wave;
use super::sums::Looseness;
use super::sums::{AXES, COUNT, MASS};
use crate::kernel::columns::{At, Column, tabulate, total};
use crate::kernel::logarithm::ln;
use crate::run::rounding_allowance;

pub struct Tangent<'a> {
    wave: &'a Wave,
    level: f64,
    /// F + W r and z at the reference, and z at the centre of the cell.
    amplitude: Complex,
    at_reference: Complex,
    centre: Complex,
    /// No plan's z is farther from the centre, and |e^z| is no higher on the way there.
    pub distance: f64,
    highest: f64,
    pub causes: Looseness,
    /// What each move adds to z, in two parts, and the size of what the fit misses of that.
    logs: [Column; 2],
    pub misses: Column,
    /// The size of the terms of z.
    log_size: f64,
}

impl<'a> Tangent<'a> {
    pub fn new(part: &Part, fit: &Fit, wave: &'a Wave, level: f64) -> Self {
        let (moves @ Moves { reference, from, to, .. }, point) = (fit.moves, wave.point);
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
        let (offsets, radii) = fit.place_in(part);
        let [re, im] = [0, 1].map(|part| fit.coefficients(&logs[part], radii, AXES));
        let [misses] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let [re, im] = [fit.miss(logs[0][at], re, at), fit.miss(logs[1][at], im, at)];
                [(re * re + im * im).sqrt()]
            },
        );
        let corner = |signs: usize| {
            let corner =
                from_fn(|axis| radii[axis] * if signs >> axis & 1 == 1 { -1.0 } else { 1.0 });
            Complex::new(dot(re, corner), dot(im, corner)).norm_sqr()
        };
        let farthest = (0..1 << (AXES - 1)).map(corner).fold(0.0, f64::max).sqrt();
        let mix = moves.reach(&misses);

        // Each logarithm is off by at most 4e-15, and that over |h| if h cancels. The least
        // allowance is thirty times as much for a size of 1.
        let most = |axis: usize| part.cell[axis][1] + 2.0 * reference.sums[axis];
        let cancels = if point.re < 0.0 { wave.least_factor.recip() } else { 1.0 };
        let log_size = most(MASS) * wave.steepness + most(COUNT) * cancels / 16.0;
        let sizes = from_fn(|axis| re[axis].hypot(im[axis]));
        let rounding = fit.rounding(part, sizes) + rounding_allowance(log_size, reference.rows());

        let at_reference = Complex::new(z_re, z_im);
        let centre = at_reference + Complex::new(dot(re, offsets), dot(im, offsets));
        Self {
            wave,
            level,
            amplitude: wave.revenue + wave.win_chance * Complex::new(r_re, r_im),
            at_reference,
            centre,
            distance: farthest + mix + rounding,
            highest: wave.heights[0].max(centre.re.exp()),
            causes: Looseness { ranges: from_fn(|axis| sizes[axis] * radii[axis]), mix },
            logs,
            misses,
            log_size,
        }
    }

    /// About the most that the tangent misses by, if the moves change Σ |u| by `changed`.
    pub fn error(&self, changed: f64) -> f64 {
        (self.amplitude.norm() * self.distance / 2.0 + self.wave.win_chance.norm() * changed)
            * self.highest
            * self.distance
    }

    /// Adds the tangent and what it can miss by to `plane`, whose terms have this `extent`.
    pub fn add_to(&self, plane: &mut Plane, moves: &Moves, extent: f64) {
        let Self { wave, level, amplitude, centre, distance, highest, .. } = *self;
        let [slope, share] = [amplitude, wave.win_chance].map(|factor| factor * centre.exp());
        let (doubt, point) = (wave.win_chance.norm() * highest * distance, wave.point);
        [plane.gains] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let z = Complex::new(self.logs[0][at], self.logs[1][at]);
                let r = over_factor(&moves.to, at, point, level)
                    - over_factor(&moves.from, at, point, level);
                [plane.gains[at] + (slope * z + share * r).re + doubt * r.l1_norm()]
            },
        );
        plane.constant += (slope * (1.0 + self.at_reference - centre)).re
            + wave.most_of(amplitude) * highest * distance * distance / 2.0;
        let terms = amplitude.norm() + wave.win_chance.norm() * extent / wave.least_factor;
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
