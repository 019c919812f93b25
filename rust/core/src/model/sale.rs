//! A sale and its rules, as the caller gives them.

use super::{Customer, OneOrEach, Recipient, Selection};

/// Customers, items, and the rules of the campaign.
#[derive(Clone, Copy, Debug)]
pub struct Sale<'a> {
    pub values: &'a [f64],
    pub probabilities: &'a [f64],
    pub items: usize,
    pub rules: Rules<'a>,
}

/// Rules that the caller has checked against each other. A mask holds where its byte is not zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules<'a> {
    pub max_offers: Option<usize>,
    /// What it costs to send an offer. It is never negative.
    pub offer_cost: OneOrEach<'a>,
    /// What a customer costs who accepts and gets nothing. It is never negative.
    pub turn_away_cost: OneOrEach<'a>,
    /// Of those who accept, the highest priorities win. Among equal ones, the first to reply do.
    pub priority: Option<&'a [f64]>,
    pub include: Option<&'a [u8]>,
    pub exclude: Option<&'a [u8]>,
}

impl<'a> Rules<'a> {
    /// A cap, and a column for each of the two costs. A column of equal costs counts as one cost.
    pub fn with_costs(max_offers: Option<usize>, offers: &'a [f64], turn_aways: &'a [f64]) -> Self {
        let [offer_cost, turn_away_cost] =
            [offers, turn_aways].map(|costs| OneOrEach::Each(costs).simplified());
        Self { max_offers, offer_cost, turn_away_cost, ..Self::default() }
    }

    /// The rules for just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        Self {
            max_offers: self.max_offers,
            offer_cost: self.offer_cost.select(rows),
            turn_away_cost: self.turn_away_cost.select(rows),
            priority: self.priority.map(|column| rows.of(column)),
            include: self.include.map(|mask| rows.of(mask)),
            exclude: self.exclude.map(|mask| rows.of(mask)),
        }
    }

    #[inline]
    pub fn includes(&self, position: usize) -> bool {
        self.include.is_some_and(|mask| mask[position] != 0)
    }

    #[inline]
    pub fn excludes(&self, position: usize) -> bool {
        self.exclude.is_some_and(|mask| mask[position] != 0)
    }

    /// Whether the first to reply win, since nobody has priority over anyone.
    pub fn is_first_come(&self) -> bool {
        self.priority.is_none_or(|priority| priority.iter().all(|&other| other == priority[0]))
    }

    /// The most offers that may go out.
    pub fn cap(&self) -> usize {
        self.max_offers.unwrap_or(usize::MAX)
    }

    /// The positions of those who must get the offer.
    pub fn forced(&self) -> impl Iterator<Item = usize> + use<'a> {
        let marks = self.include.unwrap_or_default();
        (0..marks.len()).filter(move |&position| marks[position] != 0)
    }

    /// How many offers may go to those who are not forced.
    pub fn slots(&self) -> usize {
        self.max_offers.map_or(usize::MAX, |most| most.saturating_sub(self.forced().count()))
    }

    /// The `customer` at `position`, with their costs.
    #[inline]
    pub fn recipient(&self, position: usize, customer: Customer) -> Recipient {
        Recipient {
            value: customer.value,
            probability: customer.probability,
            offer_cost: self.offer_cost.at(position),
            turn_away_cost: self.turn_away_cost.at(position),
        }
    }

    /// The same rules without any that make no difference to this many `customers`.
    pub fn simplified(self, customers: usize) -> Self {
        Self {
            max_offers: self.max_offers.filter(|&most| most < customers),
            offer_cost: self.offer_cost.simplified(),
            turn_away_cost: self.turn_away_cost.simplified(),
            include: self.include.filter(|_| self.forced().next().is_some()),
            ..self
        }
    }

    /// Whether [simplified](Self::simplified) rules have a cap, a cost or a forced offer.
    #[inline]
    pub fn bind(&self) -> bool {
        let are_free = self.offer_cost.is_single_zero() && self.turn_away_cost.is_single_zero();
        self.max_offers.is_some() || self.include.is_some() || !are_free
    }
}

impl<'a> Sale<'a> {
    /// A sale with no rules.
    pub fn new(values: &'a [f64], probabilities: &'a [f64], items: usize) -> Self {
        Self { values, probabilities, items, rules: Rules::default() }
    }

    #[inline]
    pub fn recipient(&self, position: usize) -> Recipient {
        let (value, probability) = (self.values[position], self.probabilities[position]);
        self.rules.recipient(position, Customer { value, probability })
    }

    /// The sale of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        let (values, probabilities) = (rows.of(self.values), rows.of(self.probabilities));
        Self { values, probabilities, items: self.items, rules: self.rules.select(rows) }
    }
}
