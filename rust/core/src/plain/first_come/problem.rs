//! A sale made ready for solving: who is in already, and who else may be.

use std::ops::Range;

use crate::evaluate::{BackwardTables, MarginTables, Tally, margins_by, margins_without_each};
use crate::model::ranking::{Candidate, Ranking, cost_of};
use crate::model::sum::{Sum, total};
use crate::model::{Customer, Margin, Sale};
use crate::run::{parallel, rounding_allowance};

/// The candidates that a method chose, in order of rank, and a proved bound on net revenue.
pub struct Answer {
    pub chosen: Vec<Candidate>,
    pub bound: f64,
}

/// The optimum of a relaxation: a prefix, and perhaps part of the next customer.
#[derive(Clone, Copy, Debug)]
pub struct Relaxed {
    pub value: f64,
    pub whole: usize,
    pub fractional: bool,
}

impl Relaxed {
    pub fn bound(self) -> f64 {
        self.value + rounding_allowance(self.value, 0)
    }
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
    /// The cost of turning away one customer.
    pub turn_away: f64,
    /// If turning away has a cost, a bound on what any plan earns before its costs. Otherwise it is
    /// −∞.
    pub most_gross: f64,
    /// The lowest value of a forced customer who may accept, or infinity.
    lowest_forced: f64,
    /// The most that forced customers of negative value can lose.
    losses: f64,
    pub ranking: Ranking<'a>,
    /// A cache of the lengths and tallies of some prefixes of the ranking, the shortest first. Most
    /// sets that are tallied begin with one of them.
    pub prefix_tallies: Vec<(usize, Tally)>,
    /// The sale as it was before its [own costs](super::own_costs) of turning away were folded into
    /// its values.
    pub original: Sale<'a>,
    /// Choices from which the default method should also start, each in order of rank.
    pub starts: Vec<Vec<Candidate>>,
}

impl<'a> Problem<'a> {
    /// All customers of `sale` must have the same cost of being turned away, and no priority.
    pub fn new(sale: Sale<'a>) -> Self {
        let forced: Vec<_> = sale.rules.forced().map(|at| Candidate::at(&sale, at)).collect();
        let active = forced.iter().filter(|one| one.probability > 0.0);
        let lowest_forced = active.map(|one| one.value).fold(f64::INFINITY, f64::min);
        let mut problem = Self {
            sale,
            // With more items than customers, the number makes no difference.
            items: sale.items.min(sale.values.len() + 1),
            base: Tally::of(&forced[..]),
            base_cost: cost_of(&forced),
            slots: sale.rules.slots(),
            costly: !sale.rules.offer_cost.is_zero(),
            turn_away: sale.rules.turn_away_cost.shared().expect("one cost for all"),
            most_gross: f64::NEG_INFINITY,
            lowest_forced,
            losses: forced.iter().map(|one| (-one.surplus(0.0)).max(0.0)).sum(),
            ranking: Ranking::new(sale, lowest_forced.min(0.0)),
            prefix_tallies: Vec::new(),
            original: sale,
            starts: Vec::new(),
            forced,
        };
        if problem.turn_away > 0.0 {
            problem.most_gross = problem.gross_bound();
        }
        problem
    }

    /// max Σ v y subject to Σ y ≤ m and y ≤ p, over the candidates.
    pub fn fill_stock(&mut self) -> Relaxed {
        let stock = self.items as f64;
        let (mut worth, mut mass, mut whole) = (Sum::default(), Sum::default(), 0);
        while let Some(next) = self.ranking.get(whole).filter(|next| next.value > 0.0) {
            let room = stock - mass.total();
            if next.probability > room {
                let value = worth.total() + next.value * room;
                return Relaxed { value, whole, fractional: room > 0.0 };
            }
            worth.add(next.surplus(0.0));
            mass.add(next.probability);
            whole += 1;
        }
        Relaxed { value: worth.total(), whole, fractional: false }
    }

