//! Local search. The gains of all customers come at once, so many can move at once too.

use super::gains;
use super::queue::{Queue, Scored};
use crate::run::work::priority as work;
use crate::run::{Budget, Verdict, parallel, shortfall};

/// A gain this small a part of the revenue is rounding error, on which the search could cycle.
const NOISE: f64 = 1e-13;
/// After a batch that gains, the next may be so many times as large; after one that does not, it is
/// so many times smaller.
const GROWTH: usize = 4;
/// Each exchange that is tried costs the gains of all. Beside batches, only so many of the weakest
/// members are worth that.
const WEAKEST: usize = 32;
/// Out of budget, the offers that may be needless are counted to one in so many of them.
const ROUGHLY: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moves {
    /// The best single addition or removal.
    InOut,
    /// Those, and exchanges.
    Swap,
    /// Those, and batches of each.
    Batches,
}

/// Who could join and who could leave, the most promising first, each with what that alone gains.
struct Prospects {
    joiners: Vec<(f64, usize)>,
    leavers: Vec<(f64, usize)>,
}

impl Prospects {
    /// The best so `many` of each.
    fn new(queue: &Queue, choice: &[usize], many: usize, budget: &mut Budget) -> Self {
        let gains = gains::of_each(queue, choice, budget);
        let mut inside = vec![false; gains.len()];
        choice.iter().for_each(|&place| inside[place] = true);
        let joiners = parallel::highest(gains.len(), many, |at| (!inside[at]).then(|| gains[at]));
        let leaves = |at: usize| (!queue.entries[choice[at]].forced).then(|| -gains[choice[at]]);
        let mut leavers = parallel::highest(choice.len(), many, leaves);
        leavers.iter_mut().for_each(|(_, at)| *at = choice[*at]);
        budget.spend(work::line_up(joiners.len() + leavers.len()));
        Self { joiners, leavers }
    }
}

/// `choice`, with some who join and without some who leave.
fn changed(choice: &[usize], joiners: &[(f64, usize)], leavers: &[(f64, usize)]) -> Vec<usize> {
    let mut places: Vec<_> = joiners.iter().chain(leavers).map(|&(_, place)| place).collect();
    places.extend(choice);
    places.sort();
    places.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]).collect()
}

/// Improves `best` until no move gains, or it is within half the gap of `bound`.
pub fn improve(
    queue: &Queue,
    mut best: Scored,
    moves: Moves,
    bound: f64,
    budget: &mut Budget,
) -> Scored {
    let largest = if moves == Moves::Batches { queue.entries.len() } else { 1 };
    let most = queue.slots.saturating_add(queue.entries.len() - queue.free());
    let mut size = largest.min(best.choice.len().max(1));
    while !budget.is_spent() && shortfall(best.revenue, bound) > budget.gap() / 4.0 {
        budget.report(best.revenue, bound);
        let least = NOISE * queue.magnitude(best.revenue);
        let weakest = if moves == Moves::Swap { usize::MAX } else { WEAKEST };
        let Prospects { joiners, leavers } =
            Prospects::new(queue, &best.choice, size.max(weakest), budget);
        let gaining = |list: &[(f64, usize)]| list.partition_point(|&(gain, _)| gain > least);
        let joins = gaining(&joiners).min(most - best.choice.len());
        let pairs =
            joiners.iter().zip(&leavers).take_while(|(joins, leaves)| joins.0 + leaves.0 > least);
        let pairs = if moves == Moves::InOut { 0 } else { pairs.count() };
        let batches = [(joins, 0), (0, gaining(&leavers)), (pairs, pairs)];

        let before = best.revenue;
        size =
            size.min(batches.iter().map(|&(joins, leaves)| joins.max(leaves)).fold(0, usize::max));
        while size > 0 && !budget.is_spent() {
            let sized = batches.iter().map(|&(joins, leaves)| (joins.min(size), leaves.min(size)));
            let sized = sized.filter(|&batch| batch != (0, 0)).collect();
            let tried = budget.side_by_side(sized, |(joins, leaves), budget| {
                let choice = changed(&best.choice, &joiners[..joins], &leavers[..leaves]);
                Scored::new(queue, choice, budget)
            });
            if let Some(better) =
                tried.into_iter().reduce(Scored::or).filter(|tried| tried.revenue > before + least)
            {
                best = better;
                break;
            }
            size = if size == 1 { 0 } else { size.div_ceil(GROWTH) };
        }
        if best.revenue == before && moves != Moves::InOut {
            best = exchange(queue, best, &leavers[..leavers.len().min(weakest)], least, budget);
        }
        if best.revenue == before {
            break;
        }
        size = (GROWTH * size).clamp(1, largest);
    }
    best
}

/// Exchanges the first of the `leavers` whose best replacement gains more than `least`.
fn exchange(
    queue: &Queue,
    best: Scored,
    leavers: &[(f64, usize)],
    least: f64,
    budget: &mut Budget,
) -> Scored {
    // Two are tried at once. More would mostly be wasted, since an early one tends to succeed.
    for some in leavers.chunks(2) {
        if budget.is_spent() {
            break;
        }
        let tried = budget.side_by_side(some.to_vec(), |leaver, budget| {
            let without = changed(&best.choice, &[], &[leaver]);
            let joiners = Prospects::new(queue, &without, 1, budget).joiners;
            (joiners[0].1 != leaver.1 && joiners[0].0 + leaver.0 > least)
                .then(|| Scored::new(queue, changed(&without, &joiners, &[]), budget))
        });
        if let Some(other) = tried.into_iter().flatten().next() {
            return best.or(other);
        }
    }
    best
}

/// Drops the offers that add least, for as long as the loss stays within the tolerance and an
/// optimal plan stays optimal.
pub fn drop_needless(
    queue: &Queue,
    choice: Vec<usize>,
    verdict: Verdict,
    budget: &mut Budget,
) -> Vec<usize> {
    let reference = if verdict.optimal { verdict.upper_bound } else { verdict.revenue };
    let (tolerance, noise) = (budget.gap(), NOISE * queue.magnitude(verdict.revenue));
    let gains = gains::of_each(queue, &choice, budget);
    let is_slight = |&place: &usize| {
        !queue.entries[place].forced && gains[place] <= 2.0 * tolerance * reference.abs()
    };
    // Among those who add nothing that rounding lets us see, the last in the queue go first.
    let mut slight = parallel::select(choice.len(), |at| {
        Some(choice[at]).filter(is_slight).map(|place| (gains[place].max(noise), place))
    });
    parallel::sort_by(&mut slight, &|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut turns = vec![usize::MAX; queue.entries.len()];
    slight.iter().enumerate().for_each(|(turn, &(_, place))| turns[place] = turn);
    let without = |count: usize| parallel::filter(&choice, |&place| turns[place] >= count);
    let (mut spared, mut too_many) = (0, slight.len() + 1);
    // Each step is a whole evaluation, so past the end of the budget a rough count will do.
    while too_many - spared > 1 + usize::from(budget.is_spent()) * slight.len() / ROUGHLY {
        let count = spared.midpoint(too_many);
        let revenue = queue.accounts(&without(count), budget).net();
        *(if shortfall(revenue, reference) <= tolerance { &mut spared } else { &mut too_many }) =
            count;
    }
    without(spared)
}
