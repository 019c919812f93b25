//! The question, as the caller puts it.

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
    pub cost: Cost<'a>,
    pub include: Option<&'a [u8]>,
    pub exclude: Option<&'a [u8]>,
}

/// What it costs to send an offer. It is never negative.
#[derive(Clone, Copy, Debug)]
pub enum Cost<'a> {
    Flat(f64),
    Each(&'a [f64]),
}

impl Default for Cost<'_> {
    fn default() -> Self {
        Cost::Flat(0.0)
    }
}

impl Cost<'_> {
    #[inline]
    pub(super) fn at(self, position: usize) -> f64 {
        match self {
            Cost::Flat(cost) => cost,
            Cost::Each(costs) => costs[position],
        }
    }

    pub(super) fn is_zero(self) -> bool {
        match self {
            Cost::Flat(cost) => cost == 0.0,
            Cost::Each(costs) => costs.iter().all(|&cost| cost == 0.0),
        }
    }
}

impl<'a> Sale<'a> {
    /// A sale with no rules.
    pub fn new(values: &'a [f64], probabilities: &'a [f64], items: usize) -> Self {
        Self { values, probabilities, items, rules: Rules::default() }
    }
}
