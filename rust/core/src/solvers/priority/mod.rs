//! Who should get the offer, where the highest priorities win. `docs/priority.md` has the proofs.
//!
//! 1. Line the customers up in a [`queue`]. If they form one tier, this is the plain sale.
//! 2. Bound the revenue by asking one by one in order of value, and by the [`adaptive`] seller, who
//!    goes down the queue and sees the items left. Large [`tiers`] are bounded as plain sales too.
//! 3. Start from the plan that ignores the priorities and from that seller's usual offers, and
//!    improve the better by [`local`] search, which the [`gains`] of all customers steer.
//! 4. Under a cap or a cost, try the [`concave`] bound around that plan.
//! 5. If the queue is not too long, [`search`] it by branch and bound.
//!
//! Each step is skipped once the gap is closed.

mod adaptive;
mod concave;
mod gains;
mod local;
mod queue;
mod search;
#[cfg(test)]
mod tests;
mod tiers;

use super::peak::best_charge;
use super::rounds;
use super::single::{self, Method, Plan, TooMany};
use crate::evaluate::{self, Tally};
use crate::model::{Rules, Sale};
use crate::run::{Budget, TRIMMED, Verdict, shortfall};
use adaptive::{Adaptive, Cap, Extras};
use local::Moves;
use queue::{Queue, Scored};

/// A sale is searched to the end, whatever the budget, if its customers times its plans are no more
/// than this. That is 16 customers, and takes milliseconds.
const SHORT: usize = 1 << 20;
/// The most candidates for [`Method::Exhaustive`]. At worst these take some seconds.
const MOST_TO_ENUMERATE: usize = 24;
/// In a longer queue than this, the branch and bound would finish few paths.
const MOST_TO_SEARCH: usize = 20_000;

// Of the budget that is left at each stage, the share that the stage may use.
const CHARGE: f64 = 0.15;
const FIRST_COME: f64 = 0.1;
const TIERS: f64 = 0.4;
const LOCAL: f64 = 0.5;
const CONCAVE: f64 = 0.3;

/// Plans `sale`, with or without priorities, by `method`. The prefix methods know no priorities.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    if sale.rules.priority.is_none_or(|priority| priority.iter().all(|&other| other == priority[0]))
    {
        return single::solve(sale, method, budget);
    }
    let queue = &Queue::new(sale, budget);
    let candidates = queue.free();
    if method == Method::Exhaustive && candidates > MOST_TO_ENUMERATE {
        return Err(TooMany { candidates, most: MOST_TO_ENUMERATE });
    }
    let forced = Scored::new(queue, queue.choice(|_| false), budget);
    if candidates == 0 {
        return Ok(plan(sale, queue, &forced.choice, forced.revenue, budget));
    }
    if method == Method::Exhaustive {
        budget.allow(u64::MAX);
    }
    let mut solver = Solver { queue, best: forced, bound: f64::INFINITY };
    if is_short(queue) && !matches!(method, Method::InOut | Method::Swap) {
        solver.search(Cap::Charged(0.0), &mut Budget::of_work(budget.gap(), u64::MAX));
    } else {
        solver.bound = budget.stage(CHARGE, |budget| rounds::ceiling(sale, 1, budget));
        match method {
            Method::InOut => solver.polish(Moves::InOut, budget),
            Method::Swap => solver.polish(Moves::Swap, budget),
            _ => solver.run(sale, budget),
        }
    }
    let Solver { best: Scored { mut choice, revenue }, bound, .. } = solver;
    if method == Method::Auto {
        let verdict = Verdict::of_net(revenue, size(queue, revenue), bound, budget.gap());
        choice = local::drop_needless(queue, choice, verdict, budget);
    }
    Ok(plan(sale, queue, &choice, bound, budget))
}

fn is_short(queue: &Queue) -> bool {
    queue.free() < 32 && queue.entries.len().saturating_mul(1 << queue.free()) <= SHORT
}

/// The best choice and the best bound so far.
struct Solver<'a> {
    queue: &'a Queue,
    best: Scored,
    bound: f64,
}

