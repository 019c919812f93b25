//! Local search: make the best single move until none gains.

mod batches;
mod outsiders;

use super::problem::{Answer, Problem};
use super::{prefix, relaxation};
use crate::evaluate::Tally;
use crate::model::Margin;
use crate::model::ranking::{Candidate, pick};
use crate::run::work::plain::with_cache_misses;
use crate::run::{Budget, work};
use crate::search::local::NOISE;
pub use batches::improve as improve_in_batches;
use outsiders::Outsiders;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moves {
    /// Additions and removals.
    InOut,
    /// Those, and exchanges.
    Swap,
}

/// Searches from the forced customers alone. If the budget cuts that short, the best prefix may
/// do better.
pub fn solve(problem: &mut Problem, moves: Moves, budget: &mut Budget) -> Answer {
    let bound = relaxation::bound(problem);
    let mut chosen = improve(problem, &[], moves, bound, budget);
    if budget.is_spent() {
        let length = prefix::best(problem);
        let prefix = problem.ranking.top(length).to_vec();
        chosen = problem.better([chosen, prefix]);
    }
    Answer { chosen, bound }
}

/// Improves `start`, which is in order of rank. `bound` is only for reporting progress.
pub fn improve(
    problem: &mut Problem,
    start: &[Candidate],
    moves: Moves,
    bound: f64,
    budget: &mut Budget,
) -> Vec<Candidate> {
    let has_time = budget
        .has_time_for(work::leave_one_out(with_cache_misses(start.len()) + problem.forced.len()));
    let Some(members) = has_time.then(|| problem.ranking.ranks_of(start, budget)).flatten() else {
        return start.to_vec();
    };
    let outsiders = Outsiders::new(&problem.ranking, problem.likeliest(), &members);
    let mut search =
        LocalSearch { tally: problem.tally(start), problem, moves, members, outsiders };
    while !budget.is_spent()
        && let Some(step) = search.best_move(bound, budget)
    {
        search.make(step, budget);
    }
    pick(search.problem.ranking.sorted(), search.members)
}

/// The member who leaves, by their index among the members, and the rank of who joins.
#[derive(Clone, Copy)]
struct Move {
    leaves: Option<usize>,
    joins: Option<usize>,
}

struct LocalSearch<'a, 'b> {
    problem: &'a mut Problem<'b>,
    moves: Moves,
    /// The ranks of the chosen candidates.
    members: Vec<usize>,
    outsiders: Outsiders,
    tally: Tally,
}

impl LocalSearch<'_, '_> {
    fn chosen(&self) -> impl Iterator<Item = Candidate> {
        self.members.iter().map(|&rank| self.problem.ranking.sorted()[rank])
    }

    fn best_move(&mut self, bound: f64, budget: &mut Budget) -> Option<Move> {
        let (gross, margin) = self.problem.revenue_and_margin(&self.tally);
        let cost = self.problem.base_cost + self.chosen().map(|one| one.cost).sum::<f64>();
        budget.report(gross - cost, bound);
        budget.spend(work::scan(with_cache_misses(self.members.len()) + self.tally.width()));
        let (mut best, mut gain) = (None, NOISE * self.problem.magnitude(gross - cost, cost));
        if self.members.len() < self.problem.slots
            && let Some((rank, added)) =
                self.outsiders.best(&mut self.problem.ranking, margin, gain, budget)
        {
            (best, gain) = (Some(Move { leaves: None, joins: Some(rank) }), added);
        }
        if self.moves == Moves::InOut && !self.removal_may_gain(margin, gain) {
            return best;
        }
        let margins = self.problem.margins_without_each(self.chosen());
        budget.spend(work::leave_one_out(
            with_cache_misses(self.members.len()) + self.problem.forced.len(),
        ));
        let owns: Vec<_> = self.chosen().zip(&margins).map(|(one, &rest)| one.gain(rest)).collect();
        for (index, own) in owns.iter().enumerate() {
            if -own > gain {
                (best, gain) = (Some(Move { leaves: Some(index), joins: None }), -own);
            }
        }
        if self.moves == Moves::InOut || owns.is_empty() {
            return best;
        }
        self.best_exchange(&margins[..owns.len()], &owns, gain, budget).or(best)
    }

