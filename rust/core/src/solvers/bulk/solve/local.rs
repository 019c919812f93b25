//! Rounding the knapsack relaxation, and improving on it by additions, removals and swaps.

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::scorer::{Scorer, offered};
use super::{exhaustive, knapsack};
use crate::evaluate::generator;
use crate::run::work::bulk as work;
use crate::run::{Budget, parallel};
use crate::solvers::bulk::evaluate::{Draws, estimate};
use crate::solvers::bulk::{Order, Stock};

/// A move must gain this share of the revenue, or it may be rounding.
const LEAST_GAIN: f64 = 1e-12;
/// The work of checking, on fresh draws, what a search on a sample has found.
const SECOND_OPINION: usize = 60_000_000;

/// An offer, and what the scorer makes of it.
#[derive(Clone)]
struct Trial {
    offer: Vec<bool>,
    score: f64,
}

impl Trial {
    fn beats(&self, other: &Self) -> bool {
        self.score > other.score + LEAST_GAIN * self.score.abs()
    }
}

struct IteratedLocalSearch<'a> {
    orders: Vec<Order>,
    /// For each order, a number that it shares with those of its quantity.
    classes: Vec<usize>,
    /// For each order, random bits. An offer is remembered by the sum of its members' bits.
    keys: Vec<u64>,
    scores: FxHashMap<u64, f64>,
    /// The length of the prefix that rounds the relaxation up. Orders near it are most in doubt.
    edge: usize,
    scorer: Scorer,
    stock: Stock,
    bound: f64,
    /// The best score so far.
    record: f64,
    budget: &'a mut Budget,
}

/// The places of those `orders`, which have falling prices, that should get the offer.
///
/// The offer to the places in `start` is one of those from which the search sets out.
pub fn solve(
    orders: &[Order],
    stock: Stock,
    start: &[usize],
    bound: f64,
    budget: &mut Budget,
) -> Vec<usize> {
    let mut places = shortlist(orders, stock.items);
    let mut orders: Vec<_> = places.iter().map(|&place| orders[place]).collect();
    let paying = orders.partition_point(|order| order.value > 0.0);
    let filling = |share: f64| prefix_asking(&orders[..paying], share * stock.items as f64);
    let (edge, typical, ample) = (filling(1.0), filling(1.25), filling(2.0).max(64));
    let scorer = if Scorer::can_be_exact(&orders[..typical], stock, budget) {
        Scorer::Exact
    } else {
        orders.truncate(ample);
        places.truncate(ample);
        Scorer::sampled(&orders, budget)
    };
    let mut random = generator(0, 0);
    let mut numbers = FxHashMap::default();
    let mut class = |order: &Order| {
        let next = numbers.len();
        *numbers.entry(order.quantity).or_insert(next)
    };
    let search = IteratedLocalSearch {
        classes: orders.iter().map(&mut class).collect(),
        keys: orders.iter().map(|_| random.random()).collect(),
        scores: FxHashMap::default(),
        record: 0.0,
        orders,
        edge,
        scorer,
        stock,
        bound,
        budget,
    };
    let start = start.iter().filter_map(|place| places.binary_search(place).ok()).collect();
    places
        .into_iter()
        .zip(search.run(start))
        .filter_map(|(place, sent)| sent.then_some(place))
        .collect()
}

/// The places of the best orders of each quantity: enough to sell the stock twice over.
fn shortlist(orders: &[Order], items: u64) -> Vec<usize> {
    let mut expected = FxHashMap::<u64, f64>::default();
    let wanted = |&place: &usize| {
        let Order { quantity, probability, .. } = orders[place];
        let before = expected.entry(quantity).or_default();
        std::mem::replace(before, *before + probability) < 2.0 * (items / quantity) as f64 + 16.0
    };
    (0..orders.len()).filter(wanted).collect()
}

/// The length of the shortest prefix that asks for `items` on average, or of the whole list.
fn prefix_asking(orders: &[Order], items: f64) -> usize {
    let mut asked = 0.0;
    let short = |order: &&Order| {
        let before = asked;
        asked += order.demand();
        before < items
    };
    orders.iter().take_while(short).count()
}

