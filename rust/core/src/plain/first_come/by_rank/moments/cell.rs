//! The moment bound for joiners whose total probability μ lies in one interval.
//!
//! The mean of a quartic in K depends only on K's first four cumulants, and each of those is a sum
//! over the joiners. Within a narrow cell the few products of cumulants are nearly linear too.

use super::curve::Curve;
use crate::kernel::sums::mass_above;
use crate::model::ranking::Candidate;
use crate::plain::first_come::by_rank::fixing::{Cell, Relaxation};
use crate::run::{Budget, rounding_allowance, work};

/// This many steps find the multiplier to 1e-8 of its range. Any multiplier gives a valid bound.
const BISECTIONS: usize = 26;

pub struct Prices {
    gains: Gains,
    /// The multiplier on μ.
    multiplier: f64,
}

/// What a joiner adds to the bound.
#[derive(Clone, Copy)]
struct Gains {
    level: f64,
    /// The least and the greatest chance that a joiner who accepts wins, but for `slope` · p.
    shares: [f64; 2],
    slope: f64,
    /// The weights of the second, third and fourth cumulants.
    weights: [f64; 3],
}

impl Gains {
    #[inline(always)]
    fn of(&self, one: &Candidate) -> f64 {
        let (p, excess) = (one.probability, one.value - self.level);
        let share = if excess > 0.0 { self.shares[1] } else { self.shares[0] } + self.slope * p;
        let ([second, third, fourth], variance) = (self.weights, p * (1.0 - p));
        let cumulants =
            variance * (second + third * (1.0 - 2.0 * p) + fourth * (1.0 - 6.0 * variance));
        p * excess * share + cumulants - one.cost
    }
}

impl Relaxation for Curve<'_> {
    type Prices = Prices;

    /// Bounds the mean of the curve's quartic Q, and the term in β, by what is linear in the
    /// joiners. K has mean μ, variance s and cumulants κ₃ and κ₄. `docs/method.md` has the
    /// derivation.
    fn cell(&self, mass: [f64; 2], budget: &mut Budget) -> Cell<Prices> {
        budget.spend(work::plain::cell(self.free.len()));
        // μ = centre + y with |y| ≤ radius, and the variance s lies between `least` and `most`.
        let (centre, radius) = (mass[0].midpoint(mass[1]), (mass[1] - mass[0]) / 2.0);
        let [least, most] = self.variance(mass);
        let anchor = (centre as usize).clamp(1, self.free.len() - 2);
        let [q0, q1, q2, q3, q4] = self.quartic(anchor, centre);

        // E[Q(K)] = Q(μ) + (q2 + 3 q3 y + 6 q4 y²) s + (q3 + 4 q4 y) κ₃ + q4 (3 s² + κ₄).
        // Each product of two unknowns is bounded by something simpler:
        //   y s    is y (least + most)/2, to within radius (most − least)/2, which `crossed` pays;
        //   y κ₃   is at most radius · most in size, which `crossed` pays too;
        //   y² s   is at most y² · most;
        //   s²     is at most (least + most) s − least · most, the chord of a convex function;
        //   y³, y⁴ are at most radius · y² and radius² · y² in size, which is `higher`.
        // That leaves `constant` + `linear` y + `square` y², and s, κ₃ and κ₄ with their `weights`.
        let crossed = radius * (1.5 * q3.abs() * (most - least).abs() + 4.0 * q4 * most);
        let constant = q0 + crossed - 3.0 * q4 * least * most;
        let linear = q1 + 1.5 * q3 * (least + most);
        let higher = radius * (q3.abs() + q4 * radius);
        let square = q2 + higher + 6.0 * q4 * most;
        let weights = [q2 + 3.0 * q4 * (least + most), q3, q4];

        // β is between two parabolas through its values at the anchor and the count after. With
        // x = k − anchor, `first` and `last` bound the mean of x, and `bend` that of x (x − 1)/2.
        let fall = self.shares[anchor] - self.shares[anchor + 1];
        let [first, last] = [mass[0] - anchor as f64, mass[1] + 1.0 - anchor as f64];
        let bend = ((first * (first - 1.0)).max(last * (last - 1.0)).max(0.0) + most) / 2.0;
        let shares = [(last, self.bends[0]), (first + 1.0, self.bends[1])];
        let shares =
            shares.map(|(offset, second)| self.shares[anchor] - fall * offset + second * bend);
        let gains = Gains { level: self.level, shares, slope: fall, weights };

        let knapsack = Knapsack::new(self.free, &gains, centre, radius, [linear, square]);
        let multiplier = knapsack.best_multiplier();
        // This only steers the halving: `drift` is about how much β changes across the cell.
        let drift = 2.0 * radius * fall + (self.bends[1] - self.bends[0]) * radius * radius;
        let looseness = crossed + higher * radius * radius + drift * self.scatter / 2.0;

        // These terms cancel, and can dwarf the revenue, as when very large values are seldom
        // accepted.
        let span = 3.0 + radius + 2.0 * most.sqrt();
        let size = span * (q1.abs() + span * (q2.abs() + span * (q3.abs() + span * q4)))
            + self.total_mass() * span * (q3.abs() + span * q4)
            + self.scatter * (shares[0].abs() + shares[1].abs() + fall)
            + multiplier.abs() * mass[1];
        let bound =
            constant + knapsack.dual(multiplier) + rounding_allowance(size, self.free.len());
        Cell { range: mass, bound, looseness, prices: Prices { gains, multiplier } }
    }

    fn reduced_gains(&self, Prices { gains, multiplier }: &Prices) -> Vec<f64> {
        self.free.iter().map(|one| gains.of(one) - multiplier * one.probability).collect()
    }
}

