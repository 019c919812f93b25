//! The LP relaxation under campaign rules, solved through its Lagrangian dual.
//!
//! At most m items are won, so for any price λ ≥ 0 no plan earns more than
//!
//! L(λ) = λ m + Σ forced [p (v − λ)⁺ − cost] + the K largest positive [p (v − λ) − cost],
//!
//! where K more offers are allowed. L is convex and piecewise linear.
//!
//! A candidate *counts* at a price if their term is in that sum. On a long list, few count near the
//! minimum of L. So L is minimised over a *pool* of candidates that a sample suggests, and a pass
//! over the list then checks that nobody else counts at the best price.

use super::problem::{Answer, Problem};
use crate::model::ranking::Candidate;
use crate::model::sum::Sum;
use crate::run::checkpoint;

/// The cutting-plane method reaches a corner of L in far fewer steps than this. Stopping early only
/// loosens the bound.
const MOST_STEPS: usize = 60;

/// The size of the sample, which is not taken from a list that is under eight times as long.
const SAMPLE: usize = 1 << 14;
/// After this many pools that missed someone, the next pool holds everyone.
const MOST_POOLS: usize = 3;
/// The relative tolerance for ties. Very many candidates may stop counting exactly at the best
/// price, which is found to well within this.
const TIE: f64 = 1e-9;

/// The least value of L, and a [rounding](Relaxation::round) in no order.
pub fn solve(problem: &mut Problem) -> Answer {
    solve_from_sample(problem, SAMPLE)
}

fn solve_from_sample(problem: &mut Problem, sample_size: usize) -> Answer {
    let first = problem.ranking.get(0);
    let top = first.iter().chain(&problem.forced).map(|one| one.value).fold(0.0, f64::max);
    let (forced, stock, slots) = (&problem.forced[..], problem.items as f64, problem.slots);
    let whole = Relaxation { forced, stock, slots, top };
    let mut thresholds = vec![guess(problem, top, sample_size)];
    let mut pool = problem.ranking.filter(0, |one| thresholds[0].admits(&one));
    loop {
        let (best, count) = whole.minimise(&mut pool);
        let threshold =
            if thresholds.len() < MOST_POOLS { best.threshold } else { Threshold::NONE };
        let is_new = |one: Candidate| {
            threshold.admits(&one) && !thresholds.iter().any(|old| old.admits(&one))
        };
        let missed = match thresholds
            .iter()
            .any(|old| old.price <= threshold.price && old.cutoff <= threshold.cutoff)
        {
            true => Vec::new(),
            false => problem.ranking.filter(0, is_new),
        };
        if missed.is_empty() {
            pool.truncate(count);
            whole.round(&mut pool, best.threshold.price);
            let bound = best.height + problem.allowance(best.height, best.cost, 0);
            return Answer { chosen: pool, bound };
        }
        pool.extend(missed);
        thresholds.push(threshold);
    }
}

/// A threshold that all who count at the best price probably pass. It is found by solving the
/// relaxation on a sample, which is given more than its share of the items and the offers.
fn guess(problem: &Problem, top: f64, sample_size: usize) -> Threshold {
    let stride = problem.sale.values.len() / sample_size;
    if stride < 8 {
        return Threshold::NONE;
    }
    // The count in a sample errs by about its square root.
    let share = |amount: f64| {
        let share = amount / stride as f64;
        share + 4.0 * share.sqrt() + 1.0
    };
    let mut sample = problem.ranking.sample(stride);
    let [stock, slots] = [problem.items, problem.slots].map(|amount| share(amount as f64));
    let relaxation = Relaxation { forced: &[], stock, slots: slots as usize, top };
    let Threshold { price, cutoff } = relaxation.minimise(&mut sample).0.threshold;
    Threshold { price: price * (1.0 - TIE), cutoff }
}

/// A candidate passes if their term at `price` is positive and at least `cutoff`.
#[derive(Clone, Copy)]
struct Threshold {
    price: f64,
    cutoff: f64,
}

impl Threshold {
    const NONE: Self = Self { price: 0.0, cutoff: 0.0 };

    #[inline]
    fn admits(self, one: &Candidate) -> bool {
        let term = term(one, self.price);
        (term > 0.0) & (term >= self.cutoff)
    }
}

/// L at one price.
#[derive(Clone, Copy)]
struct Tangent {
    /// That price, and the cutoff for a term to count.
    threshold: Threshold,
    height: f64,
    slope: f64,
    cost: f64,
}

#[derive(Clone, Copy)]
struct Relaxation<'a> {
    forced: &'a [Candidate],
    stock: f64,
    slots: usize,
    /// No value is higher.
    top: f64,
}

