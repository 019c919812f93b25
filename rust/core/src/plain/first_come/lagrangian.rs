//! The LP relaxation under campaign rules.
//!
//! At most m items are won, so for any price λ ≥ 0 no plan earns more than
//!
//! L(λ) = λ m + Σ forced [p (v − λ)⁺ − cost] + the K largest positive [p (v − λ) − cost],
//!
//! where K more offers are allowed. L is convex and piecewise linear.
//!
//! On a long list few count near its least value. So it is minimised over a *pool* that a sample
//! suggests, and a pass over the list then checks that nobody else counts at that price.

use super::problem::{Answer, Problem};
use crate::model::ranking::Candidate;
use crate::model::sum::Sum;
use crate::run::checkpoint;

/// Cutting planes end on a corner of L in far fewer. Stopping early only loosens the bound.
const MOST_STEPS: usize = 60;

/// The size of the sample, which is not taken from a list that is under eight times as long.
const SAMPLE: usize = 1 << 14;
/// After so many pools that missed someone, everyone is taken.
const MOST_POOLS: usize = 3;
/// Very many may stop counting at the best price itself, which is found to well within this share.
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
    let mut bars = vec![guess(problem, top, sample_size)];
    let mut pool = problem.ranking.filter(0, |one| bars[0].admits(&one));
    loop {
        let (best, count) = whole.minimise(&mut pool);
        let bar = if bars.len() < MOST_POOLS { best.bar } else { Bar::NONE };
        let is_new = |one: Candidate| bar.admits(&one) && !bars.iter().any(|old| old.admits(&one));
        let missed = match bars.iter().any(|old| old.price <= bar.price && old.cutoff <= bar.cutoff)
        {
            true => Vec::new(),
            false => problem.ranking.filter(0, is_new),
        };
        if missed.is_empty() {
            pool.truncate(count);
            whole.round(&mut pool, best.bar.price);
            let bound = best.height + problem.allowance(best.height, best.cost, 0);
            return Answer { chosen: pool, bound };
        }
        pool.extend(missed);
        bars.push(bar);
    }
}

/// A bar that all who count at the best price probably clear: that of a sample, with more than its
/// share of the items and the offers.
fn guess(problem: &Problem, top: f64, sample_size: usize) -> Bar {
    let stride = problem.sale.values.len() / sample_size;
    if stride < 8 {
        return Bar::NONE;
    }
    // The count in a sample errs by about its square root.
    let share = |amount: f64| {
        let share = amount / stride as f64;
        share + 4.0 * share.sqrt() + 1.0
    };
    let mut sample = problem.ranking.sample(stride);
    let [stock, slots] = [problem.items, problem.slots].map(|amount| share(amount as f64));
    let relaxation = Relaxation { forced: &[], stock, slots: slots as usize, top };
    let Bar { price, cutoff } = relaxation.minimise(&mut sample).0.bar;
    Bar { price: price * (1.0 - TIE), cutoff }
}

/// What a candidate's term must reach at some price.
#[derive(Clone, Copy)]
struct Bar {
    price: f64,
    cutoff: f64,
}

impl Bar {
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
    /// That price, and what a term had to reach to count.
    bar: Bar,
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
            let [least, most] = [low.bar.price, high.bar.price];
            let rise = high.height - low.height - high.slope * (most - least);
            let price = least + rise / (low.slope - high.slope);
            if !(low.slope < 0.0 && least < price && price < most) {
                break;
            }
            let middle = self.tangent(pool, price);
            *(if middle.slope < 0.0 { &mut low } else { &mut high }) = middle;
            // Terms fall as the price rises, so whoever misses the cutoff at the high price even
            // with their term at the low one counts nowhere in between.
            pool = front(pool, Bar { price: low.bar.price, cutoff: high.bar.cutoff });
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
        let tied = front(&mut pool[count..], Bar { price: price * (1.0 - TIE), cutoff: 0.0 });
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
        Tangent { bar: Bar { price, cutoff }, height, slope, cost: cost.total() }
    }
}

/// Moves to the front of `pool` those who count towards L at `price`, and returns them.
fn select(pool: &mut [Candidate], price: f64, slots: usize) -> &mut [Candidate] {
    let pool = front(pool, Bar { price, cutoff: 0.0 });
    if pool.len() <= slots {
        return pool;
    }
    let order = |a: &Candidate, b: &Candidate| {
        term(b, price).total_cmp(&term(a, price)).then_with(|| a.rank(b))
    };
    pool.select_nth_unstable_by(slots, order).0
}

/// Likewise for those who clear the `bar`.
fn front(pool: &mut [Candidate], bar: Bar) -> &mut [Candidate] {
    let mut count = 0;
    for index in 0..pool.len() {
        let clears = bar.admits(&pool[index]);
        pool.swap(count, index);
        count += usize::from(clears);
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
            if problem.is_settled() {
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
            assert_within(best.height, height(best.bar.price), 1e-12 * case.scale());
            for factor in [0.0, 0.9, 0.999, 1.001, 1.1] {
                assert!(height(factor * best.bar.price) >= best.height - 1e-9 * case.scale());
            }
        }
    }
}
