//! What a seller would earn who offered to everyone, and took or refused each order as it came.
//!
//! No offer earns more, so this is a bound. That seller's own problem is too large, since it has to
//! remember who has come. So we use a Lagrangian relaxation, whose multipliers are called *fees*:
//!
//! 1. Customer i comes at a uniform time in [0, 1], so at the rate h = p/(1 − p t) if they have not
//!    come yet. Forget who has come, and make the seller pay a fee f(t) ≥ 0 for serving them
//!    instead.
//! 2. Solve that seller's dynamic programme, whose state is only the items l and the time t. If U ≥
//!    0 and, summing over the orders whose size s fits in l,
//!
//!    −∂U/∂t (l, t) ≥ Σ h · max(0, v − f + U(l − s, t) − U(l, t)),
//!
//!    then no seller earns more than U(m, 0) + Σ p ∫ f dt.
//! 3. That holds for any fees. Tune them on coarse steps of time to make it small, and then solve
//!    once more on fine steps.
//!
//! Time runs backward here: u = 1 − t is the time that remains.

use std::collections::BTreeMap;

use super::mass_constraint::MassConstraint;
use crate::run::{Budget, parallel, rounding_allowance, work};
use crate::solvers::bulk::Order;

/// The most items times quantities for which the bound is worth its cost.
const MOST_STATES: u64 = 4096;
/// Fees and rates are constant within each of this many periods, which shorten toward the end.
const PERIODS: usize = 48;
/// The first so many orders of each quantity each have a group of their own. The rest form ever
/// larger groups.
const ALONE: usize = 128;
/// Everyone is served in the last instant, which is worth this share of the known bound.
pub const LAST_INSTANT: f64 = 1e-5;
/// The rounds of tuning, and the share by which U may grow in one step: `COARSE` during tuning, and
/// `FINE` in the final solution.
const ROUNDS: usize = 60;
const COARSE: f64 = 1.0 / 200.0;
const FINE: f64 = 1.0 / 4000.0;
/// The most values of U that one round may keep.
const MOST_KEPT: usize = 1 << 22;
/// A linear search of more steps along a stream takes longer than a binary search.
const LONGEST_WALK: usize = 16;

/// Orders of one quantity, all credited with the highest value and probability among them.
#[derive(Clone, Copy)]
struct Group {
    value: f64,
    probability: f64,
    /// The sum of their probabilities.
    mass: f64,
}

/// The fee of one group in one period, and how it last moved.
#[derive(Clone, Copy)]
struct Fee {
    amount: f64,
    step_size: f64,
}

/// The orders of one quantity. Money is in units of the known bound.
struct Class {
    quantity: usize,
    groups: Vec<Group>,
    /// For each period, a fee for each group.
    fees: Vec<Vec<Fee>>,
}

/// The arrivals of a class in one period, by falling value net of fees.
struct Stream {
    quantity: usize,
    /// The net value of each group, and its place in the class.
    entries: Vec<(f64, usize)>,
    /// Σ h and Σ h (v − f) over each number of leading entries.
    sums: Vec<(f64, f64)>,
}

/// One period of a solution.
struct Period {
    streams: Vec<Stream>,
    /// The length of each step, with U at its start.
    steps: Vec<(f64, Vec<f64>)>,
}

pub struct Relaxation {
    classes: Vec<Class>,
    items: usize,
    /// The time that remains at each end of a period, rising to 1.
    ends: Vec<f64>,
}

/// Whether the bound is used for so many `items` and different `quantities`.
pub fn suits(items: u64, quantities: usize) -> bool {
    items.saturating_mul(quantities as u64 + 1) <= MOST_STATES
}

/// Improves on the `known` bound for `orders`, which have positive values and falling prices.
pub fn bound(orders: &[Order], items: u64, known: f64, budget: &mut Budget) -> f64 {
    let Some(mut relaxation) = Relaxation::new(orders, items, known, budget) else { return known };
    let mut best = f64::INFINITY;
    let mut best_fees = Vec::new();
    budget.stage(0.7, |part| {
        for _ in 0..ROUNDS {
            let Some((bound, periods)) = relaxation.solve(COARSE, None, part) else { break };
            if bound < best {
                best = bound;
                best_fees = relaxation.classes.iter().map(|class| class.fees.clone()).collect();
            }
            relaxation.tune(&periods, part);
        }
    });
    relaxation.classes.iter_mut().zip(best_fees).for_each(|(class, fees)| class.fees = fees);
    let fine = relaxation.solve(FINE, None, budget).map_or(best, |(bound, _)| bound.min(best));
    known * (fine + LAST_INSTANT + rounding_allowance(1.0, orders.len())).min(1.0)
}

