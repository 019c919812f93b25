//! The tilted bound, for a stock that is nearly sure to sell out. `docs/method.md` derives it.
//!
//! There the loss from unsold items falls by a steady factor with each joiner who accepts. No
//! quartic can follow that, so the [moment bound](super::moments) is loose. But the *logarithm* of
//! the loss is nearly a parabola:
//!
//! 1. With K joiners accepting, write the revenue as U(K) − F(K). The quadratic U is what it would
//!    be if the items always sold, and F is the *loss*.
//! 2. *Tilt* the joiners: multiply the odds of each by e^(−t), where t is the rate at which F
//!    falls. That makes likely the few acceptances on which the mean of F depends.
//! 3. Bound log F from below by a parabola. By Jensen's inequality the mean of F is then at least
//!    the exponential of a sum over the joiners, but for the square of their tilted mass.
//! 4. The range of that mass is split into cells. In each, the square lies under its chord and the
//!    exponential above any tangent, which leaves a bound that is linear in the joiners.

use super::fixing::{self, Cell, Finding, Relaxation};
use super::node::Node;
use crate::evaluate::{BackwardTables, Tally, least_share};
use crate::kernel::sums::{mass_above, sum};
use crate::model::ranking::Candidate;
use crate::plain::first_come::problem::Problem;
use crate::run::{Budget, rounding_allowance, work};

/// The bound is tried where the mass exceeds the stock by this many standard deviations. Nearer to
/// the stock, the moment bound is the tighter.
const NEARLY_SURE: f64 = 1.5;
/// F is raised by this share of its value near the best plan, to keep its logarithm from dipping.
const LOSS_OFFSET: f64 = 1e-4;
/// No steeper tilt is tried. It is reached only with a few items, where regrouping is tight.
const STEEPEST: f64 = 3.0;
/// The bisection steps for the tilt, which they find to 1e-3, and for the tangent, which they find
/// far more closely. Any tilt and any tangent give a valid bound.
const BISECTIONS: [usize; 2] = [12, 26];
/// The exponential of this is far above any revenue, and leaves room to multiply.
const HIGHEST_EXPONENT: f64 = 600.0;

/// Whether the bound suits a `node` whose best plan has about this total `mass`.
pub fn suits(problem: &Problem, node: &Node, mass: f64) -> bool {
    problem.turn_away == 0.0 && mass - problem.items as f64 > NEARLY_SURE * node.variance.sqrt()
}

/// Rules out as much of `node` as can be shown to earn no more than `target`. It is tightest for
/// plans of about this total `mass`.
pub fn examine(
    problem: &Problem,
    node: &Node,
    mass: f64,
    target: f64,
    budget: &mut Budget,
) -> Finding {
    let tilted = Tilted::new(problem, node, mass);
    budget.spend(work::plain::tables(node.free.len(), node.tally.width()));
    fixing::examine(&tilted, &node.free, tilted.range, target, budget)
}

/// A node's revenue is at most `constant` + Σ `gains` − E[F(K)].
struct Tilted {
    constant: f64,
    gains: Vec<f64>,
    /// The size of the terms in those two.
    size: f64,
    /// log F(k) + t k.
    levelled: Vec<f64>,
    /// For each free candidate, log (1 − p + p e^(−t)) and their tilted probability.
    terms: Vec<[f64; 2]>,
    /// Where the tilted mass can lie.
    range: [f64; 2],
}