/// Maximise Σ gain + linear · y + square · y², where Σ p = centre + y and |y| ≤ radius.
struct Knapsack {
    gains: Vec<f64>,
    probabilities: Vec<f64>,
    centre: f64,
    radius: f64,
    linear: f64,
    square: f64,
}

impl Knapsack {
    fn new(
        free: &[Candidate],
        gains: &Gains,
        centre: f64,
        radius: f64,
        [linear, square]: [f64; 2],
    ) -> Self {
        let (gains, probabilities) =
            free.iter().map(|one| (gains.of(one), one.probability)).unzip();
        Self { gains, probabilities, centre, radius, linear, square }
    }

    /// The best y when each unit of it is paid `multiplier`.
    fn offset(&self, multiplier: f64) -> f64 {
        let slope = self.linear + multiplier;
        if self.square < 0.0 {
            (slope / (-2.0 * self.square)).clamp(-self.radius, self.radius)
        } else {
            self.radius.copysign(slope)
        }
    }

    /// A bound, whatever the `multiplier`.
    fn dual(&self, multiplier: f64) -> f64 {
        let reduced = self
            .gains
            .iter()
            .zip(&self.probabilities)
            .map(|(gain, p)| (gain - multiplier * p).max(0.0));
        let y = self.offset(multiplier);
        reduced.sum::<f64>() + multiplier * (self.centre + y) + y * (self.linear + y * self.square)
    }

    fn best_multiplier(&self) -> f64 {
        let ratios: Vec<_> =
            self.gains.iter().zip(&self.probabilities).map(|(gain, p)| gain / p).collect();
        let start = -self.linear;
        let (mut low, mut high) = ratios
            .iter()
            .fold((start, start), |(low, high), &ratio| (ratio.min(low), ratio.max(high)));
        for _ in 0..BISECTIONS {
            let multiplier = low.midpoint(high);
            let wanted = mass_above(&ratios, &self.probabilities, multiplier)
                > self.centre + self.offset(multiplier);
            *(if wanted { &mut low } else { &mut high }) = multiplier;
        }
        low.midpoint(high)
    }
}