impl Relaxation {
    /// The seller who pays no fees. The `orders` may pay nothing, but no less, and those of one
    /// quantity have falling values. Money is in units of a known bound.
    pub fn without_fees(orders: &[Order], items: u64, budget: &mut Budget) -> Option<Self> {
        let mut relaxation = Self::new(orders, items, 1.0, budget)?;
        let fees = relaxation.classes.iter_mut().flat_map(|class| &mut class.fees).flatten();
        fees.for_each(|fee| fee.amount = 0.0);
        Some(relaxation)
    }

    /// A bound on the offers that meet this `constraint`, if the `budget` lasts.
    pub fn bound_under(&self, constraint: &MassConstraint, budget: &mut Budget) -> Option<f64> {
        // The second `LAST_INSTANT` covers rounding, since the constraint's rate is far below a
        // million.
        Some(self.solve(COARSE, Some(constraint), budget)?.0 + 2.0 * LAST_INSTANT)
    }

    fn new(orders: &[Order], items: u64, known: f64, budget: &mut Budget) -> Option<Self> {
        let mut by_quantity = BTreeMap::<u64, (usize, Vec<Group>)>::new();
        for &Order { value, probability, quantity } in orders {
            budget.spend(work::scan(1));
            if !suits(items, by_quantity.len()) || budget.is_spent() {
                return None;
            }
            let (room, groups) = by_quantity.entry(quantity).or_default();
            if *room == 0 {
                *room =
                    (groups.len() as f64 / ALONE as f64).exp().div_euclid(2.0).max(1.0) as usize;
                groups.push(Group { value: 0.0, probability: 0.0, mass: 0.0 });
            }
            *room -= 1;
            let group = groups.last_mut()?;
            group.value = group.value.max(value / known);
            group.probability = group.probability.max(probability);
            group.mass += probability;
        }
        let worth: f64 = orders.iter().map(|order| order.worth() / known).sum();
        let last = LAST_INSTANT / worth.max(1.0);
        let end = |index: usize| (index as f64 / PERIODS as f64).powi(2).max(last);
        let ends: Vec<_> = (0..=PERIODS).map(end).collect();
        let class = |(quantity, (_, groups)): (u64, (usize, Vec<Group>))| {
            let typical = quantity as f64 / items as f64;
            let fee = |group: &Group, remaining: f64| Fee {
                amount: (group.value - typical).max(0.0) * group.probability * (1.0 - remaining),
                step_size: 0.05 * group.value,
            };
            let fees = |&remaining: &f64| groups.iter().map(|g| fee(g, remaining)).collect();
            let fees = ends[..PERIODS].iter().map(fees).collect();
            Class { quantity: quantity as usize, fees, groups }
        };
        let classes = by_quantity.into_iter().map(class).collect();
        Some(Self { classes, items: items as usize, ends })
    }

    /// For each number of items left, a count for each stream of the entries that are taken.
    fn none_taken(&self) -> Vec<Vec<usize>> {
        vec![vec![0; self.classes.len()]; self.items + 1]
    }