    /// A bound on the revenue before costs, whatever the rules.
    pub fn gross_bound(&mut self) -> f64 {
        self.fill_stock().bound() + total(self.forced.iter().map(|one| one.surplus(0.0).max(0.0)))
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
    pub fn is_trivial(&mut self) -> bool {
        self.items == 0 || self.slots == 0 || self.ranking.get(0).is_none()
    }

    /// The answer where there is nothing to choose.
    pub fn trivial_answer(&self) -> Answer {
        Answer { chosen: Vec::new(), bound: self.revenue(&[]) }
    }

    /// The tally of the forced customers and `chosen`.
    pub fn tally(&self, chosen: &[Candidate]) -> Tally {
        let tally = self.unforced(chosen);
        if self.forced.is_empty() { tally } else { self.base.merge(&tally) }
    }

    /// The tally of `chosen` alone, built on the longest cached prefix that they begin with.
    pub fn unforced(&self, chosen: &[Candidate]) -> Tally {
        let ranked = self.ranking.sorted();
        let length = chosen.len().min(ranked.len());
        let shared = if std::ptr::eq(chosen.as_ptr(), ranked.as_ptr()) {
            length
        } else {
            let differs = |&at: &usize| chosen[at].position != ranked[at].position;
            let first = |mut some: Range<usize>| some.find(differs).unwrap_or(length);
            parallel::reduce(0..length, parallel::CHUNK, &first, &usize::min)
        };
        match self.prefix_tallies.iter().rfind(|(length, _)| *length <= shared) {
            Some((length, tally)) => tally.with_all(&chosen[*length..]),
            None => Tally::of(chosen),
        }
    }

    /// What the set behind `tally` earns, net of those it turns away, and its margin.
    pub fn revenue_and_margin(&self, tally: &Tally) -> (f64, Margin) {
        tally.net_and_margin(self.items, self.turn_away)
    }

    /// The backward tables of that set, for up to `most` others.
    pub fn backward(&self, tally: &Tally, most: usize) -> BackwardTables {
        BackwardTables::at_cost(tally, self.items, self.turn_away, most)
    }

    /// For each of `chosen`, and then each forced customer, the margin of all the others.
    pub fn margins_without_each(&self, chosen: impl Iterator<Item = Candidate>) -> Vec<Margin> {
        let members: Vec<_> =
            chosen.chain(self.forced.iter().copied()).map(Customer::from).collect();
        if self.turn_away == 0.0 || self.items == 0 {
            return margins_without_each(&members, self.items);
        }
        margins_by(&members, |counts| MarginTables::at_cost(self.items, self.turn_away, counts))
    }

    /// The net revenue of offering to the forced customers and `chosen`.
    pub fn revenue(&self, chosen: &[Candidate]) -> f64 {
        self.revenue_and_margin(&self.tally(chosen)).0 - self.base_cost - self.cost_of(chosen)
    }

    /// What the offers to `chosen` cost.
    pub fn cost_of(&self, chosen: &[Candidate]) -> f64 {
        if self.costly { cost_of(chosen) } else { 0.0 }
    }

    /// Whichever of two choices earns more, and the first if they tie.
    pub fn better(&self, [first, second]: [Vec<Candidate>; 2]) -> Vec<Candidate> {
        if self.revenue(&second) > self.revenue(&first) { second } else { first }
    }

    /// The bound at which a plan with this `revenue` needs no more proof. Half the `gap` is
    /// reserved for dropping needless offers.
    pub fn good_enough(&self, revenue: f64, gap: f64) -> f64 {
        revenue + (gap / 2.0 * revenue.abs()).max(2.0 * self.allowance(revenue, self.base_cost, 0))
    }

    /// The total magnitude of the terms of a `net` revenue whose offers have this `cost`. It
    /// exceeds the net where costs or losses cancel earnings. The cost of turning away is at most
    /// the bound on the gross revenue less the net.
    pub fn magnitude(&self, net: f64, cost: f64) -> f64 {
        net.abs() + 2.0 * (cost + self.losses + (self.most_gross - net).max(0.0))
    }

    /// A bound on the rounding error of such a revenue, if it took `steps` updates.
    pub fn allowance(&self, net: f64, cost: f64, steps: usize) -> f64 {
        rounding_allowance(self.magnitude(net, cost), steps)
    }
}
