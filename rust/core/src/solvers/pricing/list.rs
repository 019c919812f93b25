//! The answer, as the caller gets it.

use super::demand::{Quote, Quotes, Terms};
use crate::evaluate::{Turnout, win_probabilities};
use crate::model::Accounts;
use crate::run::{Budget, TRIMMED, Verdict, parallel, shortfall};

/// The prices, and what to expect of them. Each vector has an entry for each customer.
#[derive(Clone, Debug)]
pub struct PriceList {
    pub verdict: Verdict,
    /// NaN where no offer goes.
    pub prices: Vec<f64>,
    pub probabilities: Vec<f64>,
    pub win_probabilities: Vec<f64>,
    pub accounts: Accounts,
    pub turnout: Turnout,
    /// The best price for everyone alike, or NaN if none earns anything.
    pub single_price: f64,
    pub single_price_revenue: f64,
}

impl PriceList {
    /// Works out what `quotes` earn.
    pub(super) fn new(
        quotes: Quotes,
        terms: &Terms,
        items: usize,
        bound: f64,
        (single_price, single_price_revenue): (f64, f64),
        budget: &Budget,
    ) -> Self {
        let (customers, tally) = (quotes.customers(), quotes.tally());
        let accounts = terms.accounts(&quotes, &tally, items);
        let highest_turn_away_cost = (0..customers.len())
            .map(|index| terms.rules.turn_away_cost.at(index))
            .fold(0.0, f64::max);
        Self {
            verdict: Verdict::of_net(
                accounts.net(),
                accounts.size() + TRIMMED * highest_turn_away_cost,
                bound,
                budget.gap(),
            ),
            accounts,
            prices: quotes.0.iter().map(|quote| quote.price).collect(),
            probabilities: customers.iter().map(|customer| customer.probability).collect(),
            win_probabilities: win_probabilities(&customers[..], items),
            turnout: tally.turnout(items),
            single_price,
            single_price_revenue,
        }
    }

    /// No offers, where there is nothing to sell.
    pub(super) fn nothing(count: usize, budget: &Budget) -> Self {
        Self::new(Quotes::none(count), &Terms::default(), 0, 0.0, (f64::NAN, 0.0), budget)
    }

    /// The same list as part of a longer one of this `size`, with each customer at their entry of
    /// `positions`. The others get no offer.
    pub(super) fn spread(self, positions: &[usize], size: usize) -> Self {
        let spread = |entries: Vec<f64>, blank: f64| {
            let mut all = vec![blank; size];
            positions.iter().zip(entries).for_each(|(&position, entry)| all[position] = entry);
            all
        };
        Self {
            prices: spread(self.prices, f64::NAN),
            probabilities: spread(self.probabilities, 0.0),
            win_probabilities: spread(self.win_probabilities, 0.0),
            ..self
        }
    }
}

/// The share of the revenue that counts as nothing. A wide gap lets a search stop early, but is no
/// reason to give revenue away.
pub(super) fn tolerance(budget: &Budget) -> f64 {
    budget.gap().clamp(1e-13, 1e-9)
}

/// The positions of the offers that are worth least, while together they are worth less than the
/// tolerance and optimal prices stay optimal. A curve gives almost everyone some such offer.
pub(super) fn needless(quotes: &Quotes, revenue: f64, bound: f64, budget: &Budget) -> Vec<usize> {
    let gap = shortfall(revenue, bound);
    let slack = if gap <= budget.gap() { budget.gap() - gap } else { budget.gap() };
    let mut spare = 0.5 * slack.min(tolerance(budget)) * revenue;
    let worth = |quote: &Quote| quote.customer.worth();
    let mut slight: Vec<_> = (quotes.0.iter().map(worth).zip(0..))
        .filter(|&(worth, _): &(f64, usize)| 0.0 < worth && worth <= spare)
        .collect();
    parallel::sort_by(&mut slight, &|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let affordable = |(worth, index)| {
        spare -= worth;
        (spare >= 0.0).then_some(index)
    };
    slight.into_iter().map_while(affordable).collect()
}
