//! The effects of a factor, and a Newton step in them and the coefficients together.
//!
//! An offer has one level of each factor, so the Hessian of that factor's effects is diagonal. They
//! are eliminated, which leaves a small dense system in the coefficients: the Schur complement.

use std::ops::Range;

use super::design::Design;
use super::likelihood::Derivatives;
use super::matrix::{Matrix, Sums, add, dot, merged};
use super::variance::Variance;
use crate::batch::Groups;
use crate::run::parallel;

/// No effect or coefficient moves by more log-odds in one step, since Newton's can overshoot.
const LONGEST_STEP: f64 = 1.5;
/// The corrections to a variational posterior hold only for small variances, and have half faded at
/// this one. With 0.4 a spread that a simulated log hardly shows comes out too low, and with no
/// fading too high.
const SMALL_VARIANCE: f64 = 0.65;

/// A column with many levels, such as the customer or the sale.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    pub level_of: &'a [u32],
    pub levels: usize,
    /// The standard deviation of its effects before the log is seen.
    pub prior: f64,
}

/// The coefficients of the [`Design`].
pub struct Coefficients {
    pub means: Vec<f64>,
    pub prior_variances: Vec<f64>,
    pub covariance: Matrix,
}

pub struct Effects {
    /// The mean and the variance of each level's effect, given all the other effects.
    pub levels: Vec<(f64, f64)>,
    pub variance: Variance,
    /// Where each level's offers begin, in order of level, and at the end their number.
    starts: Vec<usize>,
}

/// The derivatives of an offer's log-likelihood in one of its effects.
#[derive(Clone, Copy)]
pub struct Local {
    pub slope: f64,
    /// Newton's method needs this not to be negative.
    pub information: f64,
    /// The information that is left once the other effects have taken their part, of either sign.
    pub precision: f64,
    pub skew: f64,
}

impl Factor<'_> {
    /// The offers in order of level.
    pub fn order(&self) -> Vec<usize> {
        let groups = Groups::new(self.level_of, self.levels);
        (0..self.levels).flat_map(|level| groups.rows(level)).copied().collect()
    }
}

impl Local {
    /// The offer's other effects have this `variance` together. Taking them as independent of this
    /// one would overstate what the offer says of it, which `precision` corrects to first order.
    #[inline]
    pub fn new(Derivatives { slope, information, skew, .. }: Derivatives, variance: f64) -> Self {
        let precision = information * (1.0 - information * faded(variance));
        Self { slope, information: information.max(0.0), precision, skew }
    }
}

#[inline]
fn faded(variance: f64) -> f64 {
    variance / (1.0 + (variance / SMALL_VARIANCE).powi(2))
}

/// The row of one level in the Newton system.
struct Level {
    slope: f64,
    information: f64,
    /// That of its posterior.
    variance: f64,
    /// Its information with each coefficient that it shares an offer with.
    cross: Vec<(usize, f64)>,
    sums: Vec<f64>,
}

impl Effects {
    pub fn new(factor: &Factor) -> Self {
        let variance = Variance::new(factor.prior);
        let levels = vec![(0.0, variance.estimate); factor.levels];
        let mut starts = vec![0; factor.levels + 1];
        factor.level_of.iter().for_each(|&level| starts[level as usize + 1] += 1);
        (1..starts.len()).for_each(|level| starts[level] += starts[level - 1]);
        Self { levels, variance, starts }
    }

