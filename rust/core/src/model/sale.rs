//! The question, as the caller puts it.

use super::{OneOrEach, Selection};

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
    pub include: Option<&'a [u8]>,
    pub exclude: Option<&'a [u8]>,
}

impl<'a> Sale<'a> {
    /// A sale with no rules.
    pub fn new(values: &'a [f64], probabilities: &'a [f64], items: usize) -> Self {
        Self { values, probabilities, items, rules: Rules::default() }
    }

    /// The sale of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        let Rules { max_offers, offer_cost, include, exclude } = self.rules;
        let rules = Rules {
            max_offers,
            offer_cost: offer_cost.select(rows),
            include: include.map(|mask| rows.of(mask)),
            exclude: exclude.map(|mask| rows.of(mask)),
        };
        Self { rules, ..Self::new(rows.of(self.values), rows.of(self.probabilities), self.items) }
    }
}
