//! Estimates of the best prices' margins, taken from the present prices. They only steer the proof,
//! whose bound holds whatever they are.

use super::ascent::bid_price;
use super::demand::{Quotes, Terms};
use crate::evaluate::margins_without_each;
use crate::model::Margin;

pub struct Estimates {
    /// For each customer, the margin of the others' stakes.
    margins: Vec<Margin>,
    /// The total probability, the total surplus over the bids, and the surplus per unit of
    /// probability.
    pub mass: f64,
    pub surplus: f64,
    pub markup: f64,
    /// The chance that a newcomer wins, and an estimate of the cap's multiplier: the least that any
    /// offer adds, if the cap binds.
    pub win_chance: f64,
    cap_price: f64,
}

impl Estimates {
    pub fn new(terms: &Terms, items: usize, quotes: &Quotes) -> Self {
        let margins = margins_without_each(&quotes.stakes(terms), items);
        let (mut mass, mut surplus, mut least, mut offers) = (0.0, 0.0, f64::INFINITY, 0);
        for (index, quote) in quotes.0.iter().enumerate().filter(|(_, quote)| quote.is_offer()) {
            let [cost, turn_away] = terms.costs(index);
            let own = quote.surplus(bid_price(margins[index], turn_away)).max(0.0);
            (mass, surplus) = (mass + quote.customer.probability, surplus + own);
            (least, offers) = (least.min(own * margins[index].win_chance - cost), offers + 1);
        }
        Self {
            win_chance: margins.iter().map(|one| one.win_chance).fold(1.0, f64::min),
            cap_price: if offers == terms.rules.cap() { least.max(0.0) } else { 0.0 },
            markup: surplus / mass,
            margins,
            mass,
            surplus,
        }
    }

    pub fn bid(&self, terms: &Terms, index: usize) -> f64 {
        bid_price(self.margins[index], terms.rules.turn_away_cost.at(index))
    }

    /// The least surplus that justifies an offer of this `cost`.
    pub fn min_surplus(&self, cost: f64) -> f64 {
        (cost + self.cap_price) / self.win_chance
    }
}
