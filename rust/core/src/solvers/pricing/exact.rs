//! Menus that can be solved with a proof: small ones, and those of one price a customer.

use super::demand::{Demand, Quote, Quotes, Terms};
use super::menus::Menus;
use super::recipients;
use crate::evaluate::{share, share_turned_away};
use crate::model::Customer;
use crate::run::{Budget, checkpoint, rounding_allowance, work};

/// The most combinations of useful offers, and of none, that are enumerated.
const MOST_COMBINATIONS: usize = 20_000_000;
/// A combination must beat the best so far by this factor, so that rounding decides no tie.
const TIE_FACTOR: f64 = 1.0 + 1e-14;

/// The best prices and their bound where that is in reach, and otherwise what `search` finds.
pub fn solve(
    menus: &Menus,
    items: usize,
    budget: &mut Budget,
    search: impl FnOnce(&mut Budget) -> Quotes,
) -> (Quotes, f64) {
    if let Some(offers) = only_offers(menus) {
        return choose_among(&offers, &menus.terms, items, budget);
    }
    // The search comes first so that there is an answer if time runs out.
    let found = search(budget);
    let best =
        few_choices(menus).and_then(|choices| enumerate(choices, &menus.terms, items, budget));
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
fn choose_among(
    offers: &Quotes,
    terms: &Terms,
    items: usize,
    budget: &mut Budget,
) -> (Quotes, f64) {
    let candidate = |(index, quote): (usize, &Quote)| terms.candidate(index, quote.customer);
    let candidates: Vec<_> = offers.0.iter().enumerate().map(candidate).collect();
    let plan = recipients::best(&candidates, terms, items, budget);
    (offers.only(plan.offers.iter().map(|offer| offer.0)), plan.verdict.upper_bound)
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
    terms: &Terms,
    items: usize,
    budget: &mut Budget,
) -> Option<(Vec<(usize, Quote)>, f64)> {
    // The longest menus go innermost, where a step costs least. The first best combination that
    // is met then gives the earlier of two equal customers the offer.
    choices.reverse();
    choices.sort_by_key(|(_, quotes)| quotes.len());
    let size = choices.len();
    let row = |count| [0.0, share(count, items), share_turned_away(count, items)];
    let backward: Vec<_> = (0..=size).map(row).collect();
    let (path, best) = (vec![Quote::NONE; size], vec![Quote::NONE; size]);
    let (mut enumeration, scratch) =
        (Enumeration { path, best, revenue: 0.0, terms, budget }, &mut vec![[0.0; 3]; size * size]);
    let magnitude = if terms.rules.bind() {
        enumeration.descend::<true>(&choices, terms.rules.cap(), &backward, scratch)?;
        // Prices that make no loss pay no more in costs than the most valuable offers are worth.
        2.0 * choices
            .iter()
            .map(|(_, quotes)| quotes[quotes.len() - 1].customer.worth())
            .sum::<f64>()
    } else {
        enumeration.descend::<false>(&choices, usize::MAX, &backward, scratch)?;
        enumeration.revenue
    };
    let bound = enumeration.revenue * TIE_FACTOR + rounding_allowance(magnitude, 2 * size);
    Some((choices.iter().map(|&(index, _)| index).zip(enumeration.best).collect(), bound))
}

/// The state of a depth-first enumeration: the current quotes, and the best so far.
struct Enumeration<'a> {
    path: Vec<Quote>,
    best: Vec<Quote>,
    revenue: f64,
    terms: &'a Terms<'a>,
    budget: &'a mut Budget,
}

impl Enumeration<'_> {
    /// Tries every combination of the `open` choices that has at most `slots` offers. If k of those
    /// customers accept, with total value x, the sale earns α + β x, where (α, β, 1 − β) is
    /// `backward[k]`. The last entry is needed only with `RULES`, for the cost of turning away.
    fn descend<const RULES: bool>(
        &mut self,
        open: &[Choice],
        slots: usize,
        backward: &[[f64; 3]],
        scratch: &mut [[f64; 3]],
    ) -> Option<()> {
        let ((index, quotes), later) = open.split_first().expect("somebody has a choice");
        let depth = self.path.len() - open.len();
        let (next, scratch) = scratch.split_at_mut(open.len());
        if open.len() > 3 {
            self.budget.spend(work::CALL);
            (!self.budget.is_spent()).then_some(())?;
        }
        let [cost, turn_away] = if RULES { self.terms.costs(*index) } else { [0.0; 2] };
        // The first quote is no offer.
        for &quote in &quotes[..if RULES && slots == 0 { 1 } else { quotes.len() }] {
            let Customer { value: v, probability: p } = quote.customer;
            let sent = usize::from(RULES && quote.is_offer());
            for (entry, pair) in next.iter_mut().zip(backward.windows(2)) {
                let ([alpha, beta, loss], [alpha_above, beta_above, loss_above]) =
                    (pair[0], pair[1]);
                entry[0] = (1.0 - p) * alpha + p * (alpha_above + v * beta_above);
                entry[1] = (1.0 - p) * beta + p * beta_above;
                if RULES {
                    entry[0] -= p * turn_away * loss_above + cost * sent as f64;
                    entry[2] = (1.0 - p) * loss + p * loss_above;
                }
            }
            self.path[depth] = quote;
            if !later.is_empty() {
                self.descend::<RULES>(later, slots - sent, next, scratch)?;
            } else if next[0][0] > self.revenue * TIE_FACTOR {
                self.revenue = next[0][0];
                self.best.copy_from_slice(&self.path);
            }
        }
        Some(())
    }
}