impl Relaxation<'_> {
    /// Minimises L over the `pool` by cutting planes: each step tries the price where the two best
    /// tangents cross. Returns the lowest tangent, and the length of a front part of the pool that
    /// has all who count there.
    fn minimise(self, mut pool: &mut [Candidate]) -> (Tangent, usize) {
        let (mut low, mut high) = (self.tangent(pool, 0.0), self.tangent(&mut [], self.top));
        for _ in 0..MOST_STEPS {
            let [least, most] = [low.threshold.price, high.threshold.price];
            let rise = high.height - low.height - high.slope * (most - least);
            let price = least + rise / (low.slope - high.slope);
            if !(low.slope < 0.0 && least < price && price < most) {
                break;
            }
            let middle = self.tangent(pool, price);
            *(if middle.slope < 0.0 { &mut low } else { &mut high }) = middle;
            // Terms fall as the price rises, so whoever misses the cutoff at the high price even
            // with their term at the low one counts nowhere in between.
            pool = front(
                pool,
                Threshold { price: low.threshold.price, cutoff: high.threshold.cutoff },
            );
        }
        (if low.height <= high.height { low } else { high }, pool.len())
    }

    /// Cuts the `pool` to those who count just above the best `price`, and as many of those who tie
    /// at it as the stock has room for.
    fn round(&self, pool: &mut Vec<Candidate>, price: f64) {
        let above = price * (1.0 + TIE);
        let count = select(pool, above, self.slots).len();
        let served = pool[..count].iter().chain(self.forced).filter(|one| one.value > above);
        let mut room = self.stock - served.map(|one| one.probability).sum::<f64>();
        let tied = front(&mut pool[count..], Threshold { price: price * (1.0 - TIE), cutoff: 0.0 });
        let fits = |one: &&Candidate| {
            room -= one.probability;
            room >= 0.0
        };
        let more = tied.iter().take_while(fits).count();
        pool.truncate(self.slots.min(count + more));
    }

    fn tangent(&self, pool: &mut [Candidate], price: f64) -> Tangent {
        let chosen = select(pool, price, self.slots);
        let ([mut surplus, mut cost], mut slope) = ([Sum::default(); 2], self.stock);
        for one in chosen.iter().chain(self.forced) {
            cost.add(one.cost);
            if one.value > price {
                surplus.add(one.surplus(price));
                slope -= one.probability;
            }
        }
        let least = || chosen.iter().map(|one| term(one, price)).fold(f64::INFINITY, f64::min);
        let cutoff = if chosen.len() == self.slots { least() } else { 0.0 };
        let height = price * self.stock + surplus.total() - cost.total();
        Tangent { threshold: Threshold { price, cutoff }, height, slope, cost: cost.total() }
    }
}

/// Moves to the front of `pool` those who count towards L at `price`, and returns them.
fn select(pool: &mut [Candidate], price: f64, slots: usize) -> &mut [Candidate] {
    let pool = front(pool, Threshold { price, cutoff: 0.0 });
    if pool.len() <= slots {
        return pool;
    }
    let order = |a: &Candidate, b: &Candidate| {
        term(b, price).total_cmp(&term(a, price)).then_with(|| a.rank(b))
    };
    pool.select_nth_unstable_by(slots, order).0
}

/// Moves to the front of `pool` those who pass the `threshold`, and returns them.
fn front(pool: &mut [Candidate], threshold: Threshold) -> &mut [Candidate] {
    let mut count = 0;
    for index in 0..pool.len() {
        let passes = threshold.admits(&pool[index]);
        pool.swap(count, index);
        count += usize::from(passes);
    }
    checkpoint();
    &mut pool[..count]
}

#[inline]
fn term(one: &Candidate, price: f64) -> f64 {
    one.surplus(price) - one.cost
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{OneOrEach, Rules, Sale};
    use crate::plain::first_come::tests::Case;
    use crate::testing::assert_within;

    #[test]
    fn equal_customers_fill_the_stock() {
        let rules = Rules { offer_cost: OneOrEach::One(0.3), ..Rules::default() };
        let sale = Sale { rules, ..Sale::new(&[1.0; 500], &[0.5; 500], 64) };
        assert_eq!(solve(&mut Problem::new(sale)).chosen.len(), 128);
    }

    #[test]
    fn a_pool_from_a_sample_gives_the_bound_of_the_whole_list() {
        for case in Case::both(600, 300) {
            let mut problem = Problem::new(case.sale());
            if problem.is_trivial() {
                continue;
            }
            let Answer { chosen, bound } = solve_from_sample(&mut problem, 2);
            let (forced, stock, slots) = (&problem.forced[..], problem.items as f64, problem.slots);
            let top = problem.sale.values.iter().copied().fold(0.0, f64::max);
            let mut everyone = problem.ranking.filter(0, |_| true);
            let (best, _) = Relaxation { forced, stock, slots, top }.minimise(&mut everyone);
            assert_within(bound, best.height, 1e-9 * case.scale());
            assert!(chosen.len() <= slots);

            // That is the least height of L, by the plain formula.
            let height = |price: f64| {
                let mut terms: Vec<_> =
                    everyone.iter().map(|one| term(one, price).max(0.0)).collect();
                terms.sort_by(|a, b| b.total_cmp(a));
                let paid = forced.iter().map(|one| one.surplus(price).max(0.0) - one.cost);
                price * stock + paid.chain(terms.into_iter().take(slots)).sum::<f64>()
            };
            assert_within(best.height, height(best.threshold.price), 1e-12 * case.scale());
            for factor in [0.0, 0.9, 0.999, 1.001, 1.1] {
                assert!(height(factor * best.threshold.price) >= best.height - 1e-9 * case.scale());
            }
        }
    }
}
