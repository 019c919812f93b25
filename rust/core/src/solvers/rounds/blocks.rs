//! The best waves that are consecutive blocks of the value order, each chosen knowing the items
//! left.
//!
//! This is a backward recursion. Let F(i, k, r) be what the customers from place i on earn with k
//! items and r rounds. If the block [i, j) earns V as one wave, and N of it accept, then
//!
//! F(i, k, r) = max over j of V([i, j), k) + E[F(j, k − N, r − 1)].
//!
//! 1. The outer loop takes each end j, from the last place to the first. F(j, ·, ·) is final by
//!    then.
//! 2. The inner loop moves the start i back from j. Each move adds one group of customers to the
//!    block, and updates both terms for all k and r at once, in time linear in k.
//! 3. Wherever the sum beats F(i, k, r), it replaces it, and j is recorded.
//!
//! Two things keep the tables small. Blocks may only begin and end at [`Cuts`], which are every
//! place unless that would take too long. And a cut has rows only for the numbers sold that can
//! occur there. A *state* here is a cut and a number sold.
//!
//! The threads share the work as a wavefront. The cuts are divided into *strips*, and a *tile* has
//! the blocks that end in one strip and start in another, or the same. It must follow the tile with
//! the next later ends and the one with the next later starts, so the tiles of a diagonal run in
//! parallel. Each table entry still sees its blocks in the order of the two loops.

use std::ops::Range;

use super::cuts::Cuts;
use super::wave::Wave;
use crate::bounds::one_by_one::OneByOne;
use crate::evaluate::Tally;
use crate::kernel::{dispatch, sums};
use crate::run::Budget;

/// Of two blocks whose revenues differ by less than this share, which is rounding, the shorter
/// wins. So no offer goes out for nothing.
const NOISE: f64 = 1e-15;
/// A tile has at least this much work, to be worth handing to a thread.
const TILE_WORK: usize = 200_000;
/// With this many strips, the short diagonals at both ends leave two threads idle for under 2%.
const MOST_STRIPS: usize = 40;

/// The best block in each state, for sales of up to some number of rounds.
pub struct Blocks {
    cuts: Cuts,
    /// The cut at which the block ends: by the cut it begins at, the number sold, and rounds left.
    ends: Vec<u32>,
    /// The revenue of a sale of one round, then two, and so on.
    revenues: Vec<f64>,
}

impl Blocks {
    /// Solves the programme, unless the budget ends first.
    pub fn new(
        one_by_one: &OneByOne,
        cuts: Cuts,
        rounds: usize,
        budget: &mut Budget,
    ) -> Option<Self> {
        Self::in_tiles(TILE_WORK, one_by_one, cuts, rounds, budget)
    }

    /// The same, where a tile has at least so much `tile_work`.
    pub fn in_tiles(
        tile_work: usize,
        one_by_one: &OneByOne,
        cuts: Cuts,
        rounds: usize,
        budget: &mut Budget,
    ) -> Option<Self> {
        let programme = Programme::new(one_by_one, &cuts, rounds);
        let (last, size) = (cuts.places.len() - 1, cuts.offsets[cuts.places.len()] * rounds);
        let (mut to_go, mut ends) = (vec![0.0; size], vec![last as u32; size]);
        if one_by_one.rules.bind() {
            // Until a block is found that earns something, it is best to send nothing.
            (0..last).for_each(|cut| ends[cuts.cells(cut, rounds)].fill(cut as u32));
        }
        let mut strips = programme.strips(tile_work, &mut to_go, &mut ends);
        // For each strip, the blocks that end in it, as far back as they have been lengthened.
        let mut open: Vec<_> = strips.iter().map(|_| Vec::new()).collect();
        for diagonal in 0..2 * strips.len() - 1 {
            let first = (diagonal + 1).saturating_sub(strips.len());
            let starts = strips[..=diagonal - first].iter_mut().rev();
            let tiles = open[first..=diagonal / 2].iter_mut().zip(starts).collect();
            let done = budget.side_by_side(tiles, |(blocks, starts), part| {
                programme.solve_tile(blocks, starts, part)
            });
            if done.contains(&None) || budget.is_spent() {
                return None;
            }
            if diagonal + 1 >= strips.len() {
                // These have been lengthened through the first cuts.
                open[first] = Vec::new();
            }
        }
        // The first state is the start of the sale.
        to_go.truncate(rounds);
        to_go.shrink_to_fit();
        Some(Self { cuts, ends, revenues: to_go })
    }

    /// The most rounds that were solved.
    pub fn rounds(&self) -> usize {
        self.revenues.len()
    }

    /// The revenue of a sale of `rounds` rounds, or of as many as were solved.
    pub fn revenue(&self, rounds: usize) -> f64 {
        self.revenues[rounds.min(self.rounds()) - 1]
    }

