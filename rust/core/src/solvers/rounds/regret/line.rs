//! The loss on the last item, where customers may be divided between waves.
//!
//! Suppose that the seller is told who the m − 1 best buyers are, and can serve them at no risk.
//! That only helps, and what is left is a sale of one item to those ranked after them. Lay those
//! customers along a line, each as long as their probability. Mark off the total length of each
//! wave in turn, whoever is in it:
//!
//! ```text
//! |-- A --|---- B ----|-- C --|     customers, by falling value
//! ^       ^              ^
//! mark    step           mark
//! |-- h --|----- l ------|
//! ```
//!
//! A *step* is the drop in value from one customer to the next. It is *lost* if someone above it
//! would accept, but someone below it wins. Take a step that is h past one mark and l before the
//! next. Whoever is in the waves, at least h of probability above the step is still unasked when
//! that wave begins, and at least l from below it has been asked when it ends. So the step is lost
//! with a chance of at least Q ψ(h, l). Here Q is the chance that all above the step decline, and
//!
//! ψ(h, l) = l eʰ (1 − e^−(h + l))/(h + l) − (1 − e^−l),
//!
//! which rises in both. Past the last mark it is eʰ − 1. A dynamic programme finds the least total
//! over all marks, each rounded to a grid in the seller's favour. `docs/rounds.md` has the proof.

use std::array::from_fn;

use crate::bounds::one_by_one::OneByOne;
use crate::kernel::vectorise;
use crate::run::checkpoint;

/// The cells of the grid. The work grows with their square, and is about 2 ms for these.
const CELLS: usize = 2048;
/// This many neighbouring points are worked on at once, in the lanes of a vector.
const LANES: usize = 8;
/// With more rounds than this, the grid is too coarse to show any loss.
const MOST_ROUNDS: usize = 32;
/// The line leaves out the places at each end where the last item is this unlikely to go on sale,
/// and runs this far past the others.
const UNLIKELY: f64 = 1e-4;
const RUN_OUT: f64 = 12.0;
/// Steps are counted up to this far into a wave.
const LONGEST: f64 = 30.0;
/// This share of the terms of each loss is given up, which far exceeds their rounding.
const SLACK: f64 = 1e-7;

/// The least that this many `rounds` lose on the steps below the customer at place `from`.
pub fn loss(one_by_one: &OneByOne, rounds: usize, from: usize) -> f64 {
    let entries = &one_by_one.entries;
    let (mut first, mut seen, mut length, mut run_out) = (one_by_one.safe, 0.0, 0.0, 0.0);
    for (place, entry) in entries.iter().enumerate().skip(one_by_one.safe) {
        seen += one_by_one.down_to_one(place);
        if seen < UNLIKELY {
            first = place + 1;
        } else if run_out < RUN_OUT {
            length += entry.probability;
            run_out += if seen > 1.0 - UNLIKELY { entry.probability } else { 0.0 };
        }
    }
    if rounds > MOST_ROUNDS || length < SLACK {
        return 0.0;
    }

    // `starts[c]` is the chance that the last item goes on sale in the cell before grid point c,
    // and is still there at that point.
    let width = length / CELLS as f64;
    let (mut cells, mut starts) = (vec![Segment::EMPTY; CELLS], vec![0.0; CELLS + 1]);
    starts[0] = one_by_one.down_to_one(first);
    let mut distance = 0.0;
    for (place, pair) in (first..).zip(entries[first..].windows(2)) {
        distance += pair[0].probability;
        let index = (distance / width) as usize;
        let Some(cell) = cells.get_mut(index) else { break };
        let declines = 1.0 - pair[0].probability;
        let size = if place < from { 0.0 } else { pair[0].value - pair[1].value };
        *cell = cell.then(&Segment::step(declines, size), distance - index as f64 * width);
        starts[index + 1] = starts[index + 1] * declines + one_by_one.down_to_one(place + 1);
    }
    let losses = least_from_each_point(&cells, width, rounds);
    starts.iter().zip(losses).map(|(chance, loss)| chance * loss).sum()
}

/// The least loss past each grid point, if the first of `rounds` waves begins there or before.
/// The number of `cells` is a multiple of [`LANES`].
fn least_from_each_point(cells: &[Segment], width: f64, rounds: usize) -> Vec<f64> {
    let spans = Span::up_to(cells.len(), width);
    // Empty cells past the end only add ways to end a wave that lose more.
    let padded = || cells.iter().chain(&[Segment::EMPTY; LANES]);
    let columns: [Vec<_>; 4] = from_fn(|sum| padded().map(|cell| cell.sums()[sum]).collect());
    // `least[r][point]` is for r waves. With none, every step from there on is past the last mark.
    let mut least = vec![vec![0.0; cells.len() + LANES + 1]; rounds + 1];
    for first in (0..cells.len()).step_by(LANES).rev() {
        checkpoint();
        let spans = &spans[..spans.len().min(cells.len() - first)];
        let mut best = vec![[f64::INFINITY; LANES]; rounds];
        // The shortest waves end at points whose own least loss is not known yet, so they are kept
        // for later.
        let mut short = Vec::with_capacity(LANES);
        let (waves, losses) = vectorise(
            #[inline(always)]
            || {
                let (mut waves, mut losses) =
                    (Segment::EMPTY.sums().map(|x| [x; LANES]), [0.0; LANES]);
                for (at, span) in (first..).zip(spans) {
                    let next = columns.each_ref().map(|column| &column[at..at + LANES]);
                    for lane in 0..LANES {
                        // The wave ends within this cell, whose own steps count as no loss.
                        let wave = Segment::from_sums(from_fn(|sum| waves[sum][lane]));
                        let cell = Segment::from_sums(from_fn(|sum| next[sum][lane]));
                        losses[lane] = wave.loss(span);
                        let longer = wave.then_at(&cell, span.length, span.growth).sums();
                        (0..4).for_each(|sum| waves[sum][lane] = longer[sum]);
                    }
                    if short.len() < LANES {
                        short.push([losses, waves[0]]);
                        continue;
                    }
                    for (best, later) in best.iter_mut().zip(&least) {
                        let later = &later[at + 1..][..LANES];
                        *best = from_fn(|lane| {
                            let loss = losses[lane] + waves[0][lane] * later[lane];
                            if loss < best[lane] { loss } else { best[lane] }
                        });
                    }
                }
                (waves, losses)
            },
        );
        for (lane, point) in (first..first + LANES).enumerate().rev() {
            least[0][point] = Segment::from_sums(waves.map(|sums| sums[lane])).loss_if_unasked();
            for (fewer, best) in best.iter().enumerate() {
                let ends = short.iter().zip(&least[fewer][point + 1..]);
                let ends =
                    ends.map(|([loss, declines], later)| loss[lane] + declines[lane] * later);
                // Or it ends further on still.
                least[fewer + 1][point] = ends.fold(best[lane].min(losses[lane]), f64::min);
            }
        }
    }
    least[rounds][..=cells.len()].to_vec()
}