impl Solver<'_> {
    fn run(&mut self, sale: Sale, budget: &mut Budget) {
        let queue = self.queue;
        let first_come = Sale { rules: Rules { priority: None, ..sale.rules }, ..sale };
        let mut offered = vec![false; sale.values.len()];
        let plan = budget.lend(FIRST_COME, |loan| single::best(first_come, loan));
        plan.offers.iter().for_each(|&(position, _)| offered[position] = true);
        self.consider(queue.choice(|place| offered[queue.entries[place].one.position]), budget);

        let mut charge = 0.0;
        if queue.is_capped() {
            let most = rounds::highest_charge(sale, queue.slots);
            let (best, bound) = budget.stage(CHARGE, |budget| {
                best_charge(most, |charge| {
                    Some(
                        Adaptive::new(queue, Cap::Charged(charge), Extras::default(), budget)?
                            .bound,
                    )
                })
            });
            (charge, self.bound) = (best, self.bound.min(bound));
        }
        for tiers in [false, true] {
            let extras = Extras { tiers, tables: false };
            let has_ties =
                || queue.entries.windows(2).any(|pair| pair[0].priority == pair[1].priority);
            if self.is_open(budget)
                && (!tiers || has_ties())
                && let Some(adaptive) = budget.stage(TIERS, |budget| {
                    Adaptive::new(queue, Cap::Charged(charge), extras, budget)
                })
            {
                self.bound = self.bound.min(adaptive.bound);
                self.consider(adaptive.usual_choice(queue), budget);
            }
        }
        budget.stage(LOCAL, |budget| self.polish(Moves::Batches, budget));
        if sale.rules.has_cap_or_cost(sale.values.len()) && self.is_open(budget) {
            self.bound = self.bound.min(
                budget.stage(CONCAVE, |budget| concave::bound(queue, &self.best.choice, budget)),
            );
        }
        if self.is_open(budget) {
            self.search(Cap::Charged(charge), budget);
        }
        self.polish(Moves::Batches, budget);
    }

    fn is_open(&self, budget: &mut Budget) -> bool {
        budget.report(self.best.revenue, self.bound);
        shortfall(self.best.revenue, self.bound) > budget.gap() / 2.0 && !budget.is_spent()
    }

    fn consider(&mut self, choice: Vec<usize>, budget: &mut Budget) {
        self.best = self.best.clone().or(Scored::new(self.queue, choice, budget));
    }

    fn polish(&mut self, moves: Moves, budget: &mut Budget) {
        self.best = local::improve(self.queue, self.best.clone(), moves, self.bound, budget);
    }

    /// Counts the offers if that is affordable, and runs the branch and bound on the tables of that
    /// programme, or else of the one that is `charged`.
    fn search(&mut self, charged: Cap, budget: &mut Budget) {
        let queue = self.queue;
        let extras = Extras {
            tiers: false,
            tables: queue.entries.len() <= MOST_TO_SEARCH || is_short(queue),
        };
        let counts = queue.is_capped() && budget.affords(Adaptive::work_of_counting(queue));
        for cap in
            counts.then_some(Cap::Counted).into_iter().chain(extras.tables.then_some(charged))
        {
            let Some(Adaptive { bound, tables, .. }) = Adaptive::new(queue, cap, extras, budget)
            else {
                continue;
            };
            self.bound = self.bound.min(bound);
            if let Some(tables) = tables {
                self.bound = search::run(
                    queue,
                    &tables,
                    &mut self.best,
                    self.bound,
                    is_short(queue),
                    budget,
                );
                return;
            }
        }
    }
}

/// The size by which the rounding of a `net` revenue is judged.
fn size(queue: &Queue, net: f64) -> f64 {
    let dearest = queue.entries.iter().map(|entry| entry.turn_away).fold(0.0, f64::max);
    queue.magnitude(net) + TRIMMED * dearest
}

/// What to expect of `choice`. No one price says whether a newcomer would be worth an offer.
fn plan(sale: Sale, queue: &Queue, choice: &[usize], bound: f64, budget: &mut Budget) -> Plan {
    let accounts = queue.accounts(choice, budget);
    let members = queue.customers(choice, |entry| entry.one.into());
    let entries = || choice.iter().map(|&place| &queue.entries[place]);
    let priority: Vec<_> = entries().map(|entry| entry.priority).collect();
    let wins = evaluate::priority::win_probabilities(&members[..], &priority, queue.items);
    let idle = (0..sale.values.len())
        .filter(|&at| sale.rules.includes(at) && sale.probabilities[at] == 0.0);
    Plan {
        verdict: Verdict::of_net(accounts.net(), size(queue, accounts.net()), bound, budget.gap()),
        offers: entries()
            .map(|entry| entry.one.position)
            .zip(wins)
            .chain(idle.map(|at| (at, 0.0)))
            .collect(),
        accounts,
        turnout: Tally::of(&members[..]).turnout(sale.items),
        bid_price: f64::NAN,
    }
}