    /// Where the block that begins at `place` ends. A number `sold` that could not occur there is
    /// taken as the nearest that could.
    pub fn end(&self, place: usize, sold: usize, rounds: usize) -> usize {
        let Cuts { places, sold: possible, offsets, .. } = &self.cuts;
        let cut = places.partition_point(|&other| other < place);
        if cut + 1 == places.len() {
            return place;
        }
        let state = sold.saturating_sub(possible[cut].start).min(possible[cut].len() - 1);
        places[self.ends[(offsets[cut] + state) * self.rounds() + rounds - 1] as usize]
    }
}

/// What stays the same throughout the recursion.
struct Programme<'a> {
    one_by_one: &'a OneByOne<'a>,
    cuts: &'a Cuts,
    rounds: usize,
    /// The wave of the group between each cut and the next.
    waves: Vec<Wave>,
    inverses: Vec<f64>,
    /// The work of trying one block.
    work: usize,
}

/// Some neighbouring cuts, with their part of F and of the ends of the best blocks.
struct Strip<'a> {
    cuts: Range<usize>,
    to_go: &'a mut [f64],
    ends: &'a mut [u32],
}

/// A block whose start moves back.
struct Block {
    end: usize,
    wave: Wave,
    /// The second term of the recursion, for each state at its start.
    later: Vec<f64>,
}

impl<'a> Programme<'a> {
    fn new(one_by_one: &'a OneByOne<'a>, cuts: &'a Cuts, rounds: usize) -> Self {
        let wave =
            |pair: &[usize]| Wave::of(&one_by_one.entries[pair[0]..pair[1]], &one_by_one.rules);
        let waves: Vec<_> = cuts.places.windows(2).map(wave).collect();
        let work = cuts.work(rounds) / (waves.len() * (waves.len() + 1) / 2);
        let inverses = (0..one_by_one.entries.len() + 2).map(|n| 1.0 / n as f64).collect();
        Self { one_by_one, cuts, rounds, waves, inverses, work }
    }

    /// The strips of these tables, from the last to the first.
    fn strips<'t>(
        &self,
        tile_work: usize,
        mut to_go: &'t mut [f64],
        mut ends: &'t mut [u32],
    ) -> Vec<Strip<'t>> {
        let count = self.cuts.places.len();
        let width = count.div_ceil(MOST_STRIPS).max((tile_work / self.work.max(1)).isqrt());
        let strip = |first: usize| {
            let cell = self.cuts.cells(first, self.rounds).start;
            let to_go = to_go.split_off_mut(cell..).expect("the cells rise with the cut");
            let ends = ends.split_off_mut(cell..).expect("the tables are of one size");
            Strip { cuts: first..count.min(first + width), to_go, ends }
        };
        (0..count).step_by(width).rev().map(strip).collect()
    }

    /// Where the cells of a `cut` lie in its `strip`.
    fn cells(&self, cut: usize, strip: &Strip) -> Range<usize> {
        let [cells, first] = [cut, strip.cuts.start].map(|cut| self.cuts.cells(cut, self.rounds));
        cells.start - first.start..cells.end - first.start
    }

    /// Lengthens `blocks` through a strip of `starts`. If there are none yet, they are those that
    /// end in that strip.
    fn solve_tile(
        &self,
        blocks: &mut Vec<Block>,
        starts: &mut Strip,
        budget: &mut Budget,
    ) -> Option<()> {
        let mut scratch = Default::default();
        if blocks.is_empty() {
            for end in starts.cuts.clone().rev() {
                let mut block = self.empty_block(end, starts);
                self.lengthen(&mut block, starts, &mut scratch, budget)?;
                blocks.push(block);
            }
            return Some(());
        }
        blocks.iter_mut().try_for_each(|block| self.lengthen(block, starts, &mut scratch, budget))
    }

    /// The empty block at the cut `end`, which is in a `strip` where F is final.
    fn empty_block(&self, end: usize, strip: &Strip) -> Block {
        // The second term is F at its end, with one round fewer.
        let mut later = Vec::new();
        for by_rounds in strip.to_go[self.cells(end, strip)].chunks(self.rounds) {
            later.push(0.0);
            later.extend(&by_rounds[..self.rounds - 1]);
        }
        Block { end, wave: Wave::of(&[], &self.one_by_one.rules), later }
    }

    /// Moves the start of `block` back through a `strip`. At each cut, `now` gets the first term of
    /// the recursion, and the second is worked out in `next_later`.
    fn lengthen(
        &self,
        Block { end, wave, later }: &mut Block,
        strip: &mut Strip,
        [now, next_later]: &mut [Vec<f64>; 2],
        budget: &mut Budget,
    ) -> Option<()> {
        let Self { one_by_one, cuts, rounds, waves, inverses, work } = self;
        let (rules, end) = (&one_by_one.rules, *end);
        let length = |start: usize| cuts.places[end] - cuts.places[start];
        let starts = strip.cuts.start..strip.cuts.end.min(end);
        for start in starts.rev().take_while(|&start| length(start) <= rules.cap()) {
            budget.spend(*work);
            (!budget.is_spent()).then_some(())?;
            match one_by_one.entries[cuts.places[start]..cuts.places[start + 1]] {
                [one] => wave.add(one, rules),
                _ => *wave = wave.merge(&waves[start]),
            }
            let (sold, cells) = (&cuts.sold[start], self.cells(start, strip));
            now.resize(sold.len(), 0.0);
            let items = one_by_one.items - sold.start;
            earnings(&wave.tally, items, inverses, now);
            if rules.bind() {
                pay(wave, items, inverses, now);
            } else if end < waves.len() {
                // A wave with fewer customers than there are items could take the next one too, who
                // is surely served and displaces at most one later sale of no greater value. So the
                // block is forbidden in the states that have more items left.
                let forbidden = now.iter_mut().take(items.saturating_sub(length(start)));
                forbidden.for_each(|earned| *earned = f64::MIN);
            }

            // If n of the new group accept, a state at its start leads to the state with n more
            // sold at its end. Both tables begin at their own least number sold, hence the shift.
            let group = &waves[start].tally;
            let shift = (sold.start + group.first()) as isize - cuts.sold[start + 1].start as isize;
            next_later.clear();
            next_later.resize(cells.len(), 0.0);
            let best = (&mut strip.to_go[cells.clone()], &mut strip.ends[cells]);
            dispatch(
                #[inline(always)]
                || {
                    average(later, group.chances(), shift, *rounds, next_later);
                    keep_better(now, next_later, end as u32, best);
                },
            );
            std::mem::swap(later, next_later);
        }
        Some(())
    }
}