    /// The best exchange that the budget finds, if it gains more than `least`.
    ///
    /// For each member, `margins` has the margin of all the others, and `owns` what that member
    /// gains at it. No removal may gain more than `least`.
    fn best_exchange(
        &mut self,
        margins: &[Margin],
        owns: &[f64],
        mut least: f64,
        budget: &mut Budget,
    ) -> Option<Move> {
        // Nobody gains more at any of the margins than at `best_margin`, so few outsiders need be
        // tried.
        let (mut wins, mut displaced) = ([1.0_f64, 0.0], f64::INFINITY);
        for margin in margins {
            wins = [wins[0].min(margin.win_chance), wins[1].max(margin.win_chance)];
            displaced = displaced.min(margin.displaced);
        }
        // A customer of negative value gains more from a lower chance of winning, so allow for
        // that.
        displaced += self.problem.lowest_price() * (wins[1] - wins[0]);
        let best_margin = Margin { win_chance: wins[1], displaced };
        let threshold = least + owns.iter().copied().fold(f64::INFINITY, f64::min);
        let promising =
            self.outsiders.all_above(&mut self.problem.ranking, best_margin, threshold, budget);

        let (ranked, mut best) = (self.problem.ranking.sorted(), None);
        for (index, (&margin, own)) in margins.iter().zip(owns).enumerate() {
            // Among equal values, each member can have a million outsiders to try.
            if budget.is_spent() {
                break;
            }
            let count = promising.partition_point(|(_, most)| most - own > least);
            budget.spend(work::plain::gains(count));
            for &(rank, _) in &promising[..count] {
                let gain = ranked[rank].gain(margin) - own;
                if gain > least {
                    (best, least) = (Some(Move { leaves: Some(index), joins: Some(rank) }), gain);
                }
            }
        }
        best
    }

    /// Whether a removal could gain more than `least`, judging by the margin of the whole set.
    ///
    /// Without a member, a newcomer wins no less often. Where no value is negative and turning away
    /// is free, the newcomer also displaces at most 1/(1 − 2p/(m + 2)) times as much.
    fn removal_may_gain(&self, margin: Margin, least: f64) -> bool {
        let spread = 2.0 / (self.problem.items + 2) as f64;
        self.problem.lowest_price() < 0.0
            || self.problem.turn_away > 0.0
            || self.chosen().any(|one| {
                let displaced = margin.displaced / (1.0 - spread * one.probability);
                -one.gain(Margin { displaced, ..margin }) > least
            })
    }

    fn make(&mut self, Move { leaves, joins }: Move, budget: &mut Budget) {
        if let Some(index) = leaves {
            self.outsiders.toggle(self.problem.ranking.sorted(), self.members.swap_remove(index));
            self.tally = self.problem.tally(&self.chosen().collect::<Vec<_>>());
            budget.spend(work::tally(with_cache_misses(self.members.len()), 0));
        }
        if let Some(rank) = joins {
            self.outsiders.toggle(self.problem.ranking.sorted(), rank);
            self.members.push(rank);
            self.tally.add(self.problem.ranking.sorted()[rank].into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Sale;

    #[test]
    fn a_scan_of_many_exchanges_ends_with_the_budget() {
        // The last member has a far more favourable margin, so no outsider can be ruled out.
        let (count, values) = (1000, vec![1.0; 20_000]);
        let probabilities = vec![0.5; values.len()];
        let mut problem = Problem::new(Sale::new(&values, &probabilities, 500));
        let members: Vec<_> = (0..count).collect();
        let start = problem.ranking.top(count).to_vec();
        let outsiders = Outsiders::new(&problem.ranking, problem.likeliest(), &members);
        let mut margins = vec![Margin { win_chance: 0.5, displaced: 0.5 }; count];
        margins[count - 1].displaced = 0.0;
        let tally = problem.tally(&start);
        let mut search =
            LocalSearch { tally, problem: &mut problem, moves: Moves::Swap, members, outsiders };
        let mut run = |work: u64| {
            let budget = &mut Budget::of_work(0.0, work);
            let best = search.best_exchange(&margins, &vec![0.0; count], 0.0, budget);
            (best.map(|step| step.leaves), budget.spent())
        };
        let (best, whole) = run(u64::MAX);
        assert_eq!(best, Some(Some(count - 1)));
        assert!(run(whole / 2).1 < whole / 2 + whole / 100);
    }
}