    /// The bound that the present fees give, if `budget` lasts. A coarse one has its solution too.
    fn solve(
        &self,
        growth: f64,
        constraint: Option<&MassConstraint>,
        budget: &mut Budget,
    ) -> Option<(f64, Vec<Period>)> {
        let mut future = vec![0.0; self.items + 1];
        let mut taken = self.none_taken();
        let (mut periods, mut fees_and_rounding, mut kept) = (Vec::new(), 0.0, 0);
        (!budget.is_spent()).then_some(())?;
        let streams = parallel::map(PERIODS, |period| {
            Vec::from_iter(self.classes.iter().map(|class| class.stream(period, self.ends[period])))
        });
        for (period, streams) in streams.into_iter().enumerate() {
            let length = self.ends[period + 1] - self.ends[period];
            let groups: usize = streams.iter().map(|stream| stream.entries.len()).sum();
            budget.spend(work::sort(groups));
            let (mut steps, mut left, mut count) = (Vec::new(), length, 0);
            while left > 0.0 {
                budget.spend(work::bulk::time_step(self.items, streams.len()));
                if budget.is_spent() || kept > MOST_KEPT {
                    return None;
                }
                let step = step(&streams, constraint, (&mut future, &mut taken), left, growth);
                (left, count) = (left - step, count + 1);
                if growth >= COARSE && constraint.is_none() {
                    kept += future.len() + 4;
                    steps.push((step, future.clone()));
                }
            }
            // Rounding errs in proportion to the terms of the inequality, before they cancel.
            let highest = future.iter().copied().fold(0.0, f64::max);
            let terms = streams.iter().flat_map(|stream| stream.sums.last());
            let size: f64 =
                terms.map(|(rate, accepted_values)| accepted_values + rate * highest).sum();
            fees_and_rounding += rounding_allowance(size * length + highest, groups + count);
            for class in &self.classes {
                let fees = class.groups.iter().zip(&class.fees[period]);
                fees_and_rounding +=
                    length * fees.map(|(group, fee)| group.mass * fee.amount).sum::<f64>();
            }
            periods.push(Period { streams, steps });
        }
        let bound = future[self.items] + fees_and_rounding;
        (bound.is_finite() && future.iter().all(|u| u.is_finite())).then_some((bound, periods))
    }

    /// Updates the fees by the signs of a subgradient, found by running the solution forward. A fee
    /// rises if its group is served faster than it really comes, and otherwise falls. Its step size
    /// grows until it overshoots.
    fn tune(&mut self, periods: &[Period], budget: &mut Budget) {
        let mut chances = vec![0.0; self.items + 1];
        chances[self.items] = 1.0;
        let mut taken = self.none_taken();
        for (period, Period { streams, steps }) in periods.iter().enumerate().rev() {
            // For each stream, the time spent taking just so many of its entries.
            let mut times: Vec<_> =
                streams.iter().map(|stream| vec![0.0; stream.sums.len()]).collect();
            for (step, future) in steps.iter().rev() {
                budget.spend(work::bulk::time_step(self.items, streams.len()));
                for left in (1..=self.items).rev() {
                    let fitting = streams.partition_point(|stream| stream.quantity <= left);
                    let (taken, mut rate) = (&mut taken[left][..fitting], 0.0);
                    for (stream, count) in streams.iter().zip(&mut *taken) {
                        stream.take(count, future[left] - future[left - stream.quantity]);
                        rate += stream.sums[*count].0;
                    }
                    chances[left] /= 1.0 + rate * step;
                    let time = chances[left] * step;
                    for ((stream, &count), times) in streams.iter().zip(&*taken).zip(&mut times) {
                        chances[left - stream.quantity] += time * stream.sums[count].0;
                        times[count] += time;
                    }
                }
            }
            let (remaining, length) =
                (self.ends[period], self.ends[period + 1] - self.ends[period]);
            for ((class, stream), times) in self.classes.iter_mut().zip(streams).zip(times) {
                let mut time_accepted = 0.0;
                for (&(_, place), time) in stream.entries.iter().zip(&times[1..]).rev() {
                    time_accepted += time;
                    let group = class.groups[place];
                    let too_fast = time_accepted * group.rate(remaining) > length * group.mass;
                    class.fees[period][place].adjust(too_fast, group.value);
                }
            }
        }
    }
}

