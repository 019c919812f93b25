//! The Fourier bound (Theorem 8): within a cell, revenue is at most a sum over the joiners.
//!
//! The mean of a wave e^(i t J) is e^z, where z = Σ log(1 − p + p e^(i t)) is a sum over the
//! joiners. A cell nearly fixes z, so e^z is close to its tangent. Waves for which it is not are
//! bounded by their height, which the variance damps.

use num_complex::Complex64 as Complex;

use super::part::{COUNT, MASS, Part, VARIANCE};
use super::spectrum::{Spectrum, Wave};
use crate::model::ranking::Candidate;
use crate::run::Budget;
use crate::run::work::single as work;
use crate::solvers::single::problem::Problem;

/// A tangent errs by half the square of the distance, so beyond this it is worse than the height.
const FARTHEST: f64 = std::f64::consts::SQRT_2;

/// No joiners in the cell bring the net revenue above `constant` plus their `gains`.
pub struct Plane {
    pub constant: f64,
    pub gains: Vec<f64>,
    /// The size of the terms of the bound, and the most that are added in a row.
    pub size: f64,
    pub steps: usize,
    pub looseness: Looseness,
}

/// About how much of a bound is owed to the ranges of the mass and the variance, and to the *mix*
/// of probabilities that those leave open.
#[derive(Clone, Copy, Default)]
pub struct Looseness {
    pub mass: f64,
    pub variance: f64,
    pub mix: f64,
}

impl Looseness {
    /// Adds `amount`, shared out as the `causes` are.
    fn add(&mut self, amount: f64, causes: Self) {
        let all = causes.mass + causes.variance + causes.mix + f64::MIN_POSITIVE;
        self.mass += amount * (causes.mass / all);
        self.variance += amount * (causes.variance / all);
        self.mix += amount * (causes.mix / all);
    }
}

impl Plane {
    /// The plane above `part`, which has a free candidate. It may be `tolerance` too high.
    pub fn new(problem: &Problem, part: &Part, tolerance: f64, budget: &mut Budget) -> Self {
        let free = &part.free[..];
        let sum = |term: &dyn Fn(&Candidate) -> f64| free.iter().map(term).sum::<f64>();
        let all = sum(&|one| one.probability);
        let level = sum(&|one| one.surplus(0.0)) / all;
        let Spectrum { revenue, win_chance, waves, length, size } =
            Spectrum::new(problem, part, level, tolerance);
        let (mass, mass_reach) = part.middle(MASS);
        // About Σ p |v − λ| over the joiners, which is what the chance of winning multiplies.
        let scatter = sum(&|one| one.surplus(level).abs()) / all * mass;

        let drift = win_chance.slope.abs() * mass_reach;
        let mut plane = Self {
            constant: revenue.constant + revenue.error - part.cost,
            gains: vec![0.0; free.len()],
            size: size + part.cost,
            steps: part.steps + length + free.len(),
            looseness: Looseness { mass: scatter * drift, ..Looseness::default() },
        };
        // Each unit of mass gains `rate`, and a newcomer wins with `share`, to within `doubt`.
        let mut rate = revenue.slope;
        let (mut share, mut doubt) =
            (win_chance.constant + win_chance.slope * mass, win_chance.error + drift);
        let (mut exponent, mut kept) = (Exponent::new(part), 0);
        for &Wave { frequency: t, revenue, win_chance } in &waves {
            let height = (-fall(t) * part.cell[VARIANCE][0]).exp();
            let (tall, share_tall) = (revenue.norm(), win_chance.norm());
            let stake = (tall + scatter * share_tall) * height;
            if stake * waves.len() as f64 <= tolerance {
                (plane.constant, doubt) =
                    (plane.constant + tall * height, doubt + share_tall * height);
                continue;
            }
            let mut causes = Looseness {
                mass: t * mass_reach,
                variance: fall(t) * part.middle(VARIANCE).1,
                ..Looseness::default()
            };
            let (mut centre, mut distance) = (Complex::ZERO, f64::INFINITY);
            if causes.mass.hypot(causes.variance) < FARTHEST {
                (centre, distance, causes) = exponent.at(t);
                kept += 1;
            }
            if distance < FARTHEST {
                let tangent = revenue * centre.exp();
                // Between the centre and any z of the cell, |e^z| is no more than at one of them.
                let highest = height.max(centre.re.exp());
                let errors =
                    [tall * distance / 2.0, share_tall].map(|tall| tall * highest * distance);
                plane.constant += (tangent * (1.0 - centre)).re + errors[0];
                rate -= tangent.im * t;
                plane
                    .gains
                    .iter_mut()
                    .zip(&exponent.bends)
                    .for_each(|(gain, bend)| *gain += (tangent * bend).re);
                (share, doubt) = (share + (win_chance * centre.exp()).re, doubt + errors[1]);
                plane.size += tall * highest * (3.0 + 2.0 * centre.norm() + t * part.cell[MASS][1]);
                plane.looseness.add(errors[0] + scatter * errors[1], causes);
            } else {
                plane.constant += tall * height;
                doubt += share_tall * height;
                plane.looseness.add(stake, causes);
            }
        }

        // A joiner who accepts wins as often as a newcomer would, or up to p/(m + 1) more often.
        let advantage = ((problem.items + 1) as f64).recip();
        let mut steepest = 0.0;
        for (gain, one) in plane.gains.iter_mut().zip(free) {
            let excess = one.surplus(level);
            let share = if excess > 0.0 {
                (share + doubt + one.probability * advantage).min(1.0)
            } else {
                (share - doubt).max(0.0)
            };
            *gain += rate * one.probability + excess * share - one.cost;
            steepest = (excess.abs() + one.cost).max(steepest);
        }
        plane.size += rate.abs() * part.cell[MASS][1] + steepest * part.cell[COUNT][1];
        budget.spend(work::fourier_bound(free.len(), length, waves.len(), kept));
        plane
    }
}