impl Tilted {
    fn new(problem: &Problem, node: &Node, best_mass: f64) -> Self {
        let (free, members_mass) = (&node.free[..], node.tally.mean());
        let all = free.iter().map(|one| one.probability).sum::<f64>() * (1.0 + 1e-9);
        let [least, most] = node.mass.map(|mass| mass.clamp(0.0, all));

        // The likely joiners are a prefix. Values are measured from that of its last, the `level`.
        let mut left = (best_mass - members_mass).max(least).min(most);
        let fills = |one: &Candidate| {
            left -= one.probability;
            left <= 0.0
        };
        let likely = &free[..=free.iter().position(fills).unwrap_or(free.len() - 1)];
        let level = likely[likely.len() - 1].value;
        let surplus: f64 = likely.iter().map(|one| one.surplus(level)).sum();

        // The surplus of the likely joiners is counted in any case, and subtracted again for each
        // who stays out.
        let BackwardTables { earnings, shares } = problem.backward(&node.tally, free.len());
        let revenue = |k: usize| earnings[k] + (level * k as f64 + surplus) * shares[k];
        let variance = node.variance + free.iter().map(|one| one.variance()).sum::<f64>();
        let share = least_share(problem.items, members_mass + most, variance);

        let centre = least.midpoint(most).max(1.0);
        let [u0, u1, u2] = sold_out(&node.tally, problem.items, level, surplus, centre);
        let quadratic = |k: f64| u0 + (k - centre) * (u1 + (k - centre) * u2);
        let mut losses: Vec<_> =
            (0..=free.len()).map(|k| quadratic(k as f64) - revenue(k)).collect();
        let lift = LOSS_OFFSET * losses[centre as usize].abs()
            + rounding_allowance(u0, 0)
            + f64::MIN_POSITIVE
            - 1.0001 * losses.iter().copied().fold(0.0, f64::min);
        losses.iter_mut().for_each(|loss| *loss = (*loss + lift).ln());
        let tilt = best_tilt(&losses, likely);

        // E[U(K)] = U(μ) + u2 Var K, and U lies under its chord.
        let slope = u1 + u2 * (least + most - 2.0 * centre);
        let gain = |one: &Candidate| {
            share * one.surplus(level) + slope * one.probability + u2 * one.variance() - one.cost
        };
        let gains: Vec<_> = free.iter().map(gain).collect();
        let span = free.len() as f64;

        let damping = (-tilt).exp();
        let term = |one: &Candidate| {
            let kept = (one.probability * (damping - 1.0)).ln_1p();
            [kept, tilted(one.probability, damping)]
        };
        let terms: Vec<_> = free.iter().map(term).collect();
        // Tilting leaves each probability between `damping` times itself and itself.
        let total = terms.iter().map(|[_, p]| p).sum::<f64>();
        let range = [
            (damping * least).max(total - (all - least)) - 1e-9,
            most.min(total - damping * (all / (1.0 + 2e-9) - most)) + 1e-9,
        ];
        Self {
            constant: quadratic(least) - slope * least + lift - share * surplus,
            size: u0.abs()
                + span * (u1.abs() + 3.0 * span * u2)
                + lift
                + surplus
                + gains.iter().map(|gain| gain.abs()).sum::<f64>(),
            gains,
            levelled: losses.iter().enumerate().map(|(k, loss)| loss + tilt * k as f64).collect(),
            terms,
            range,
        }
    }

    /// What each joiner takes off the exponent. Rounding that up can only raise the bound.
    fn falls(&self, prices: &Prices) -> Vec<f64> {
        let fall = |&[kept, p]: &[f64; 2]| {
            (p * (prices.bend * (1.0 - p) - prices.slope) - kept).max(f64::MIN_POSITIVE)
        };
        self.terms.iter().map(fall).collect()
    }
}

struct Prices {
    /// The weights in the exponent of the tilted mass and, less its sign, the tilted variance.
    slope: f64,
    bend: f64,
    /// The loss at which the tangent touches the exponential.
    loss: f64,
}

impl Relaxation for Tilted {
    type Prices = Prices;