/// Moves `future`, which is U, back along a straight line for at most the time `longest`, and
/// says how far. The sum in the inequality is convex in U, so it need only hold at both ends.
fn step(
    streams: &[Stream],
    constraint: Option<&MassConstraint>,
    (future, taken): (&mut [f64], &mut [Vec<usize>]),
    longest: f64,
    growth: f64,
) -> f64 {
    // The constraint's term is concave, so its tangent at the start bounds it throughout the step.
    let size = constraint.map_or(future.len(), |constraint| constraint.quantity);
    let tangent =
        |left: usize| Some(constraint?.drift_tangent(left, future[left] - future[left - size]));
    let tangents: Vec<_> = (size..future.len()).filter_map(tangent).collect();
    let mut gains = |future: &[f64], left: usize, own: f64| {
        let fitting = streams.iter().take_while(|stream| stream.quantity <= left);
        let forced = left.checked_sub(size).map_or((0.0, 0.0), |after| {
            let (rate, accepted_values) = tangents[after];
            (accepted_values - rate * (own - future[after]), rate)
        });
        let (gain, rate) =
            fitting.zip(&mut taken[left]).fold(forced, |(gain, rate), (stream, count)| {
                let cost = own - future[left - stream.quantity];
                stream.take(count, cost);
                let (coming, accepted_values) = stream.sums[*count];
                (gain + (accepted_values - coming * cost).max(0.0), rate + coming)
            });
        (gain.max(0.0), rate)
    };
    let slopes: Vec<_> = (0..future.len()).map(|left| gains(future, left, future[left])).collect();
    let rise = growth * future[future.len() - 1].max(1.0);
    // Where orders come fast, a full step would overshoot the little that they have to add.
    let safe = |&(gain, rate): &(f64, f64)| (0.5 / rate).max(rise / 32.0 / gain).min(rise / gain);
    let step = slopes.iter().map(safe).fold(longest, f64::min);
    for (left, &(mut slope, _)) in slopes.iter().enumerate() {
        // Newton's method, from below, for the least slope that holds at the far end too.
        let (mut needed, mut rate) = gains(future, left, future[left] + slope * step);
        for _ in 0..8 {
            if needed <= slope * (1.0 + growth) {
                break;
            }
            slope += (needed - slope) / (1.0 + rate * step);
            (needed, rate) = gains(future, left, future[left] + slope * step);
        }
        future[left] += slope.max(needed) * step;
    }
    step
}

impl Group {
    /// At least Σ h, for as long as the time `remaining` or more remains.
    fn rate(&self, remaining: f64) -> f64 {
        self.mass / (1.0 - self.probability + self.probability * remaining)
    }
}

impl Fee {
    fn adjust(&mut self, up: bool, value: f64) {
        let step_size =
            if up == (self.step_size > 0.0) { 1.2 * self.step_size } else { -0.6 * self.step_size };
        let amount = self.amount + step_size;
        self.amount = amount.clamp(0.0, value);
        // A step that is stopped by a limit keeps its size.
        self.step_size =
            if self.amount == amount { step_size } else { self.step_size.copysign(step_size) };
    }
}

impl Class {
    fn stream(&self, period: usize, remaining: f64) -> Stream {
        let net = |(place, fee): (usize, &Fee)| (self.groups[place].value - fee.amount, place);
        let mut entries: Vec<_> = self.fees[period].iter().enumerate().map(net).collect();
        entries.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut sums = vec![(0.0, 0.0)];
        for &(net, place) in &entries {
            let (rate, (rates, accepted_values)) =
                (self.groups[place].rate(remaining), sums[sums.len() - 1]);
            sums.push((rates + rate, accepted_values + rate * net));
        }
        Stream { quantity: self.quantity, entries, sums }
    }
}

impl Stream {
    /// Sets `taken` to how many entries are worth more than `cost`. It is mostly near that already.
    #[inline]
    fn take(&self, taken: &mut usize, cost: f64) {
        let is_above = |&(net, _): &(f64, usize)| net > cost;
        for _ in 0..LONGEST_WALK {
            let (front, back) = self.entries.split_at(*taken);
            if !front.last().is_none_or(is_above) {
                *taken -= 1;
            } else if back.first().is_some_and(is_above) {
                *taken += 1;
            } else {
                return;
            }
        }
        *taken = self.entries.partition_point(is_above);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entries_that_are_taken_do_not_depend_on_the_guess() {
        // The tie is too long to walk past.
        let nets = [&[5.0][..], &[3.0; LONGEST_WALK + 1], &[1.0]].concat();
        let entries = nets.iter().map(|&net| (net, 0)).collect();
        let stream = Stream { quantity: 1, entries, sums: vec![] };
        for cost in (0..7).map(f64::from) {
            for mut taken in 0..=nets.len() {
                stream.take(&mut taken, cost);
                assert_eq!(taken, nets.iter().filter(|&&net| net > cost).count());
            }
        }
    }
}