    /// Takes the step, and then one in the variance. The offers are in order of level.
    pub fn improve(&mut self, design: &Design, locals: &[Local], coefficients: &mut Coefficients) {
        let (mut gradient, mut information) = self.eliminated(design, locals);
        for (at, variance) in coefficients.prior_variances.iter().enumerate() {
            gradient[at] -= coefficients.means[at] / variance;
            information[(at, at)] += 1.0 / variance;
        }
        coefficients.covariance = information.inverse();
        let mut step = coefficients.covariance.times(&gradient);
        let longest = step.iter().fold(LONGEST_STEP, |longest, step| longest.max(step.abs()));
        step.iter_mut().for_each(|step| *step *= LONGEST_STEP / longest);
        add(&mut coefficients.means, &step);

        // Each level's mean, and its variance without and with the coefficients' uncertainty.
        let substitute = |range: Range<usize>| {
            let mut level = Level::new(design);
            let one = |number: usize| {
                self.read(number, design, locals, &mut level);
                let moved = (level.slope - dot(&level.cross, &step)) / level.information;
                let mean = self.levels[number].0 + moved.clamp(-LONGEST_STEP, LONGEST_STEP);
                let shared = coefficients.covariance.variance_of(&level.cross);
                (mean, level.variance, level.variance + shared / level.information.powi(2))
            };
            range.map(one).collect::<Vec<_>>()
        };
        let (count, stretch) = (self.levels.len(), self.stretch(locals));
        let part = |number: usize| substitute(number * stretch..count.min((number + 1) * stretch));
        let found = parallel::map(count.div_ceil(stretch), part).concat();
        let before = self.variance.estimate;
        self.variance.improve(found.iter().map(|&(mean, _, variance)| (mean, variance)));
        // The posteriors follow their prior at once. A step behind it, they would make it swing.
        let more_information = 1.0 / self.variance.estimate - 1.0 / before;
        let follow = |(mean, variance, _): (f64, f64, f64)| {
            let scale = 1.0 / (1.0 + variance * more_information).max(0.5);
            (scale * mean, scale * variance)
        };
        self.levels = found.into_iter().map(follow).collect();
    }

    /// The gradient and the information of the coefficients, where the effects follow them.
    fn eliminated(&self, design: &Design, locals: &[Local]) -> Sums {
        let width = design.width();
        let sum = |range: Range<usize>| {
            let (mut gradient, mut information) = (vec![0.0; width], Matrix::zeros(width));
            let (mut level, mut buffer) = (Level::new(design), Vec::new());
            for number in range {
                self.read(number, design, locals, &mut level);
                information.add_product(&level.cross, -1.0 / level.information);
                let own_step = level.slope / level.information;
                for row in self.rows(number) {
                    let (weights, local) = (design.row(row, &mut buffer), locals[row]);
                    let slope = local.slope - local.information * own_step;
                    weights.iter().for_each(|&(at, entry)| gradient[at] += slope * entry);
                    information.add_product(weights, local.information);
                }
            }
            (gradient, information)
        };
        parallel::reduce(0..self.levels.len(), self.stretch(locals), &sum, &merged)
    }

    fn rows(&self, level: usize) -> Range<usize> {
        self.starts[level]..self.starts[level + 1]
    }

    /// How many levels are worth handing to another thread.
    fn stretch(&self, locals: &[Local]) -> usize {
        (self.levels.len() * (parallel::CHUNK / 8) / locals.len()).max(1)
    }

    /// Fills `level` from the offers of the level with this `number`.
    fn read(&self, number: usize, design: &Design, locals: &[Local], level: &mut Level) {
        let prior = 1.0 / self.variance.estimate;
        (level.slope, level.information) = (-self.levels[number].0 * prior, prior);
        let (mut precision, mut skew) = (prior, 0.0);
        for row in self.rows(number) {
            let local = locals[row];
            level.slope += local.slope;
            level.information += local.information;
            (precision, skew) = (precision + local.precision, skew + local.skew);
            design.visit(row, |at, entry| level.sums[at] += local.information * entry);
        }
        // A normal approximation is too narrow for a skewed posterior. This is the next term of the
        // expansion, without which a spread that the log hardly shows would shrink toward 0.
        let variance = 1.0 / precision.max(prior / 2.0);
        level.variance = variance * (1.0 + (skew * variance).powi(2) * faded(variance) / 2.0);
        level.cross.clear();
        let sums = level.sums.iter_mut().map(std::mem::take);
        level.cross.extend(sums.enumerate().filter(|&(_, sum)| sum != 0.0));
    }
}

impl Level {
    fn new(design: &Design) -> Self {
        Self {
            slope: 0.0,
            information: 0.0,
            variance: 0.0,
            cross: Vec::new(),
            sums: vec![0.0; design.width()],
        }
    }
}
