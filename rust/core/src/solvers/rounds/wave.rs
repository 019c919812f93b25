//! What one wave earns and pays.

use crate::evaluate::Tally;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::{Accounts, Customer, Rules};

/// The tallies of some customers who get the offer together, and what their offers cost.
pub struct Wave {
    pub tally: Tally,
    /// The same tally with each value replaced by the cost of turning that customer away, if there
    /// is such a cost.
    pub owed: Option<Tally>,
    pub cost: f64,
}

impl Wave {
    /// The wave that goes to `members`.
    pub fn of(members: &[Candidate], rules: &Rules) -> Self {
        let owed = || Tally::of(&Vec::from_iter(members.iter().map(|&one| owed(one, rules)))[..]);
        Self {
            tally: Tally::of(members),
            owed: (!rules.turn_away_cost.is_single_zero()).then(owed),
            cost: if rules.offer_cost.is_single_zero() { 0.0 } else { cost_of(members) },
        }
    }

    pub fn add(&mut self, one: Candidate, rules: &Rules) {
        self.tally.add(one.into());
        self.owed.iter_mut().for_each(|tally| tally.add(owed(one, rules)));
        self.cost += one.cost;
    }

    pub fn with(&self, one: Candidate, rules: &Rules) -> Self {
        let owed = self.owed.as_ref().map(|tally| tally.with(owed(one, rules)));
        Self { tally: self.tally.with(one.into()), owed, cost: self.cost + one.cost }
    }

    pub fn merge(&self, other: &Self) -> Self {
        let owed =
            self.owed.as_ref().zip(other.owed.as_ref()).map(|(ours, theirs)| ours.merge(theirs));
        Self { tally: self.tally.merge(&other.tally), owed, cost: self.cost + other.cost }
    }

    pub fn accounts(&self, items: usize) -> Accounts {
        let turn_aways = self.owed.as_ref().map_or(0.0, |owed| owed.value_turned_away(items));
        Accounts { gross: self.tally.revenue(items), offers: self.cost, turn_aways }
    }
}

fn owed(one: Candidate, rules: &Rules) -> Customer {
    rules.recipient(one.position, one.into()).owed()
}
