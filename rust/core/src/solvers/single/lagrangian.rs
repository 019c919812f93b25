//! The LP relaxation under campaign rules.
//!
//! At most m items are won, so for any price λ ≥ 0 no plan earns more than
//!
//! L(λ) = λ m + Σ forced [p (v − λ)⁺ − cost] + the K largest positive [p (v − λ) − cost],
//!
//! where K more offers are allowed. L is convex and piecewise linear.

use super::problem::Problem;
use crate::model::ranking::{self, Candidate};
use crate::model::sum::Sum;
use crate::run::checkpoint;

/// Cutting planes end on a corner of L in far fewer. Stopping early only loosens the bound.
const MOST_STEPS: usize = 60;

/// The least value of L.
pub fn bound(problem: &mut Problem) -> f64 {
    let (best, _) = minimise(problem);
    best.height + problem.allowance(best.height, best.cost, 0)
}

/// Those who count towards the least value of L, in order of rank.
pub fn rounded(problem: &mut Problem) -> Vec<Candidate> {
    let (best, mut pool) = minimise(problem);
    let chosen = select(&mut pool, best.price, problem.slots);
    ranking::sort(chosen);
    chosen.to_vec()
}

/// L at one price.
#[derive(Clone, Copy)]
struct Tangent {
    price: f64,
    height: f64,
    slope: f64,
    cost: f64,
    /// What a candidate's term had to reach to count.
    cutoff: f64,
}

/// Minimises L by cutting planes: each step tries the price where the two best tangents cross.
/// Returns the lowest tangent, and candidates among whom are all who count there.
fn minimise(problem: &mut Problem) -> (Tangent, Vec<Candidate>) {
    let top = problem
        .ranking
        .get(0)
        .iter()
        .chain(&problem.forced)
        .map(|one| one.value)
        .fold(0.0, f64::max);
    let mut pool = problem.ranking.filter(0, |one| one.surplus(0.0) > one.cost);
    let mut high = tangent(problem, &mut [], top);
    let mut low = tangent(problem, &mut pool, 0.0);
    for _ in 0..MOST_STEPS {
        let rise = high.height - low.height - high.slope * (high.price - low.price);
        let price = low.price + rise / (low.slope - high.slope);
        if !(low.slope < 0.0 && low.price < price && price < high.price) {
            break;
        }
        let middle = tangent(problem, &mut pool, price);
        *(if middle.slope < 0.0 { &mut low } else { &mut high }) = middle;
        // Terms fall as the price rises, so whoever misses the cutoff at the high price even with
        // their term at the low one counts nowhere in between.
        pool.retain(|one| term(one, low.price) >= high.cutoff);
    }
    (if low.height <= high.height { low } else { high }, pool)
}

/// Moves to the front of `pool` those who count towards L at `price`, and returns them.
fn select(pool: &mut [Candidate], price: f64, slots: usize) -> &mut [Candidate] {
    let mut count = 0;
    for index in 0..pool.len() {
        let counts = term(&pool[index], price) > 0.0;
        pool.swap(count, index);
        count += usize::from(counts);
    }
    checkpoint();
    if count > slots {
        pool[..count].select_nth_unstable_by(slots, |a, b| {
            term(b, price).total_cmp(&term(a, price)).then_with(|| a.rank(b))
        });
    }
    &mut pool[..count.min(slots)]
}

fn term(one: &Candidate, price: f64) -> f64 {
    one.surplus(price) - one.cost
}

fn tangent(problem: &Problem, pool: &mut [Candidate], price: f64) -> Tangent {
    let chosen = select(pool, price, problem.slots);
    let stock = problem.items as f64;
    let [mut surplus, mut cost] = [Sum::default(); 2];
    let mut slope = stock;
    for one in chosen.iter().chain(&problem.forced) {
        cost.add(one.cost);
        if one.value > price {
            surplus.add(one.surplus(price));
            slope -= one.probability;
        }
    }
    let least = || chosen.iter().map(|one| term(one, price)).fold(f64::INFINITY, f64::min);
    let cutoff = if chosen.len() == problem.slots { least() } else { 0.0 };
    let height = price * stock + surplus.total() - cost.total();
    Tangent { price, height, slope, cost: cost.total(), cutoff }
}