/// 1 − cos t, without the cancellation.
fn fall(t: f64) -> f64 {
    2.0 * (t / 2.0).sin().powi(2)
}

/// Where z lies, for one frequency after another.
struct Exponent<'a> {
    part: &'a Part,
    /// What each free candidate adds to z beyond i t p. It is nearly in proportion to p (1 − p).
    bends: Vec<Complex>,
    /// Σ p (1 − p).
    variance: f64,
}

impl<'a> Exponent<'a> {
    fn new(part: &'a Part) -> Self {
        let variance = part.free.iter().map(|one| one.variance()).sum();
        Self { part, bends: Vec::new(), variance: f64::MIN_POSITIVE.max(variance) }
    }

    /// The centre of the z of the cell, the farthest that any is from it, and what makes it so far.
    fn at(&mut self, t: f64) -> (Complex, f64, Looseness) {
        let (free, sine, fall) = (&self.part.free, t.sin(), fall(t));
        let bend = |one: &Candidate| {
            // Exchanging p and 1 − p only changes the sign of the angle, and the less cancels less.
            let p = one.probability.min(1.0 - one.probability);
            let angle = (p * sine / (1.0 - p * fall)).atan() - t * p;
            let sign = if one.probability > 0.5 { -1.0 } else { 1.0 };
            Complex::new(0.5 * (-2.0 * fall * one.variance()).ln_1p(), sign * angle)
        };
        self.bends.clear();
        self.bends.extend(free.iter().map(bend));
        let rate = self.bends.iter().sum::<Complex>() / self.variance;

        // The misses add up to 0, so those of any subset add up to at most half their sizes.
        let (mut sizes, mut ratios) = ([0.0; 2], [0.0_f64; 2]);
        for (one, bend) in free.iter().zip(&self.bends) {
            let miss = bend - rate * one.variance();
            for (part, size) in [miss.re.abs(), miss.im.abs()].into_iter().enumerate() {
                sizes[part] += size;
                ratios[part] = ratios[part].max(size / one.variance());
            }
        }
        let [re, im] =
            [0, 1].map(|part| (sizes[part] / 2.0).min(ratios[part] * self.part.cell[VARIANCE][1]));
        let [(mass, mass_reach), (variance, reach)] =
            [MASS, VARIANCE].map(|axis| self.part.middle(axis));
        let distance =
            (rate.re.abs() * reach + re).hypot(t * mass_reach + rate.im.abs() * reach + im);
        let causes =
            Looseness { mass: t * mass_reach, variance: rate.norm() * reach, mix: re.hypot(im) };
        (rate * variance + Complex::new(0.0, t * mass), distance, causes)
    }
}
