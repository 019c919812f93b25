//! What is sold as tiers answer in turn, where many of them are one customer alone.
//!
//! Such a customer needs only the chance that an item is left. So a *run* of consecutive such
//! customers is tallied separately, and merged into the long table of what is [`Sold`] once, at its
//! end.

use super::Tally;
use super::priority::Sold;
use crate::kernel::sums;
use crate::model::Customer;

/// The longest run. A longer one would save little more, and its own tally would grow wide.
const RUN: usize = 64;

pub struct InTurn {
    /// What was sold before the run, and the tally of its `length` customers.
    sold: Sold,
    run: Tally,
    length: usize,
    /// The odds for the next customer, if each number of the run accept.
    odds: [Odds; RUN],
}

/// The chances that someone who accepts is served, and that they are not. Neither is found from the
/// other, so that both are right to relative precision.
#[derive(Clone, Copy, Default)]
pub struct Odds {
    pub served: f64,
    pub turned_away: f64,
}

impl InTurn {
    /// The start of a sale of this many `items`.
    pub fn new(items: usize) -> Self {
        let odds = [Odds::default(); RUN];
        Self { sold: Sold::none(items), run: Tally::default(), length: 0, odds }
    }

    /// What was sold before the current run, which leaves out at most [`RUN`] customers.
    pub fn lately(&self) -> &Sold {
        &self.sold
    }

    /// Lets one customer answer, who accepts with this `probability`, and returns their odds.
    pub fn pass_one(&mut self, probability: f64) -> Odds {
        if self.length == RUN {
            self.end_run();
        }
        if self.length == 0 {
            self.odds = odds_by_count(&self.sold);
        }
        let served = self.run.expect(|count| self.odds[count].served);
        let turned_away = self.run.expect(|count| self.odds[count].turned_away);
        self.run.add(Customer { value: 0.0, probability });
        self.length += 1;
        // The two add up to 1 but for rounding, and a customer who is sure to win gets exactly 1.
        let total = served + turned_away;
        Odds { served: served / total, turned_away: turned_away / total }
    }

    /// Lets a `tier` answer, and returns what was sold before it.
    pub fn pass_tier(&mut self, tier: &Tally) -> Sold {
        self.end_run();
        let after = self.sold.after(tier);
        std::mem::replace(&mut self.sold, after)
    }

    fn end_run(&mut self) {
        if std::mem::take(&mut self.length) > 0 {
            self.sold = self.sold.after(&std::mem::take(&mut self.run));
        }
    }
}

/// The odds once what is `sold` is followed by no acceptance, by one, and so on.
fn odds_by_count(sold: &Sold) -> [Odds; RUN] {
    let chances = sold.chances();
    // The chance that just one item is left after so many more acceptances.
    let marginal = |count: usize| sold.chance_of_left(count + 1);
    let end = |count: usize| sold.most_left().saturating_sub(count).min(chances.len());
    let mut odds = [Odds::default(); RUN];
    odds[0].turned_away = sums::sum(&chances[end(0)..]);
    odds[RUN - 1].served = sums::sum(&chances[..end(RUN - 1)]);
    for (rising, falling) in (0..RUN - 1).zip((0..RUN - 1).rev()) {
        odds[rising + 1].turned_away = odds[rising].turned_away + marginal(rising);
        odds[falling].served = odds[falling + 1].served + marginal(falling);
    }
    odds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{self, assert_within};

    #[test]
    fn runs_match_one_tier_at_a_time() {
        for (case, (customers, items)) in testing::sales(120, 6 * RUN).enumerate() {
            let items = items * (1 + case % 40);
            let (mut in_turn, mut sold) = (InTurn::new(items), Sold::none(items));
            for (place, pair) in customers.chunks(2).enumerate() {
                if place % (2 + case) == 0 {
                    let before = in_turn.pass_tier(&Tally::of(pair));
                    assert_within(before.share(2), sold.share(2), 1e-13);
                    sold = sold.after(&Tally::of(pair));
                    continue;
                }
                for one in pair {
                    let Odds { served, turned_away } = in_turn.pass_one(one.probability);
                    let none_left = sold.expect(|left| f64::from(left == 0));
                    assert_within(served, sold.share(1), 1e-12 * served + 1e-17);
                    assert_within(turned_away, none_left, 1e-12 * none_left + 1e-17);
                    sold = sold.after(&Tally::of(&[*one][..]));
                }
            }
        }
    }
}
