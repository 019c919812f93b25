//! A sale made ready for solving: who is in already, and who else may be.

use crate::evaluate::Tally;
use crate::model::Sale;
use crate::model::ranking::{Candidate, Ranking, cost_of};
use crate::run::rounding_allowance;

/// The candidates that a method chose, in order of rank, and a proved bound on net revenue.
pub struct Answer {
    pub chosen: Vec<Candidate>,
    pub bound: f64,
}

pub struct Problem<'a> {
    pub sale: Sale<'a>,
    pub items: usize,
    /// Those who must get the offer, their tally, and what their offers cost.
    pub forced: Vec<Candidate>,
    pub base: Tally,
    pub base_cost: f64,
    /// How many more offers may go out.
    pub slots: usize,
    /// Whether any offer costs anything.
    pub costly: bool,
    /// The lowest value of a forced customer who may accept, or infinity.
    lowest_forced: f64,
    /// The most that forced customers of negative value can lose.
    losses: f64,
    pub ranking: Ranking<'a>,
}

impl<'a> Problem<'a> {
    pub fn new(sale: Sale<'a>) -> Self {
        let marks = sale.rules.include.unwrap_or_default().iter().enumerate();
        let forced: Vec<_> =
            marks.filter(|(_, mark)| **mark != 0).map(|(at, _)| Candidate::at(&sale, at)).collect();
        let active = forced.iter().filter(|one| one.probability > 0.0);
        let lowest_forced = active.map(|one| one.value).fold(f64::INFINITY, f64::min);
        Self {
            sale,
            // With more items than customers, the number makes no difference.
            items: sale.items.min(sale.values.len() + 1),
            base: Tally::of(&forced[..]),
            base_cost: cost_of(&forced),
            slots: sale
                .rules
                .max_offers
                .map_or(usize::MAX, |most| most.saturating_sub(forced.len())),
            costly: sale.rules.offer_cost.entries().iter().any(|&cost| cost > 0.0),
            lowest_forced,
            losses: forced.iter().map(|one| (-one.surplus(0.0)).max(0.0)).sum(),
            ranking: Ranking::new(sale, lowest_forced.min(0.0)),
            forced,
        }
    }

    /// No set's bid price is lower than this. It is negative only if a forced value is: then even
    /// a customer who pays nothing helps, by winning in that one's place.
    pub fn lowest_price(&self) -> f64 {
        self.lowest_forced.min(0.0)
    }

    /// The lowest value among the forced customers who may accept and the `ranked` candidates.
    pub fn lowest_value(&self, ranked: &[Candidate]) -> f64 {
        ranked.last().map_or(self.lowest_forced, |last| last.value.min(self.lowest_forced))
    }

    /// The highest probability of anyone.
    pub fn likeliest(&self) -> f64 {
        self.sale.probabilities.iter().copied().fold(0.0, f64::max)
    }

    /// Whether the cap could ever bind.
    pub fn is_capped(&self) -> bool {
        self.slots < self.sale.values.len() - self.forced.len()
    }

    /// Whether there is nothing to choose.
    pub fn is_settled(&mut self) -> bool {
        self.items == 0 || self.slots == 0 || self.ranking.get(0).is_none()
    }

    /// The answer where there is nothing to choose.
    pub fn settled(&self) -> Answer {
        Answer { chosen: Vec::new(), bound: self.revenue(&[]) }
    }

    /// The tally of the forced customers and `chosen`.
    pub fn tally(&self, chosen: &[Candidate]) -> Tally {
        let tally = Tally::of(chosen);
        if self.forced.is_empty() { tally } else { self.base.merge(&tally) }
    }

    /// The net revenue of offering to the forced customers and `chosen`.
    pub fn revenue(&self, chosen: &[Candidate]) -> f64 {
        self.tally(chosen).revenue(self.items) - self.base_cost - cost_of(chosen)
    }

    /// Whichever of two choices earns more, and the first if they tie.
    pub fn better(&self, [first, second]: [Vec<Candidate>; 2]) -> Vec<Candidate> {
        if self.revenue(&second) > self.revenue(&first) { second } else { first }
    }

    /// The bound at which a plan with this `revenue` needs no more proof. Half the `gap` is kept
    /// back, to pay for dropping needless offers.
    pub fn good_enough(&self, revenue: f64, gap: f64) -> f64 {
        revenue + (gap / 2.0 * revenue.abs()).max(2.0 * self.allowance(revenue, self.base_cost, 0))
    }

    /// The size of the terms in a `net` revenue that has paid `cost`. It exceeds the net where
    /// costs or losses cancel earnings.
    pub fn magnitude(&self, net: f64, cost: f64) -> f64 {
        net.abs() + 2.0 * (cost + self.losses)
    }

    /// What rounding can cost such a revenue, if it took `steps` updates.
    pub fn allowance(&self, net: f64, cost: f64, steps: usize) -> f64 {
        rounding_allowance(self.magnitude(net, cost), steps)
    }
}
