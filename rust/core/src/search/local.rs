//! Local search over sets, for an objective that can give the gain of every single move at once.
//!
//! Moves are made in *batches*, which brings a large set near a local optimum for the cost of a few
//! single moves. The gains of the moves in a batch do not quite add up, so each batch is evaluated
//! before it is kept. Batches grow after a success and shrink after a failure.

use std::ops::RangeInclusive;

use crate::run::Budget;

/// A gain below this fraction of the revenue is rounding error. Accepting it could make a search
/// cycle.
pub const NOISE: f64 = 1e-13;
/// The factor by which the batch size grows after a success, and shrinks after a failure. With 3,
/// some long lists with priorities take half as long again.
const GROWTH: usize = 4;

/// A set, and its net revenue.
#[derive(Clone)]
pub struct Scored<Member> {
    pub choice: Vec<Member>,
    pub revenue: f64,
}

impl<Member> Scored<Member> {
    /// The better of the two, and this one if they tie.
    pub fn or(self, other: Self) -> Self {
        if other.revenue > self.revenue { other } else { self }
    }
}

/// The gain from adding or removing just one customer, and an index that identifies them.
pub type Move = (f64, usize);

/// The moves from one set.
pub struct Moves {
    /// Who could join and who could leave, the highest gain first.
    pub joiners: Vec<Move>,
    pub leavers: Vec<Move>,
    /// How many may join without anyone leaving.
    pub room: usize,
    /// Whether some may join in the place of others.
    pub exchanges: bool,
    /// A smaller gain than this is treated as zero.
    pub noise: f64,
}

/// The sets among which to search.
pub trait Neighbourhood: Sync {
    type Member: Send + Sync;

    /// The moves from a set, with at least the `many` best of each kind. None ends the search.
    fn moves(&self, from: &Scored<Self::Member>, many: usize, budget: &mut Budget)
    -> Option<Moves>;

    /// The set that a `choice` becomes with these `joiners` and without these `leavers`.
    fn after(
        &self,
        choice: &[Self::Member],
        joiners: &[Move],
        leavers: &[Move],
        budget: &mut Budget,
    ) -> Scored<Self::Member>;

    /// A set to try once no batch gains.
    fn last_resort(
        &self,
        _choice: &[Self::Member],
        _moves: &Moves,
        _budget: &mut Budget,
    ) -> Option<Scored<Self::Member>> {
        None
    }
}

/// Improves `best` by batches whose size stays within `sizes`. Stops when no batch gains, the
/// revenue is close enough to `bound`, or the budget is spent.
pub fn improve<N: Neighbourhood>(
    around: &N,
    mut best: Scored<N::Member>,
    sizes: RangeInclusive<usize>,
    bound: f64,
    budget: &mut Budget,
) -> Scored<N::Member> {
    let (smallest, largest) = sizes.into_inner();
    let mut size = best.choice.len().clamp(smallest, largest);
    // Only a quarter of the gap tolerance is used here. The rest is left for dropping needless
    // offers.
    while bound > best.revenue + budget.gap() / 4.0 * best.revenue.abs()
        && !budget.is_spent()
        && let Some(moves) = around.moves(&best, size, budget)
    {
        budget.report(best.revenue, bound);
        let (better, made) = match best_batch(around, &best, &moves, smallest..=size, budget) {
            Some((better, made)) => (Some(better), made),
            None => (around.last_resort(&best.choice, &moves, budget), 0),
        };
        let Some(better) = better.filter(|other| other.revenue > best.revenue) else { break };
        (best, size) = (better, (GROWTH * made).clamp(smallest, largest));
    }
    best
}

/// Tries additions, removals and exchanges in parallel, in ever smaller batches until one gains.
/// Returns the best of the three, and its size.
fn best_batch<N: Neighbourhood>(
    around: &N,
    from: &Scored<N::Member>,
    Moves { joiners, leavers, room, exchanges, noise }: &Moves,
    sizes: RangeInclusive<usize>,
    budget: &mut Budget,
) -> Option<(Scored<N::Member>, usize)> {
    let gaining = |moves: &[Move]| moves.partition_point(|(gain, _)| gain > noise);
    let (joins, leaves) = (gaining(joiners).min(*room), gaining(leavers));
    let pairs = joiners.iter().zip(leavers).take_while(|(a, b)| *exchanges && a.0 + b.0 > *noise);
    let pairs = pairs.count();
    let mut batches = vec![[joins, 0], [0, leaves], [pairs, pairs]];
    batches.retain(|&batch| batch != [0, 0]);

    let mut size = joins.max(leaves).max(pairs).min(*sizes.end());
    while size >= *sizes.start() && !budget.is_spent() {
        let tried = budget.side_by_side(batches.clone(), |batch, budget| {
            let [joins, leaves] = batch.map(|count| count.min(size));
            around.after(&from.choice, &joiners[..joins], &leavers[..leaves], budget)
        });
        let best = tried.into_iter().reduce(Scored::or)?;
        if best.revenue > from.revenue + noise {
            return Some((best, size));
        }
        size = size.div_ceil(GROWTH).max(*sizes.start()).min(size - 1);
    }
    None
}
