//! The recursion with a subtree in each vector lane.
//!
//! The first two or three candidates choose the lane, the last [`DEPTH`] are unrolled in
//! [`Tail`], and those between are decided for all lanes at once.

use pulp::{Simd, WithSimd};

use super::tail::{Branches, DEPTH, Row, SCREENED, Tail};
use super::{Subset, Tables};
use crate::kernel::{Aligned, MAX_LANES, dispatch, flatten, load};
use crate::model::ranking::Candidate;

/// A shorter list cannot fill the lanes and the tail.
pub const FEWEST: usize = DEPTH + MAX_LANES.ilog2() as usize;
/// This many tails at the start are not screened. They improve on the best subset so often that
/// screening them would not pay.
const FIRST_TAILS: u64 = 32;
/// This many tails are screened at once.
const AT_ONCE: u64 = 1 << (SCREENED - DEPTH);

/// The best subset of at most `slots` of the `ranked` candidates.
pub fn best(tables: &Tables, ranked: &[Candidate], slots: usize) -> Subset {
    best_screening_from(FIRST_TAILS, tables, ranked, slots)
}

fn best_screening_from(
    first_tails: u64,
    tables: &Tables,
    ranked: &[Candidate],
    slots: usize,
) -> Subset {
    if ranked.len() < FEWEST {
        return tables.best(ranked, slots);
    }
    let (head, tail) = ranked.split_at(ranked.len() - DEPTH);
    let set = if slots < ranked.len() || ranked.iter().any(|one| one.cost > 0.0) {
        dispatch(BestHead::<true> { tables, ranked, slots, first_tails })
    } else {
        dispatch(BestHead::<false> { tables, ranked, slots, first_tails })
    };
    // Keeping track of the tail too would slow the inner loop, so the winning tail is run again.
    tables.given(head, set).best(tail, slots - set.count_ones() as usize).after(set, head.len())
}

/// Finds how the best subset decides all but the last [`DEPTH`] candidates.
struct BestHead<'a, const RULES: bool> {
    tables: &'a Tables,
    ranked: &'a [Candidate],
    slots: usize,
    first_tails: u64,
}

impl<const RULES: bool> WithSimd for BestHead<'_, RULES> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u64 {
        let Self { tables, ranked, slots, first_tails } = self;
        let (lanes, rest) = ranked.split_at(S::F64_LANES.ilog2() as usize);
        let (middle, tail) = rest.split_at(rest.len() - DEPTH);
        let is_long = !RULES && 1 << middle.len() > first_tails;
        let screen =
            if is_long { Tail::scaled(simd, &rest[rest.len() - SCREENED..]) } else { None };
        let size = tables.0.iter().fold(0.0, |most, row| row[0].abs().max(most))
            + ranked.iter().map(|one| one.surplus(0.0).abs()).sum::<f64>();
        let (tail, mut branches) = (Tail::new(simd, tail), Branches::new(simd));

        // Row n of the stack holds the tables after the nth candidate of the middle to be taken.
        let width = rest.len() + 1;
        let mut stack = vec![Aligned([simd.splat_f64s(0.0); 2]); (middle.len() + 1) * width];
        let by_lane: Vec<_> =
            (0..S::F64_LANES as u64).map(|lane| tables.given(lanes, lane)).collect();
        for (k, row) in stack[..width].iter_mut().enumerate() {
            row.0 = [0, 1].map(|table| across::<S>(|lane| by_lane[lane].0[k][table]));
        }
        // A penalty of −∞ for each lane that would exceed the cap, for each number of offers
        // outside the lane's own.
        let over_cap = |count, lane: usize| count + lane.count_ones() as usize > slots;
        let penalty =
            |count| across::<S>(|lane| if over_cap(count, lane) { f64::NEG_INFINITY } else { 0.0 });
        let penalties: Vec<_> = (0..if RULES { width } else { 0 }).map(penalty).collect();

        // Counting upwards, with the last candidate as the lowest bit, takes one new candidate at
        // each step and drops all after it.
        let (mut best, mut counters) = (Subset::NONE, 0..1_u64 << middle.len());
        while let Some(counter) = counters.next() {
            let taken = counter.count_ones() as usize;
            if RULES && taken > slots {
                continue;
            }
            if counter > 0 {
                let later = counter.trailing_zeros() as usize;
                let (before, after) = stack[(taken - 1) * width..].split_at_mut(width);
                take(simd, middle[middle.len() - 1 - later], before, &mut after[..=later + DEPTH]);
            }
            let rows = &stack[taken * width..];
            if let Some(screen) = &screen
                && counter >= first_tails
                && counter % AT_ONCE == 0
                && screen.is_below(simd, rows, [best.revenue, size], &mut branches)
            {
                counters.start = counter + AT_ONCE;
                continue;
            }
            let penalties = if RULES { &penalties[taken..] } else { &[] };
            let revenues = tail.best::<RULES>(simd, rows, penalties);
            let revenue = simd.reduce_max_f64s(revenues);
            if revenue > best.revenue {
                let lane = flatten::<S>(&[revenues]).iter().position(|&entry| entry == revenue);
                let set = counter.reverse_bits().unbounded_shr(u64::BITS - middle.len() as u32);
                best = Subset { revenue, set }.after(lane.unwrap_or(0) as u64, lanes.len());
            }
        }
        best.set
    }
}

/// The vector with `entry(lane)` in each lane.
#[inline(always)]
fn across<S: Simd>(entry: impl Fn(usize) -> f64) -> S::f64s {
    load::<S>(&std::array::from_fn::<_, MAX_LANES, _>(|lane| entry(lane % S::F64_LANES)))
}

#[inline(always)]
fn take<S: Simd>(simd: S, one: Candidate, before: &[Row<S>], after: &mut [Row<S>]) {
    let (p, q) = (simd.splat_f64s(one.probability), simd.splat_f64s(1.0 - one.probability));
    let (worth, rebate) = (simd.splat_f64s(one.surplus(0.0)), simd.splat_f64s(-one.cost));
    for (row, pair) in after.iter_mut().zip(before.windows(2)) {
        let ([a, b], [a_next, b_next]) = (pair[0].0, pair[1].0);
        let accepted = simd.mul_add_e_f64s(p, a_next, simd.mul_add_e_f64s(worth, b_next, rebate));
        row.0 = [
            simd.mul_add_e_f64s(q, a, accepted),
            simd.mul_add_e_f64s(q, b, simd.mul_f64s(p, b_next)),
        ];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evaluate::{BackwardTables, Tally};
    use crate::kernel::on_every_path;
    use crate::model::{Sale, ranking};
    use crate::testing::{self, assert_within};

    #[test]
    fn the_screen_hides_no_better_subset() {
        for (seed, (customers, items)) in testing::sales(220, 17).enumerate() {
            let [values, probabilities] = testing::columns(&customers);
            let sale = Sale::new(&values, &probabilities, items);
            let mut ranked: Vec<_> = (0..values.len()).map(|at| Candidate::at(&sale, at)).collect();
            ranking::sort(&mut ranked);
            let turn_away = [0.0, 0.3, 5.0][seed % 3] * ranked[0].surplus(0.0);
            let backward =
                BackwardTables::at_cost(&Tally::default(), items, turn_away, ranked.len());
            let tables = Tables::new(&backward);
            let expected = tables.best(&ranked, usize::MAX).revenue;
            on_every_path(|| {
                assert_within(
                    best_screening_from(AT_ONCE, &tables, &ranked, usize::MAX).revenue,
                    expected,
                    1e-12 * expected,
                );
            });
        }
    }
}
