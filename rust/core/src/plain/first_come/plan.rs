//! From the candidates that a method chose to the plan that the caller gets.

use super::needless;
use super::problem::{Answer, Problem};
use crate::evaluate::win_chances;
use crate::model::Accounts;
use crate::model::ranking::Candidate;
use crate::plain::Plan;
use crate::run::{Budget, TRIMMED, Verdict, parallel};

impl Plan {
    /// Works out what `answer` earns. With `drop_needless`, it first drops the offers that the plan
    /// can do without.
    pub(super) fn new(
        problem: &Problem,
        answer: Answer,
        drop_needless: bool,
        budget: &Budget,
    ) -> Self {
        let Answer { mut chosen, bound } = answer;
        let items = problem.items;
        let mut tally = problem.tally(&chosen);
        let judge = |gross: f64, chosen: &[Candidate]| {
            let cost = problem.cost_of(chosen);
            let net = gross - problem.base_cost - cost;
            let size =
                problem.magnitude(net, problem.base_cost + cost) + TRIMMED * problem.turn_away;
            Verdict::of_net(net, size, bound, budget.gap())
        };
        if drop_needless {
            let (gross, margin) = problem.revenue_and_margin(&tally);
            let verdict = judge(gross, &chosen);
            tally = needless::drop(problem, &mut chosen, margin, verdict, budget.gap())
                .unwrap_or(tally);
        }
        let (gross, margin) = problem.revenue_and_margin(&tally);
        let turnout = tally.turnout(items);
        let member =
            |at: usize| *chosen.get(at).unwrap_or_else(|| &problem.forced[at - chosen.len()]);
        let count = chosen.len() + problem.forced.len();
        let chances = win_chances(count, |at| member(at).probability, &tally, items);
        let mut offers = Vec::new();
        parallel::extend(&mut offers, count, |at| {
            (member(at).position, member(at).probability * chances[at].min(1.0))
        });
        Self {
            verdict: judge(gross, &chosen),
            offers,
            accounts: Accounts {
                gross: if problem.turn_away > 0.0 { tally.revenue(items) } else { gross },
                offers: problem.base_cost + problem.cost_of(&chosen),
                turn_aways: problem.turn_away * turnout.expected_turned_away,
            },
            turnout,
            bid_price: margin.bid_price(),
        }
    }
}
