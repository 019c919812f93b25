//! A part of the search space: some candidates are in, some are free, and the rest are out.

use super::floor;
use super::root::Root;
use super::window::Window;
use crate::evaluate::Tally;
use crate::model::Margin;
use crate::model::ranking::Candidate;
use crate::model::sum::total;
use crate::plain::first_come::problem::Problem;
use crate::run::Budget;
use crate::search::Open;

#[derive(Clone)]
pub struct Node {
    /// The members who were free at the root.
    pub chosen: Vec<Candidate>,
    /// For all members: their tally, the variance of the number who accept, their cost, and
    /// their lowest value.
    pub tally: Tally,
    pub variance: f64,
    pub cost: f64,
    pub lowest: f64,
    /// The undecided candidates, in order of rank, and how many of them may join.
    pub free: Vec<Candidate>,
    pub slots: usize,
    /// The least and the most total probability of the joiners. The moment bound has ruled out all
    /// sets beyond these.
    pub mass: [f64; 2],
    /// A lower bound on the bid price, wherever in the node the first optimum may be.
    pub floor: f64,
    /// No set in the node has a higher net revenue.
    pub bound: f64,
}

impl Node {
    pub fn new(problem: &Problem, root: &Root, bound: f64) -> Self {
        Self {
            chosen: Vec::new(),
            tally: problem.tally(&root.fixed_in),
            variance: problem.forced.iter().chain(&root.fixed_in).map(|one| one.variance()).sum(),
            cost: problem.base_cost + problem.cost_of(&root.fixed_in),
            lowest: problem.lowest_value(&root.fixed_in),
            free: root.free.clone(),
            slots: root.slots,
            mass: [0.0, f64::INFINITY],
            floor: problem.lowest_price(),
            bound,
        }
    }

    /// Whether no free candidate has a higher value than any member. Branching in order of rank
    /// keeps this so. Forced customers of low value break it, as does reduced-cost fixing.
    pub fn is_ordered(&self) -> bool {
        self.free.first().is_none_or(|top| top.value <= self.lowest)
    }

    /// Raises the floor from the members' `margin`, and removes those who could then gain nothing.
    /// Returns the margin bound: the most that the rest can add together, net of their costs.
    ///
    /// A joiner gains p (v − θ) a from a set whose bid price is θ and in which a newcomer wins with
    /// chance a. As others join, θ stays above the floor and a only falls.
    pub fn raise_floor(&mut self, problem: &Problem, margin: Margin, budget: &mut Budget) -> f64 {
        let price = if self.is_ordered() {
            margin.bid_price()
        } else {
            floor::among_any(&self.tally, problem.items, self.free.len().min(self.slots), budget)
        };
        self.floor = self.floor.max(floor::rounded_down(problem, price, self.chosen.len()));
        let floor = self.floor;
        let gain = |one: &Candidate| one.surplus(floor) * margin.win_chance - one.cost;
        self.free.retain(|one| gain(one) > 0.0);
        if self.free.len() <= self.slots {
            return total(self.free.iter().map(gain));
        }
        let mut gains: Vec<_> = self.free.iter().map(gain).collect();
        total(gains.select_nth_unstable_by(self.slots, |a, b| b.total_cmp(a)).0.iter().copied())
    }

    /// Makes members of `joiners`, who have left the free list, unless the cap forbids it.
    pub fn admit(&mut self, joiners: &[Candidate]) -> Option<()> {
        self.slots = self.slots.checked_sub(joiners.len())?;
        self.chosen.extend(joiners);
        self.tally.extend(joiners);
        for &one in joiners {
            self.variance += one.variance();
            self.cost += one.cost;
            self.lowest = self.lowest.min(one.value);
            self.mass = self.mass.map(|mass| mass - one.probability);
        }
        Some(())
    }

    /// The nodes with and without the first free candidate. There must be one, and a slot for it.
    /// Among identical candidates the first optimum holds the earliest, so the search branches on
    /// their middle one.
    ///
    /// Leaving someone out also leaves out those they dominate, and all who fail the `window` at
    /// that one's value.
    pub fn branch(mut self, window: Option<Window>) -> [Self; 2] {
        let top = self.free[0];
        let twins = self.free.partition_point(|one| one.is_twin_of(&top));
        let half = twins.min(self.slots).div_ceil(2);
        let stays = |one: &&Candidate| {
            !top.dominates(one, self.floor)
                && window.is_none_or(|window| window.admits(top.value, one))
        };
        let later = self.free[twins..].iter().filter(stays);
        let free = self.free[..half - 1].iter().chain(later).copied().collect();
        let joiners: Vec<_> = self.free.drain(..half).collect();
        let without = Self { free, chosen: self.chosen.clone(), tally: self.tally.clone(), ..self };
        self.admit(&joiners).expect("there are slots for them");
        [self, without]
    }
}

impl Open for Node {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        let lists = self.chosen.capacity() + self.free.capacity();
        size_of::<Self>()
            + size_of::<Candidate>() * lists
            + 4 * size_of::<f64>() * self.tally.width()
    }
}
