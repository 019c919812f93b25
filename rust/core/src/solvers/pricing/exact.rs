//! Menus that can be solved with a proof: small ones, and those of one price a customer.

use super::demand::{Demand, Quote, Quotes};
use super::menus::Menus;
use crate::evaluate::share;
use crate::model::{Customer, Sale};
use crate::run::work::pricing as work;
use crate::run::{Budget, checkpoint, rounding_allowance};
use crate::solvers::single;

/// The most combinations of useful offers, and of none, that are enumerated.
const MOST_COMBINATIONS: usize = 20_000_000;
/// A combination must beat the best so far by this factor, so that rounding decides no tie.
const CLEARLY: f64 = 1.0 + 1e-14;

/// The best prices and their bound where that is in reach, and otherwise what `search` finds.
pub fn solve(
    menus: &Menus,
    items: usize,
    budget: &mut Budget,
    search: impl FnOnce(&mut Budget) -> Quotes,
) -> (Quotes, f64) {
    if let Some(offers) = only_offers(menus) {
        return choose_among(offers, items, budget);
    }
    // The search comes first so that there is an answer if time runs out.
    let found = search(budget);
    let best = few_choices(menus).and_then(|choices| enumerate(choices, items, budget));
    let Some((chosen, bound)) = best else { return (found, f64::INFINITY) };
    let mut quotes = Quotes::none(menus.count());
    chosen.into_iter().for_each(|(index, quote)| quotes.0[index] = quote);
    (quotes, bound)
}

/// No offer, followed by those offers that are best at some bid price from 0 up. Some optimum
/// uses no others. They are the rising part of the concave hull of the points (p, p v).
fn useful(menus: &Menus, index: usize) -> Vec<Quote> {
    checkpoint();
    let mut offers: Vec<_> = menus.offers(index).collect();
    offers.sort_by(|a, b| a.customer.probability.total_cmp(&b.customer.probability));
    let slope = |from: Quote, to: Quote| {
        let (from, to) = (from.customer, to.customer);
        (to.worth() - from.worth()) / (to.probability - from.probability)
    };
    let mut hull = vec![Quote::NONE];
    for offer in offers {
        if offer.customer.worth() > hull[hull.len() - 1].customer.worth() {
            while let [.., before, last] = hull[..]
                && slope(before, last) <= slope(last, offer)
            {
                hull.pop();
            }
            hull.push(offer);
        }
    }
    hull
}

/// Each customer's one useful offer, unless somebody has more.
fn only_offers(menus: &Menus) -> Option<Quotes> {
    let only = |index| match useful(menus, index)[..] {
        [only] | [_, only] => Some(only),
        _ => None,
    };
    (0..menus.count()).map(only).collect::<Option<_>>().map(Quotes)
}

/// With the prices fixed, what is left is the question of who gets the offer.
fn choose_among(offers: Quotes, items: usize, budget: &mut Budget) -> (Quotes, f64) {
    let (values, probabilities): (Vec<_>, Vec<_>) =
        offers.0.iter().map(|one| (one.customer.value, one.customer.probability)).unzip();
    let plan = single::best(Sale::new(&values, &probabilities, items), budget);
    let mut quotes = Quotes::none(values.len());
    plan.offers.iter().for_each(|&(index, _)| quotes.0[index] = offers.0[index]);
    (quotes, plan.verdict.upper_bound)
}

/// A customer's position, and their useful quotes.
type Choice = (usize, Vec<Quote>);

/// The customers who have a choice, unless that makes too many combinations.
fn few_choices(menus: &Menus) -> Option<Vec<Choice>> {
    let mut combinations = 1_usize;
    let choices = (0..menus.count()).map(|index| (index, useful(menus, index)));
    let counted = choices.filter(|(_, quotes)| quotes.len() > 1).map(|choice| {
        combinations = combinations.saturating_mul(choice.1.len());
        (combinations <= MOST_COMBINATIONS).then_some(choice)
    });
    counted.collect()
}

/// The best combination and a bound on its revenue, unless the budget ends first.
fn enumerate(
    mut choices: Vec<Choice>,
    items: usize,
    budget: &mut Budget,
) -> Option<(Vec<(usize, Quote)>, f64)> {
    // The longest menus go innermost, where a step costs least. The first best combination that
    // is met then gives the earlier of two equal customers the offer.
    choices.reverse();
    choices.sort_by_key(|(_, quotes)| quotes.len());
    let size = choices.len();
    let backward: Vec<_> = (0..=size).map(|count| (0.0, share(count, items))).collect();
    let (path, best) = (vec![Quote::NONE; size], vec![Quote::NONE; size]);
    let mut walk = Walk { path, best, revenue: 0.0, budget };
    walk.descend(&choices, &backward, &mut vec![(0.0, 0.0); size * size])?;
    let bound = walk.revenue * CLEARLY + rounding_allowance(walk.revenue, 2 * size);
    Some((choices.iter().map(|&(index, _)| index).zip(walk.best).collect(), bound))
}

struct Walk<'a> {
    path: Vec<Quote>,
    best: Vec<Quote>,
    revenue: f64,
    budget: &'a mut Budget,
}

impl Walk<'_> {
    /// Tries every combination of the `open` choices. If k of those customers accept, with total
    /// value x, the sale earns α + β x, where (α, β) is `backward[k]`.
    fn descend(
        &mut self,
        open: &[Choice],
        backward: &[(f64, f64)],
        scratch: &mut [(f64, f64)],
    ) -> Option<()> {
        let ((_, quotes), later) = open.split_first().expect("somebody has a choice");
        let depth = self.path.len() - open.len();
        let (next, scratch) = scratch.split_at_mut(open.len());
        if open.len() > 3 {
            self.budget.spend(work::ENUMERATE_NODE);
            (!self.budget.is_spent()).then_some(())?;
        }
        for &quote in quotes {
            let Customer { value: v, probability: p } = quote.customer;
            for (entry, pair) in next.iter_mut().zip(backward.windows(2)) {
                let ((alpha, beta), (alpha_above, beta_above)) = (pair[0], pair[1]);
                *entry = (
                    (1.0 - p) * alpha + p * (alpha_above + v * beta_above),
                    (1.0 - p) * beta + p * beta_above,
                );
            }
            self.path[depth] = quote;
            if !later.is_empty() {
                self.descend(later, next, scratch)?;
            } else if next[0].0 > self.revenue * CLEARLY {
                self.revenue = next[0].0;
                self.best.copy_from_slice(&self.path);
            }
        }
        Some(())
    }
}
