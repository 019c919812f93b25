//! Local search on a set, for an objective that says at once what each single move would gain.
//!
//! Many moves are made together, which brings a large set near its best for the price of a few
//! single ones. Their gains do not quite add up, so each *batch* is scored before it is kept, and its
//! size follows its success.

use std::ops::RangeInclusive;

use crate::run::Budget;

/// A gain this small a part of the revenue is rounding error, on which a search could cycle.
pub const NOISE: f64 = 1e-13;
/// After a batch that gains, the next may be so many times as large. After one that does not, it is
/// so many times smaller.
const GROWTH: usize = 3;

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

/// What it would gain to add or remove someone alone, and a number that says who.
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
    /// A lesser gain than this counts as none.
    pub noise: f64,
}

/// The sets among which to search.
pub trait Neighbourhood: Sync {
    type Member: Send + Sync;

    /// At least the best so `many` moves of each kind from a set, or None to end the search.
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

/// Improves `best` by batches of these `sizes`, until none gains or it is close enough to `bound`.
pub fn improve<N: Neighbourhood>(
    around: &N,
    mut best: Scored<N::Member>,
    sizes: RangeInclusive<usize>,
    bound: f64,
    budget: &mut Budget,
) -> Scored<N::Member> {
    let (smallest, largest) = sizes.into_inner();
    let mut size = (best.choice.len() / GROWTH).clamp(smallest, largest);
    // The rest of the gap is left for dropping needless offers.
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

/// Tries additions, removals and exchanges side by side, in ever smaller batches until one gains.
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
        size = size.div_ceil(GROWTH).min(size - 1);
    }
    None
}
