//! A bound that, unlike the adaptive seller, pays for every offer whether or not the items last.
//!
//! No priorities earn more than giving the items to the highest stakes. That earns the sum, over
//! the steps down in stake, of each step times E[min(m, N)], where N counts those above it who
//! accept. For a given mean μ, that is highest if all of them are as likely as the likeliest, and
//! it is then a concave function h(μ). Any tangent to h at each step leaves a sum over the
//! customers, whose best terms give a bound. The Frank–Wolfe method moves the tangents to lower it.
//!
//! It is tight where all probabilities are low and the best win, which is where caps are large.

use super::queue::Queue;
use crate::evaluate::Tally;
use crate::model::Customer;
use crate::run::{Budget, parallel, rounding_allowance, work};

/// The number of Frank–Wolfe steps, and the reciprocal of the first step's length. The tangents
/// start at a good plan, so short steps suit, and this many are enough for the bound to converge.
const STEPS: usize = 40;
const FIRST_STEP: f64 = 8.0;

/// h, which is straight between the multiples of the `likeliest` probability.
struct Sales {
    likeliest: f64,
    /// The height at μ = 0 and the slope of the line through each of those pieces.
    lines: Vec<(f64, f64)>,
}

impl Sales {
    fn new(queue: &Queue, budget: &mut Budget) -> Self {
        let likeliest = queue.entries.iter().map(|entry| entry.one.probability).fold(0.0, f64::max);
        let (mut tally, mut sold, mut lines) = (Tally::default(), 0.0, Vec::new());
        while lines.len() < queue.entries.len() && tally.first() < queue.items && !budget.is_spent()
        {
            let slope = tally.expect(|count| f64::from(count < queue.items));
            lines.push((sold - slope * likeliest * lines.len() as f64, slope));
            sold += slope * likeliest;
            tally.add(Customer { value: 0.0, probability: likeliest });
            budget.spend(work::priority::tier(1, 2, tally.width()));
        }
        lines.push((queue.items as f64, 0.0));
        Self { likeliest, lines }
    }

    fn tangent(&self, mean: f64) -> (f64, f64) {
        self.lines[((mean / self.likeliest) as usize).min(self.lines.len() - 1)]
    }
}

/// The bound, from tangents that start at `choice`.
pub fn bound(queue: &Queue, choice: &[usize], budget: &mut Budget) -> f64 {
    let mut ranked: Vec<_> = queue.entries.iter().map(|entry| (entry, 0.0)).collect();
    choice.iter().for_each(|&place| ranked[place].1 = 1.0);
    parallel::sort_by(&mut ranked, &|a, b| b.0.one.stake().value.total_cmp(&a.0.one.stake().value));
    budget.spend(work::sort(ranked.len()));
    let (sales, mut least) = (Sales::new(queue, budget), f64::INFINITY);
    for step in 0..STEPS {
        if budget.is_spent() {
            break;
        }
        budget.spend(2 * work::scan(3 * ranked.len()));
        let mut mean: f64 = ranked.iter().map(|(entry, share)| share * entry.one.probability).sum();
        // From the lowest stake up, `rate` is what a unit of probability earns by the tangents.
        let (mut bound, mut rate, mut below, mut size) = (-queue.idle_cost, 0.0, 0.0, 0.0);
        let mut terms = Vec::new();
        for (rank, (entry, share)) in ranked.iter().enumerate().rev() {
            let (stake, p) = (entry.one.stake().value.max(0.0), entry.one.probability);
            let (height, slope) = sales.tangent(mean);
            (bound, rate) = (bound + (stake - below) * height, rate + (stake - below) * slope);
            (below, mean, size) = (stake, mean - share * p, stake * queue.items as f64);
            let term = p * rate - entry.one.charge();
            if entry.forced {
                bound += term;
            } else if term > 0.0 {
                terms.push((term, rank));
            }
        }
        if terms.len() > queue.slots {
            terms.select_nth_unstable_by(queue.slots, |a, b| b.0.total_cmp(&a.0));
            terms.truncate(queue.slots);
        }
        bound += terms.iter().map(|term| term.0).sum::<f64>();
        let demand_factor = 1.0 + sales.likeliest * ranked.len() as f64 / queue.items as f64;
        least = least.min(
            bound + rounding_allowance(bound.abs() + 2.0 * size * demand_factor, 2 * ranked.len()),
        );

        let stride = (FIRST_STEP + step as f64).recip();
        ranked
            .iter_mut()
            .filter(|(entry, _)| !entry.forced)
            .for_each(|(_, share)| *share *= 1.0 - stride);
        terms.iter().for_each(|&(_, rank)| ranked[rank].1 += stride);
    }
    least
}