/// The length z of a wave, with eᶻ, e⁻ᶻ and (1 − e⁻ᶻ)/z.
struct Span {
    length: f64,
    growth: f64,
    decay: f64,
    mean_decay: f64,
}

impl Span {
    /// The waves of 0 to this many `cells` of this `width`, as far as steps are counted.
    fn up_to(cells: usize, width: f64) -> Vec<Self> {
        let spans = (0..=cells).map(|count| Self::new(count as f64 * width));
        spans.take_while(|span| span.length <= LONGEST + width).collect()
    }

    fn new(length: f64) -> Self {
        let mean_decay = if length > 0.0 { -(-length).exp_m1() / length } else { 1.0 };
        Self { length, growth: length.exp(), decay: (-length).exp(), mean_decay }
    }
}

/// A segment of the line. Its sums run over the steps in it, each of size d at a distance h.
#[derive(Clone, Copy)]
struct Segment {
    /// The chance that everyone who ends in the segment declines.
    declines: f64,
    /// Σ Q d.
    plain: f64,
    /// Σ Q d eʰ.
    grown: f64,
    /// Σ Q d h eʰ.
    moment: f64,
}

impl Segment {
    const EMPTY: Self = Self { declines: 1.0, plain: 0.0, grown: 0.0, moment: 0.0 };

    #[inline(always)]
    fn sums(self) -> [f64; 4] {
        [self.declines, self.plain, self.grown, self.moment]
    }

    #[inline(always)]
    fn from_sums([declines, plain, grown, moment]: [f64; 4]) -> Self {
        Self { declines, plain, grown, moment }
    }

    /// The end of one customer, and the step down to the next.
    fn step(declines: f64, size: f64) -> Self {
        Self { declines, plain: declines * size, grown: declines * size, moment: 0.0 }
    }

    /// This segment and the `next`, which begins at `distance`.
    fn then(&self, next: &Self, distance: f64) -> Self {
        self.then_at(next, distance, distance.exp())
    }

    #[inline]
    fn then_at(&self, next: &Self, distance: f64, growth: f64) -> Self {
        let scale = self.declines * growth;
        Self {
            declines: self.declines * next.declines,
            plain: self.plain + self.declines * next.plain,
            grown: self.grown + scale * next.grown,
            moment: self.moment + scale * (next.moment + distance * next.grown),
        }
    }

    /// Σ Q d (eʰ − 1), if this segment is past the last mark.
    fn loss_if_unasked(&self) -> f64 {
        (self.grown * (1.0 - SLACK) - self.plain).max(0.0)
    }

    /// Σ Q d ψ(h, z − h), if this segment is one wave.
    #[inline]
    fn loss(&self, span: &Span) -> f64 {
        let outrun = span.mean_decay * (span.length * self.grown - self.moment);
        (outrun + (span.decay - SLACK) * self.grown - self.plain).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::assert_close;

    #[test]
    fn points_side_by_side_match_one_at_a_time() {
        for (width, rounds) in [(0.01, 1), (0.05, 3), (0.7, 4), (9.0, 2)] {
            let step = |at: usize| Segment::step(0.9 + 0.01 * (at % 7) as f64, (at % 5) as f64);
            let cells: Vec<_> = (0..12 * LANES).map(step).collect();
            let mut least = vec![vec![0.0; rounds + 1]; cells.len() + 1];
            for point in (0..cells.len()).rev() {
                let (mut wave, mut loss) = (Segment::EMPTY, 0.0);
                let mut best = vec![f64::INFINITY; rounds + 1];
                for (at, span) in (point..cells.len()).zip(Span::up_to(cells.len(), width)) {
                    loss = wave.loss(&span);
                    wave = wave.then(&cells[at], span.length);
                    for (best, later) in best[1..].iter_mut().zip(&least[at + 1]) {
                        *best = best.min(loss + wave.declines * later);
                    }
                }
                best.iter_mut().for_each(|best| *best = best.min(loss));
                best[0] = wave.loss_if_unasked();
                least[point] = best;
            }
            on_every_path(|| {
                let found = least_from_each_point(&cells, width, rounds);
                found
                    .iter()
                    .zip(&least)
                    .for_each(|(got, all)| assert_close(*got, all[rounds], 1e-12));
            });
        }
    }
}
