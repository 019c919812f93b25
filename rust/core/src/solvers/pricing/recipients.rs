//! Who gets the offer under a cap or a cost, once the prices are set.

use super::demand::Terms;
use crate::evaluate::{Tally, accounts};
use crate::model::ranking::Candidate;
use crate::model::{Rules, Sale};
use crate::plain::{self, Plan};
use crate::run::{Budget, parallel};

/// A sale of at most this many customers is solved with a proof in microseconds.
const FEW: usize = 13;

/// The plan for `offers` at fixed prices. Its positions are those that the offers have.
pub fn best(offers: &[Candidate], terms: &Terms, items: usize, budget: &mut Budget) -> Plan {
    let column = |of: &dyn Fn(&Candidate) -> f64| offers.iter().map(of).collect::<Vec<_>>();
    let (values, probabilities) = (column(&|one| one.value), column(&|one| one.probability));
    let [costs, turn_aways] = [0, 1].map(|kind| column(&|one| terms.costs(one.position)[kind]));
    let rules = Rules::with_costs(terms.rules.max_offers, &costs, &turn_aways);
    let mut plan =
        plain::best(Sale { values: &values, probabilities: &probabilities, items, rules }, budget);
    plan.offers.iter_mut().for_each(|(at, _)| *at = offers[*at].position);
    plan
}

/// The net revenue and the positions of a good choice among `offers` of one price.
///
/// It takes those who are worth most, for as long as one more helps. Where all have the same terms
/// these are the likeliest, and no choice is better.
pub fn at_one_price(mut offers: Vec<Candidate>, terms: &Terms, items: usize) -> (f64, Vec<usize>) {
    let worth = |one: &Candidate| one.surplus(0.0) - one.cost;
    offers.retain(|one| worth(one) > 0.0);
    if offers.len() <= FEW {
        let plan = best(&offers, terms, items, &mut Budget::new(1e-12, None));
        return (plan.verdict.revenue, plan.offers.iter().map(|offer| offer.0).collect());
    }
    let richest_first = |a: &Candidate, b: &Candidate| {
        worth(b).total_cmp(&worth(a)).then(a.position.cmp(&b.position))
    };
    if offers.len() > terms.rules.cap() {
        offers.select_nth_unstable_by(terms.rules.cap(), richest_first);
        offers.truncate(terms.rules.cap());
    }
    parallel::sort_by(&mut offers, &richest_first);
    let recipient = |one: &Candidate| terms.rules.recipient(one.position, (*one).into());
    let stakes: Vec<_> = offers.iter().map(|one| recipient(one).stake()).collect();
    // The first `taken` all help, and have this tally. The one at `end` does not.
    let (mut tally, mut taken, mut end) = (Tally::default(), 0, offers.len());
    while taken < end {
        let next = taken.midpoint(end);
        let (before, one) = (tally.merge(&Tally::of(&stakes[taken..next])), &offers[next]);
        if before.margin(items).gain(stakes[next]) > recipient(one).charge() {
            (tally, taken) = (before.with(stakes[next]), next + 1);
        } else {
            end = next;
        }
    }
    let members = &offers[..taken];
    (
        accounts(members, &Tally::of(members), items, &terms.rules).net(),
        members.iter().map(|one| one.position).collect(),
    )
}