impl IteratedLocalSearch<'_> {
    fn run(mut self, given: Vec<usize>) -> Vec<bool> {
        let mut starts = vec![self.best_prefix()];
        if !self.is_over() {
            starts.extend([self.best_that_always_fits(), self.best_among_the_first()]);
            starts.push(self.trial_of(given));
        }
        starts.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut best = starts[0].clone();
        for start in &starts {
            let improved = self.improve(start.clone());
            if improved.beats(&best) {
                best = improved;
            }
        }
        let start = starts.swap_remove(0).offer;
        // A search on a sample also fits its luck, and may have lost by it.
        if matches!(self.scorer, Scorer::Sampled(_)) && best.offer != start {
            let fresh = |offer| {
                let orders = offered(&self.orders, offer);
                estimate(&orders, self.stock, SECOND_OPINION, Draws::Choosing).revenue
            };
            if fresh(&start) > fresh(&best.offer) {
                return start;
            }
        }
        best.offer
    }

    fn is_over(&mut self) -> bool {
        let exact = matches!(self.scorer, Scorer::Exact);
        self.budget.is_spent() || exact && self.budget.verdict(self.record, self.bound).optimal
    }

    fn trial(&mut self, offer: Vec<bool>) -> Trial {
        self.budget.spend(work::look_up_offer(offer.len()));
        let key = (self.keys.iter().zip(&offer))
            .fold(0_u64, |sum, (key, &sent)| sum.wrapping_add(key * u64::from(sent)));
        let score = || self.scorer.score(&self.orders, &offer, self.stock, self.budget);
        let score = *self.scores.entry(key).or_insert_with(score);
        self.record = self.record.max(score);
        self.budget.report(self.record.min(self.bound), self.bound);
        Trial { offer, score }
    }

    fn trial_of(&mut self, places: impl IntoIterator<Item = usize>) -> Trial {
        let mut offer = vec![false; self.orders.len()];
        places.into_iter().for_each(|place| offer[place] = true);
        self.trial(offer)
    }

    /// `from`, with the order at `place` added or removed.
    fn flip(&mut self, from: &Trial, place: usize) -> Trial {
        let mut offer = from.offer.clone();
        offer[place] ^= true;
        self.trial(offer)
    }

    /// The better rounding of the relaxation, lengthened or shortened in ever smaller steps.
    fn best_prefix(&mut self) -> Trial {
        let (up, down) = (self.trial_of(0..self.edge), self.trial_of(0..self.edge - 1));
        let (mut length, mut best) =
            if up.beats(&down) { (self.edge, up) } else { (self.edge - 1, down) };
        let mut step = self.edge.div_ceil(4);
        while step > 0 && !self.is_over() {
            let before = length;
            for other in [length.saturating_sub(step), (length + step).min(self.orders.len())] {
                let trial = self.trial_of(0..other);
                if trial.beats(&best) {
                    (length, best) = (other, trial);
                }
            }
            step /= if length == before { 2 } else { 1 };
        }
        best
    }

    /// The best offer that turns nobody away, which is hard to beat if nearly everyone accepts.
    fn best_that_always_fits(&mut self) -> Trial {
        let sure = |order: &Order| Order { value: order.worth(), probability: 1.0, ..*order };
        let mut ranked: Vec<_> = self.orders.iter().map(sure).enumerate().collect();
        ranked.retain(|(_, order)| order.value > 0.0);
        parallel::sort_by(&mut ranked, &|(i, a), (j, b)| {
            b.price().total_cmp(&a.price()).then(i.cmp(j))
        });
        self.budget.spend(work::sort_orders(ranked.len()));
        let (places, orders): (Vec<_>, Vec<_>) = ranked.into_iter().unzip();
        let packed =
            self.budget.lend(0.05, |loan| knapsack::solve(&orders, self.stock.items, loan));
        self.trial_of(packed.chosen.iter().map(|&rank| places[rank]))
    }

    /// The best offer to as many of the highest prices as can be enumerated.
    fn best_among_the_first(&mut self) -> Trial {
        let first = &self.orders[..self.orders.len().min(exhaustive::MOST)];
        let chosen = exhaustive::solve(first, self.stock, self.budget).chosen;
        self.trial_of(chosen)
    }

    /// Forces each addition or removal in turn and lets the other orders settle around it, until
    /// none of that gains. This finds swaps, and exchanges of one order for several.
    fn improve(&mut self, start: Trial) -> Trial {
        let mut best = self.settle(start, None);
        loop {
            let mut moves = self.promising(&best.offer, None);
            let members = (0..self.orders.len()).rev().filter(|&place| best.offer[place]);
            moves.extend(members);
            let before = best.clone();
            for place in moves {
                if self.is_over() {
                    return best;
                }
                let forced = self.flip(&best, place);
                let settled = self.settle(forced, Some(place));
                if settled.beats(&best) {
                    best = self.settle(settled, None);
                }
            }
            if !best.beats(&before) {
                return best;
            }
        }
    }

    /// Makes additions and removals, the best first, until none gains. `fixed` stays as it is.
    fn settle(&mut self, mut best: Trial, fixed: Option<usize>) -> Trial {
        while !self.is_over() {
            let mut gains = Vec::new();
            for place in self.promising(&best.offer, fixed) {
                // Among very many moves, those nearest the edge should not wait for the rest.
                if self.is_over() || gains.len() == 8 {
                    break;
                }
                let trial = self.flip(&best, place);
                if trial.beats(&best) {
                    gains.push((trial.score, place));
                }
            }
            if gains.is_empty() {
                break;
            }
            gains.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, place) in gains {
                let trial = self.flip(&best, place);
                if trial.beats(&best) {
                    best = trial;
                }
            }
        }
        best
    }

    /// The orders to add or remove, from the edge outward. Within a class, an order is passed over
    /// for one that is better in both value and worth, or for removal, worse in both.
    fn promising(&mut self, offer: &[bool], fixed: Option<usize>) -> Vec<usize> {
        self.budget.spend(work::list_moves(offer.len()));
        let mut moves = Vec::new();
        let mut scan = |places: &mut dyn Iterator<Item = usize>, sent: bool, sign: f64| {
            let mut records = vec![f64::NEG_INFINITY; offer.len()];
            for place in places.filter(|&place| offer[place] == sent && Some(place) != fixed) {
                let worth = sign * self.orders[place].worth();
                if worth > records[self.classes[place]] {
                    records[self.classes[place]] = worth;
                    moves.push(place);
                }
            }
        };
        scan(&mut (0..offer.len()), false, 1.0);
        scan(&mut (0..offer.len()).rev(), true, -1.0);
        moves.sort_by_key(|place| place.abs_diff(self.edge));
        moves
    }
}
