//! The moment bound, which is tight where many items make the revenue a smooth function of the
//! number who accept.
//!
//! 1. [`Curve`] tabulates the node's revenue against K, the number of joiners who accept.
//! 2. A quartic in K is laid above that table. Its mean needs only the first four cumulants of K,
//!    and each of those is a sum over the joiners, so the bound is nearly linear in who joins.
//! 3. What is not linear depends on the joiners' total probability, their *mass*. Its range is
//!    split into [`Cell`]s, and within each the bound is a continuous knapsack, solved by its dual.
//! 4. The cell with the highest bound is halved while its width is what keeps it above the target.
//! 5. Reduced-cost fixing: a candidate is out if no cell can beat the target with them, and is in
//!    if none can without them.

mod cell;
mod curve;

use super::node::Node;
use crate::model::ranking::Candidate;
use crate::run::Budget;
use crate::run::work::single as work;
use crate::solvers::single::problem::Problem;
use cell::Cell;
use curve::Curve;

/// The quartic is fitted through four counts, so it needs this many free candidates.
pub const FEWEST: usize = 4;
/// A cap on the halvings for one node. Beyond it, branching is the cheaper way to tighten a bound.
const MOST_SPLITS: usize = 40;
/// A cell is not halved if its bound exceeds the target by more than so many times its looseness.
/// That is only an estimate, so the factor is generous.
const HOPELESS: f64 = 8.0;

/// Every bound here is on the members' revenue plus the joiners' net revenue.
pub struct Finding {
    /// The highest bound on any set that is ruled out, or −∞.
    pub dropped: f64,
    /// What is left, unless everything is ruled out.
    pub open: Option<Open>,
}

pub struct Open {
    pub bound: f64,
    /// Those who must join, those still in doubt, and the total probability of all who join.
    pub needed: Vec<Candidate>,
    pub free: Vec<Candidate>,
    pub mass: [f64; 2],
    /// The joiners whom the best cell favours, which is likely to be a good plan.
    pub rounded: Vec<Candidate>,
}

/// Rules out as much of `node` as can be shown to earn no more than `target`.
pub fn examine(problem: &Problem, node: &Node, target: f64, budget: &mut Budget) -> Finding {
    let curve = Curve::new(problem.backward(&node.tally, node.free.len()), &node.free);
    budget.spend(work::moment_curve(node.free.len(), node.tally.width()));
    let mass = [node.mass[0].max(0.0), node.mass[1].min(curve.total_mass())];
    let mut dropped = f64::NEG_INFINITY;
    let cells = if mass[0] <= mass[1] { refine(&curve, mass, target, budget) } else { Vec::new() };
    let (live, dead): (Vec<_>, Vec<_>) = cells.into_iter().partition(|cell| cell.bound > target);
    dead.iter().for_each(|cell| dropped = dropped.max(cell.bound));
    let Some(best) = live.iter().max_by(|a, b| a.bound.total_cmp(&b.bound)) else {
        return Finding { dropped, open: None };
    };
    let ends = || live.iter().flat_map(|cell| cell.mass);
    let mut open = Open {
        bound: best.bound,
        needed: Vec::new(),
        free: Vec::new(),
        // Widened for the rounding of those whose probability is taken off later.
        mass: [ends().fold(f64::MAX, f64::min) - 1e-9, ends().fold(0.0, f64::max) + 1e-9],
        rounded: node.free.iter().filter(|one| best.reduced_gain(one) > 0.0).copied().collect(),
    };
    for one in &node.free {
        let [mut with, mut without] = [f64::NEG_INFINITY; 2];
        for cell in &live {
            let gain = cell.reduced_gain(one);
            (with, without) =
                (with.max(cell.bound + gain.min(0.0)), without.max(cell.bound - gain.max(0.0)));
        }
        if with.min(without) > target {
            open.free.push(*one);
        } else {
            dropped = dropped.max(with.min(without));
            open.needed.extend((without <= target).then_some(one));
        }
    }
    budget.spend(work::fix_by_moments(node.free.len(), live.len(), node.tally.width()));
    Finding { dropped, open: Some(open) }
}

/// Halves the cell with the highest bound for as long as that pays.
fn refine(curve: &Curve, mass: [f64; 2], target: f64, budget: &mut Budget) -> Vec<Cell> {
    let mut cells = vec![Cell::new(curve, mass, budget)];
    for _ in 0..MOST_SPLITS {
        let top = &cells[cells.len() - 1];
        let excess = top.bound - target;
        if excess <= 0.0 || excess > HOPELESS * top.looseness || budget.is_spent() {
            break;
        }
        let [low, high] = top.mass;
        cells.pop();
        let middle = low.midpoint(high);
        cells.extend([[low, middle], [middle, high]].map(|mass| Cell::new(curve, mass, budget)));
        cells.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    }
    cells
}