    fn cell(&self, range: [f64; 2], budget: &mut Budget) -> Cell<Prices> {
        let count = self.gains.len();
        budget.spend(work::plain::cell(count));
        // The parabola base + rise x − bend x (x − 1), in x = k − anchor, lies under the table.
        let anchor = (range[0].midpoint(range[1]) as usize).min(count - 1);
        let base = self.levelled[anchor];
        let rise = self.levelled[anchor + 1] - base;
        let needed = |(k, entry): (usize, &f64)| {
            let x = k as f64 - anchor as f64;
            (base + rise * x - entry) / (x * (x - 1.0)).max(1.0)
        };
        let bend = self.levelled.iter().enumerate().map(needed).fold(0.0, f64::max);

        // The mean of x (x − 1) is the variance, plus y (y − 1) for the mean y, which is under its
        // chord from `low` to `high`.
        let [low, high] = range.map(|mass| mass - anchor as f64);
        let slope = rise - bend * (low + high - 1.0);
        let start = base + bend * low * high - slope * anchor as f64;
        let mut prices = Prices { slope, bend, loss: 0.0 };
        let falls = self.falls(&prices);

        // The best tangent touches at the exponent that results from the joiners who have a
        // positive reduced gain under it.
        let ratios: Vec<_> =
            self.gains.iter().zip(&falls).map(|(gain, fall)| gain / fall).collect();
        let all_falls = sum(&falls);
        let mut ends = [start - all_falls, start].map(|end| end.min(HIGHEST_EXPONENT));
        for _ in 0..BISECTIONS[1] {
            let middle = ends[0].midpoint(ends[1]);
            let reached = start - mass_above(&ratios, &falls, -middle.exp());
            ends[usize::from(reached < middle)] = middle;
        }
        let (exponent, loss) = (ends[0], ends[0].exp());
        prices.loss = loss;

        let gains = self.gains.iter().zip(&falls).map(|(gain, fall)| (gain + loss * fall).max(0.0));
        let bound = self.constant + gains.sum::<f64>() - loss * (1.0 + start - exponent);
        let span = count as f64;
        let terms = base.abs() + exponent.abs() + all_falls;
        let size = self.size + loss * (1.0 + terms + span * (STEEPEST + rise.abs() + span * bend));
        let looseness = loss * (bend * (high - low).powi(2) / 4.0).min(HIGHEST_EXPONENT).exp_m1();
        Cell { range, bound: bound + rounding_allowance(size, count), looseness, prices }
    }

    fn reduced_gains(&self, prices: &Prices) -> Vec<f64> {
        let falls = self.falls(prices).into_iter();
        falls.zip(&self.gains).map(|(fall, gain)| gain + prices.loss * fall).collect()
    }
}

/// The probability whose odds are `damping` times those of `p`.
fn tilted(p: f64, damping: f64) -> f64 {
    p * damping / (1.0 - p + p * damping)
}

/// The rate at which the `logarithms` of F fall at the count that the `likely` joiners, tilted by
/// that same rate, reach on average.
fn best_tilt(logarithms: &[f64], likely: &[Candidate]) -> f64 {
    let mut ends = [0.0, STEEPEST];
    for _ in 0..BISECTIONS[0] {
        let tilt = f64::midpoint(ends[0], ends[1]);
        let damping = (-tilt).exp();
        let mass: f64 = likely.iter().map(|one| tilted(one.probability, damping)).sum();
        let k = (mass as usize).min(logarithms.len() - 2);
        ends[usize::from(logarithms[k] - logarithms[k + 1] < tilt)] = tilt;
    }
    ends[0]
}

/// U, in powers of k − `centre`, of which the last is not negative. Were every item sold, each
/// would earn the `level`, and all who accept would share what they and a `surplus` have above it.
fn sold_out(members: &Tally, items: usize, level: f64, surplus: f64, centre: f64) -> [f64; 3] {
    let mut powers = [level, 0.0, 0.0];
    for ((count, chance), accepted_value) in
        (members.first()..).zip(members.chances()).zip(members.accepted_values())
    {
        let each = (count as f64 + centre).recip();
        let shared = (accepted_value + (surplus - level * count as f64) * chance) * each;
        powers = [powers[0] + shared, powers[1] - shared * each, powers[2] + shared * each * each];
    }
    [powers[0], powers[1], powers[2].max(0.0)].map(|power| power * items as f64)
}
