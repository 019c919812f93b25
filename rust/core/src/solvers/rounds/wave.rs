//! What one wave earns and pays, and the rules that every wave keeps.

use crate::evaluate::Tally;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::{Accounts, Customer, OneOrEach, Sale};

/// The campaign rules that the candidates do not carry themselves.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    /// Whether there is a cap or a cost. A wave may then do best to be short, or empty.
    pub bind: bool,
    /// The most offers in one wave.
    pub cap: usize,
    /// What it costs to turn each customer away, unless that is free.
    turn_away: Option<OneOrEach<'a>>,
}

impl<'a> Terms<'a> {
    pub const NONE: Self = Self { bind: false, cap: usize::MAX, turn_away: None };

    pub fn of(sale: &Sale<'a>) -> Self {
        let rules = sale.rules;
        let turn_away = Some(rules.turn_away_cost).filter(|cost| !cost.is_zero());
        Self { bind: rules.has_cap_or_cost(sale.values.len()), cap: rules.cap(), turn_away }
    }

    pub fn turn_away_cost(&self, one: &Candidate) -> f64 {
        self.turn_away.map_or(0.0, |cost| cost.at(one.position))
    }

    /// The customer whose value is what turning `one` away costs.
    fn owed(&self, one: &Candidate) -> Customer {
        Customer { value: self.turn_away_cost(one), probability: one.probability }
    }

    /// The wave that goes to `members`.
    pub fn wave(&self, members: &[Candidate]) -> Wave {
        let owed = |_| Tally::of(&members.iter().map(|one| self.owed(one)).collect::<Vec<_>>()[..]);
        let cost = if self.bind { cost_of(members) } else { 0.0 };
        Wave { tally: Tally::of(members), owed: self.turn_away.map(owed), cost }
    }
}

/// The tallies of some customers who get the offer together, and what their offers cost.
pub struct Wave {
    pub tally: Tally,
    /// The same with each value replaced by the cost of turning that customer away, if there is
    /// one.
    pub owed: Option<Tally>,
    pub cost: f64,
}

impl Wave {
    pub fn add(&mut self, one: Candidate, terms: &Terms) {
        self.tally.add(one.into());
        self.owed.iter_mut().for_each(|owed| owed.add(terms.owed(&one)));
        self.cost += one.cost;
    }

    pub fn with(&self, one: Candidate, terms: &Terms) -> Self {
        let owed = self.owed.as_ref().map(|owed| owed.with(terms.owed(&one)));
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
