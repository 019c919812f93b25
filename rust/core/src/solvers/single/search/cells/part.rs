//! A part of the search space: some candidates are in, some are free, and the sums over the joiners
//! lie in a cell.

use std::rc::Rc;

use crate::evaluate::Tally;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::sum::total;
use crate::solvers::single::problem::Problem;

/// The sums over the joiners that a cell limits: their number, Σ p and Σ p (1 − p).
pub const COUNT: usize = 0;
pub const MASS: usize = 1;
pub const VARIANCE: usize = 2;

/// The least and the most of each sum.
pub type Cell = [[f64; 2]; 3];

/// Each range is widened by this share of its terms, which is more than rounding takes from it.
const LEEWAY: f64 = 16.0 * f64::EPSILON;
/// A merge of tallies rounds no worse than so many plain updates.
const MERGE_STEPS: usize = 64;

/// What `one` adds to each sum.
#[inline]
pub fn terms(one: &Candidate) -> [f64; 3] {
    [1.0, one.probability, one.variance()]
}

/// Some members, and those who were made members before them. Parts share what they have in common.
struct Batch(Vec<Candidate>, Option<Rc<Batch>>);

impl Drop for Batch {
    /// Frees a long chain in a loop, where recursion could overflow the stack.
    fn drop(&mut self) {
        while let Some(mut earlier) = self.1.take().and_then(Rc::into_inner) {
            self.1 = earlier.1.take();
        }
    }
}

#[derive(Clone)]
pub struct Part {
    chosen: Option<Rc<Batch>>,
    /// For all members: their tally and the updates that it took, the variance of the number who
    /// accept, Σ p |v|, and the cost of their offers.
    pub tally: Tally,
    pub steps: usize,
    pub variance: f64,
    pub worth: f64,
    pub cost: f64,
    /// The undecided candidates, in order of rank.
    pub free: Vec<Candidate>,
    pub cell: Cell,
    /// No set in the part has a higher net revenue.
    pub bound: f64,
}

impl Part {
    pub fn new(problem: &Problem, free: Vec<Candidate>, cell: Cell, bound: f64) -> Self {
        Self {
            chosen: None,
            tally: problem.base.clone(),
            steps: 0,
            variance: total(problem.forced.iter().map(|one| one.variance())),
            worth: total(problem.forced.iter().map(|one| one.surplus(0.0).abs())),
            cost: problem.base_cost,
            free,
            cell,
            bound,
        }
    }

    /// The members who are not forced.
    pub fn chosen(&self) -> impl Iterator<Item = Candidate> {
        std::iter::successors(self.chosen.as_deref(), |batch| batch.1.as_deref())
            .flat_map(|batch| batch.0.iter().copied())
    }

    /// The middle of the range of one sum, and how far that is from its ends.
    pub fn middle(&self, axis: usize) -> (f64, f64) {
        let [least, most] = self.cell[axis];
        (least.midpoint(most), (most - least) / 2.0)
    }

    /// Makes members of the free candidates whose `fate` is true, and drops those whose is false.
    pub fn settle(&mut self, fate: impl Fn(usize, &Candidate) -> Option<bool>) {
        let (mut joiners, mut index) = (Vec::new(), 0);
        self.free.retain(|one| {
            let fate = fate(index, one);
            index += 1;
            joiners.extend((fate == Some(true)).then_some(*one));
            fate.is_none()
        });
        self.free.shrink_to_fit();
        if joiners.is_empty() {
            return;
        }
        self.tally = self.tally.merge(&Tally::of(&joiners[..]));
        self.steps += MERGE_STEPS;
        self.worth += total(joiners.iter().map(|one| one.surplus(0.0).abs()));
        self.cost += cost_of(&joiners);
        let sums = sums(&joiners);
        self.variance += sums[VARIANCE];
        self.cell[COUNT] = self.cell[COUNT].map(|count| count - sums[COUNT]);
        for axis in [MASS, VARIANCE] {
            let [least, most] = self.cell[axis];
            self.cell[axis] =
                [least - sums[axis] - LEEWAY * most, most - sums[axis] + LEEWAY * most];
        }
        self.chosen = Some(Rc::new(Batch(joiners, self.chosen.take())));
    }

    /// Narrows the cell to what the free candidates can add up to. None means that it is empty.
    pub fn narrow(&mut self) -> Option<()> {
        let cell = &mut self.cell;
        self.free.retain(|one| terms(one).iter().zip(&*cell).all(|(term, [_, most])| term <= most));
        let mut limit = |axis: usize, range: &dyn Fn(&Cell) -> [f64; 2]| {
            let [least, most] = range(cell);
            let [least, most] = [least * (1.0 - LEEWAY), most * (1.0 + LEEWAY)];
            let [least, most] =
                if axis == COUNT { [least.ceil(), most.floor()] } else { [least, most] };
            cell[axis] = [cell[axis][0].max(least), cell[axis][1].min(most)];
        };
        for (axis, all) in sums(&self.free).into_iter().enumerate() {
            limit(axis, &|_| [0.0, all]);
        }
        if !self.free.is_empty() {
            let chances = self.free.iter().map(|one| one.probability);
            let (low, high) = (chances.clone().fold(1.0, f64::min), chances.fold(0.0, f64::max));
            limit(COUNT, &|cell| [cell[MASS][0] / high, cell[MASS][1] / low]);
            limit(MASS, &|cell| [cell[COUNT][0] * low, cell[COUNT][1] * high]);
            limit(VARIANCE, &|cell| [cell[MASS][0] * (1.0 - high), cell[MASS][1] * (1.0 - low)]);
        }
        cell.iter().all(|[least, most]| least <= most).then_some(())
    }
}

fn sums(candidates: &[Candidate]) -> [f64; 3] {
    [COUNT, MASS, VARIANCE].map(|axis| total(candidates.iter().map(|one| terms(one)[axis])))
}
