//! The moves of the general [`local`] search, which makes many at once.

use crate::model::ranking::{self, Candidate};
use crate::plain::first_come::problem::{Answer, Problem};
use crate::run::work::plain::with_cache_misses;
use crate::run::{Budget, parallel, work};
use crate::search::local::{self, Move, Moves, NOISE, Neighbourhood, Scored};

/// Fewer moves than this are quicker to make one at a time, and so are those of a plan that has
/// fewer than the square of this many members.
const SMALLEST: usize = 3;
/// A batch takes a pass over the list. That pays if the list is at most this many times as long as
/// the plan.
const WORTH_A_PASS: usize = 2000;

/// Improves the plan of `answer`.
pub fn improve(problem: &Problem, answer: &mut Answer, budget: &mut Budget) {
    let fewest = SMALLEST.pow(2).max(problem.sale.values.len() / WORTH_A_PASS);
    if answer.chosen.len() >= fewest && budget.has_time_for(price(problem, answer.chosen.len())) {
        let choice = std::mem::take(&mut answer.chosen);
        let start = Scored { revenue: problem.revenue(&choice), choice };
        answer.chosen =
            local::improve(problem, start, SMALLEST..=usize::MAX, answer.bound, budget).choice;
        ranking::sort(&mut answer.chosen);
    }
}

/// The work of finding the moves of this many `members`.
fn price(problem: &Problem, members: usize) -> usize {
    let members = with_cache_misses(members) + problem.forced.len();
    work::scan(problem.sale.values.len()) + work::tally(members, 0) + work::leave_one_out(members)
}

/// A joiner is identified by their position, and a leaver by their index in the choice.
impl Neighbourhood for Problem<'_> {
    type Member = Candidate;

    fn moves(&self, from: &Scored<Candidate>, many: usize, budget: &mut Budget) -> Option<Moves> {
        let (chosen, work) = (&from.choice, price(self, from.choice.len()));
        budget.has_time_for(work).then(|| budget.spend(work))?;
        let (_, margin) = self.revenue_and_margin(&self.tally(chosen));
        let noise = NOISE * self.magnitude(from.revenue, self.base_cost + self.cost_of(chosen));

        let mut inside = vec![false; self.sale.values.len()];
        chosen.iter().for_each(|one| inside[one.position] = true);
        let gain = |position: usize| {
            let gain = Candidate::at(&self.sale, position).gain(margin);
            (gain > noise && !inside[position] && self.ranking.candidate(position).is_some())
                .then_some(gain)
        };
        let leavers = || {
            let margins = self.margins_without_each(chosen.iter().copied());
            parallel::highest(chosen.len(), many, |at| Some(-chosen[at].gain(margins[at])))
        };
        let (joiners, leavers) =
            parallel::join(|| parallel::highest(inside.len(), many, gain), leavers);
        Some(Moves { joiners, leavers, room: self.slots - chosen.len(), exchanges: true, noise })
    }

    fn after(
        &self,
        chosen: &[Candidate],
        joiners: &[Move],
        leavers: &[Move],
        budget: &mut Budget,
    ) -> Scored<Candidate> {
        budget.spend(work::tally(with_cache_misses(chosen.len()), 0));
        let mut stays = vec![true; chosen.len()];
        leavers.iter().for_each(|&(_, at)| stays[at] = false);
        let kept = chosen.iter().zip(stays).filter_map(|(&one, stays)| stays.then_some(one));
        let added = joiners.iter().map(|&(_, at)| Candidate::at(&self.sale, at));
        let choice: Vec<_> = kept.chain(added).collect();
        Scored { revenue: self.revenue(&choice), choice }
    }
}