/// Writes what `block` earns with `items`, with one fewer, and so on. `inverses[n]` is 1/n.
fn earnings(block: &Tally, items: usize, inverses: &[f64], into: &mut [f64]) {
    // Let W(n) = E[v(R); N = n] be the block's accepted values. With k items it earns W(n) for each
    // n up to k, and k W(n)/n for each n above. So the k-th item adds the sum of W(n)/n over n ≥ k.
    let (first, accepted_values) = (block.first(), block.accepted_values());
    let (served, shared) =
        accepted_values.split_at((items + 1).saturating_sub(first).min(accepted_values.len()));
    let mut marginal_revenue = sums::dot(shared, &inverses[first + served.len()..]);
    let mut revenue = sums::sum(served) + items as f64 * marginal_revenue;
    for (items, earnings) in (1..=items).rev().zip(into) {
        *earnings = revenue;
        if let Some(accepted_value) = accepted_values.get(items.wrapping_sub(first)) {
            marginal_revenue += accepted_value * inverses[items];
        }
        revenue -= marginal_revenue;
    }
}

/// Takes from those `earnings` what `block` pays for its offers, and for those it turns away.
fn pay(block: &Wave, items: usize, inverses: &[f64], earnings: &mut [f64]) {
    earnings.iter_mut().for_each(|earned| *earned -= block.cost);
    let Some(owed) = &block.owed else { return };
    // Losing the k-th item adds what that item would earn if the costs were values.
    let rates = (owed.first()..).zip(owed.accepted_values()).filter(|&(count, _)| count > items);
    let mut rate: f64 = rates.map(|(count, accepted_value)| accepted_value * inverses[count]).sum();
    let mut paid = owed.value_turned_away(items);
    for (items, earned) in (1..=items).rev().zip(earnings) {
        *earned -= paid;
        rate += owed
            .accepted_values()
            .get(items.wrapping_sub(owed.first()))
            .map_or(0.0, |accepted_value| accepted_value * inverses[items]);
        paid += rate;
    }
}

/// Adds to row s of `into` the rows s + shift + n of `table`, each times `chances[n]`.
#[inline(always)]
fn average(table: &[f64], chances: &[f64], shift: isize, row: usize, into: &mut [f64]) {
    for (shift, &chance) in (shift..).zip(chances) {
        let skipped = shift.unsigned_abs() * row;
        let (from, to) = if shift < 0 { (0, skipped) } else { (skipped, 0) };
        if let (Some(table), Some(into)) = (table.get(from..), into.get_mut(to..)) {
            into.iter_mut().zip(table).for_each(|(sum, entry)| *sum += chance * entry);
        }
    }
}

/// Takes the block that stops at `end` wherever what it earns `now` and `later` is the best yet.
#[inline(always)]
fn keep_better(now: &[f64], later: &[f64], end: u32, (to_go, ends): (&mut [f64], &mut [u32])) {
    let row = later.len() / now.len();
    let rows = later.chunks(row).zip(to_go.chunks_mut(row).zip(ends.chunks_mut(row)));
    for (now, (later, (to_go, ends))) in now.iter().zip(rows) {
        for (later, (best, best_end)) in later.iter().zip(to_go.iter_mut().zip(ends)) {
            let better = now + later >= *best * (1.0 - NOISE);
            (*best, *best_end) = if better { (now + later, end) } else { (*best, *best_end) };
        }
    }
}
