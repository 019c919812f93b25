//! Reduced-cost fixing, for a bound that is linear in the joiners within each of some [`Cell`]s.
//!
//! 1. One sum over the joiners enters the bound nonlinearly. Its range starts as one cell.
//! 2. The cell with the highest bound is halved while its width is what keeps it above the target.
//! 3. A candidate is out if no cell can beat the target with them, and is in if none can without
//!    them.

use crate::model::ranking::Candidate;
use crate::run::Budget;

/// A cap on the halvings for one node. Beyond it, branching is the cheaper way to tighten a bound.
const MOST_SPLITS: usize = 40;
/// A cell is not halved if its bound exceeds the target by more than this many times its looseness.
/// That is only an estimate, so the factor is generous.
const LOOSENESS_FACTOR: f64 = 8.0;
/// A cell is wide if it spans more acceptances than this, and more than the range that is left
/// divided by this. Halving those seldom matters, but makes the odd long list 50 times as quick.
const WIDE: f64 = 3.0;

/// A way to bound the members' revenue plus the joiners' net revenue.
pub trait Relaxation {
    /// The dual values that a cell keeps, from which its reduced gains are computed later.
    type Prices;

    /// The bound for joiners whose sum lies in `range`.
    fn cell(&self, range: [f64; 2], budget: &mut Budget) -> Cell<Self::Prices>;

    /// The *reduced gain* of each free candidate, which is the reduced cost of a maximisation. If
    /// it is positive, the cell's bound falls by that much without them. If it is negative, the
    /// bound falls by its magnitude with them.
    fn reduced_gains(&self, prices: &Self::Prices) -> Vec<f64>;
}

pub struct Cell<Prices> {
    pub range: [f64; 2],
    pub bound: f64,
    /// About how much of the bound is due to the width of the cell.
    pub looseness: f64,
    pub prices: Prices,
}

pub struct Finding {
    /// The highest bound on any set that is ruled out, or −∞.
    pub dropped: f64,
    /// What is left, unless everything is ruled out.
    pub open: Option<Open>,
}

pub struct Open {
    pub bound: f64,
    /// Those who must join, and those still in doubt.
    pub needed: Vec<Candidate>,
    pub free: Vec<Candidate>,
    /// Where the sum over all who join can lie.
    pub range: [f64; 2],
    /// The candidates with a positive reduced gain in the best cell, who are likely to make a good
    /// plan.
    pub rounded: Vec<Candidate>,
}

/// Of the sets of `free` candidates whose sum is in `range`, rules out as many as can be shown to
/// earn no more than `target`.
pub fn examine(
    relaxation: &impl Relaxation,
    free: &[Candidate],
    range: [f64; 2],
    target: f64,
    budget: &mut Budget,
) -> Finding {
    let cells =
        if range[0] <= range[1] { refine(relaxation, range, target, budget) } else { Vec::new() };
    let (pruned, live) = cells.split_at(cells.partition_point(|cell| cell.bound <= target));
    let mut dropped = pruned.last().map_or(f64::NEG_INFINITY, |cell| cell.bound);
    let Some(best) = live.last() else { return Finding { dropped, open: None } };

    // For each candidate, a bound on the sets with them and one on those without.
    let mut bounds = vec![[f64::NEG_INFINITY; 2]; free.len()];
    let mut gains = Vec::new();
    for cell in live {
        gains = relaxation.reduced_gains(&cell.prices);
        for ([with, without], gain) in bounds.iter_mut().zip(&gains) {
            *with = with.max(cell.bound + gain.min(0.0));
            *without = without.max(cell.bound - gain.max(0.0));
        }
    }

    let [low, high] = hull(live);
    let favoured = free.iter().zip(gains).filter(|(_, gain)| *gain > 0.0);
    let mut open = Open {
        bound: best.bound,
        needed: Vec::new(),
        free: Vec::with_capacity(free.len()),
        // The range is widened, since subtracting the terms of new members later adds rounding
        // error.
        range: [low - 1e-9, high + 1e-9],
        rounded: favoured.map(|(one, _)| *one).collect(),
    };
    for (&one, [with, without]) in free.iter().zip(bounds) {
        if with.min(without) > target {
            open.free.push(one);
        } else {
            dropped = dropped.max(with.min(without));
            open.needed.extend((without <= target).then_some(one));
        }
    }
    Finding { dropped, open: Some(open) }
}

/// Halves cells for as long as that pays, and lists them by rising bound.
fn refine<R: Relaxation>(
    relaxation: &R,
    range: [f64; 2],
    target: f64,
    budget: &mut Budget,
) -> Vec<Cell<R::Prices>> {
    let mut cells = vec![relaxation.cell(range, budget)];
    for _ in 0..MOST_SPLITS {
        let Some(index) = worth_halving(&cells, target).filter(|_| !budget.is_spent()) else {
            break;
        };
        let [low, high] = cells.remove(index).range;
        let middle = low.midpoint(high);
        cells.extend([[low, middle], [middle, high]].map(|half| relaxation.cell(half, budget)));
        cells.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    }
    cells
}

/// The cell with the highest bound, if halving may prune it. Failing that, a wide one: its
/// looseness is hard to judge, and every later bound gains from a narrower range.
fn worth_halving<Prices>(cells: &[Cell<Prices>], target: f64) -> Option<usize> {
    let first = cells.partition_point(|cell| cell.bound <= target);
    let [low, high] = hull(&cells[first..]);
    (first..cells.len()).rfind(|&index| {
        let Cell { range, bound, looseness, .. } = cells[index];
        let is_wide = range[1] - range[0] > ((high - low) / WIDE).max(WIDE);
        is_wide || (index + 1 == cells.len() && bound - target <= LOOSENESS_FACTOR * looseness)
    })
}

/// The least range that holds all of `cells`.
fn hull<Prices>(cells: &[Cell<Prices>]) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], cell: &Cell<Prices>| {
        [low.min(cell.range[0]), high.max(cell.range[1])]
    };
    cells.iter().fold([f64::MAX, f64::MIN], widen)
}
