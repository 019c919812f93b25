//! Iterated local search, which starts by rounding the knapsack relaxation, and improves the offer
//! by additions, removals and swaps.

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::evaluator::Evaluator;
use super::scorer::Scorer;
use super::shortlist::{self, prefix_asking};
use super::{exhaustive, knapsack};
use crate::evaluate::generator;
use crate::model::{Rules, Selection};
use crate::run::{Budget, shortfall, work};
use crate::solvers::bulk::{Order, Stock, sort_by_price};

/// A move must gain this share of the revenue, since a smaller gain may be rounding error.
const LEAST_GAIN: f64 = 1e-12;
/// So many moves are scored in parallel. More would run on further past the end of the budget.
const MOVES_AT_ONCE: usize = 8;

/// An offer and its score.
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
    orders: &'a [Order],
    rules: &'a Rules<'a>,
    evaluator: &'a Evaluator<'a>,
    /// For each order, a number that it shares with those of its quantity.
    classes: &'a [usize],
    /// Zobrist hashing: each order has random bits, and the key of an offer in `scores` is the sum
    /// of its members' bits.
    keys: &'a [u64],
    scores: FxHashMap<u64, f64>,
    /// The length of the prefix that rounds the relaxation up. The orders near its end are the most
    /// likely to be worth adding or removing.
    break_point: usize,
    stock: Stock,
    bound: f64,
    /// The best score so far.
    best_score: f64,
    budget: &'a mut Budget,
}

/// An offer from which a search should start, beside a few of its own.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// One that is tried if there is time.
    Hint(&'a [usize]),
    /// The best of an earlier search, which takes the place of the best prefix.
    Best(&'a [usize]),
}

/// The places of those `orders`, which have the forced first and then falling prices, that should
/// get the offer. With them comes the best score that was seen.
pub fn solve(
    orders: &[Order],
    rules: &Rules,
    stock: Stock,
    start: Start,
    bound: f64,
    budget: &mut Budget,
) -> (Vec<usize>, f64) {
    let (Start::Hint(given) | Start::Best(given)) = start;
    let mut wanted = shortlist::wanted(orders, rules, given, stock.items);
    if let Start::Best(given) = start {
        given.iter().for_each(|&place| wanted[place] = true);
    }
    let mut places = shortlist::of_each_quantity(orders, &wanted, stock.items);
    let at = |places: &[usize]| places.iter().map(|&place| orders[place]).collect::<Vec<_>>();
    let (listed, forced) = (at(&places), rules.forced().count());
    let paying = listed.iter().rposition(|order| order.value > 0.0).map_or(0, |last| last + 1);
    let filling =
        |share: f64| prefix_asking(&listed[..paying], share * stock.items as f64).max(forced);
    let most = rules.cap();
    let (break_point, typical) = (filling(1.0).min(most).max(1), filling(1.25).min(most));
    let is_exact = Scorer::can_be_exact(&listed[..typical], stock, budget);
    if !is_exact {
        let beyond = places.get(filling(2.0).max(forced + 64)).copied().unwrap_or(usize::MAX);
        places.retain(|&place| place < beyond || wanted[place]);
    }
    let selection = Selection::new(&places);
    let (orders, rules) = (at(&places), rules.select(&selection));
    let scorer = if is_exact { Scorer::Exact } else { Scorer::sampled(&orders, budget) };
    let mut random = generator(0, 0);
    let mut numbers = FxHashMap::default();
    let mut class = |order: &Order| {
        let next = numbers.len();
        *numbers.entry(order.quantity).or_insert(next)
    };
    let mut search = IteratedLocalSearch {
        classes: &Vec::from_iter(orders.iter().map(&mut class)),
        keys: &Vec::from_iter(orders.iter().map(|_| random.random())),
        scores: FxHashMap::default(),
        best_score: if forced > 0 { f64::NEG_INFINITY } else { 0.0 },
        evaluator: &Evaluator::new(&orders, &rules, stock, scorer),
        orders: &orders,
        rules: &rules,
        break_point,
        stock,
        bound,
        budget,
    };
    let given = given.iter().filter_map(|place| places.binary_search(place).ok()).collect();
    let offer = match start {
        Start::Hint(_) => {
            let prefix = search.best_prefix();
            search.run(prefix, Some(given))
        }
        Start::Best(_) => {
            let best = search.trial_of(given);
            search.run(best, None)
        }
    };
    let chosen =
        places.iter().copied().zip(offer).filter_map(|(place, sent)| sent.then_some(place));
    (chosen.collect(), search.best_score)
}

impl IteratedLocalSearch<'_> {
    fn run(&mut self, first: Trial, hint: Option<Vec<usize>>) -> Vec<bool> {
        let (start, is_unscored) = (first.offer.clone(), first.score == f64::NEG_INFINITY);
        let mut starts = vec![first];
        if !self.is_over() {
            starts.extend([self.best_that_always_fits(), self.best_among_the_first()]);
            starts.extend(hint.map(|places| self.trial_of(places)));
        }
        starts.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut best = starts[0].clone();
        for start in &starts {
            let improved = self.improve(start.clone());
            if improved.beats(&best) {
                best = improved;
            }
        }
        let start = if is_unscored { start } else { starts.swap_remove(0).offer };
        // A search on a sample overfits it, and may have made the offer worse. So may a search
        // whose start cost too much to score. Both are checked against the start.
        let is_unsure = !self.evaluator.is_exact() || is_unscored;
        let fresh = |offer: &[bool]| self.evaluator.rescore(offer);
        if is_unsure && best.offer != start && fresh(&start) > fresh(&best.offer) {
            return start;
        }
        best.offer
    }

    fn is_over(&mut self) -> bool {
        let exact = self.evaluator.is_exact();
        self.budget.is_spent()
            || exact && shortfall(self.best_score, self.bound) <= self.budget.gap()
    }

    fn trial(&mut self, offer: Vec<bool>) -> Trial {
        self.trials(vec![offer]).swap_remove(0)
    }

    /// Scores, in parallel, those of the `offers` that are new. If there are several, those that
    /// the budget does not reach get −∞.
    fn trials(&mut self, offers: Vec<Vec<bool>>) -> Vec<Trial> {
        let key = |offer: &Vec<bool>| {
            self.budget.spend(work::CALL + offer.len());
            (self.keys.iter().zip(offer))
                .fold(0_u64, |sum, (key, &sent)| sum.wrapping_add(key * u64::from(sent)))
        };
        let keys: Vec<_> = offers.iter().map(key).collect();
        let new =
            keys.iter().zip(&offers).filter(|(key, _)| !self.scores.contains_key(key)).collect();
        let scored = self.budget.side_by_side(new, |(&key, offer), piece| {
            let is_late = offers.len() > 1 && piece.is_spent();
            (!is_late).then(|| (key, self.evaluator.score(offer, piece)))
        });
        self.scores.extend(scored.into_iter().flatten());
        let trial = |(offer, key)| Trial {
            offer,
            score: self.scores.get(key).copied().unwrap_or(f64::NEG_INFINITY),
        };
        let trials: Vec<_> = offers.into_iter().zip(&keys).map(trial).collect();

        self.best_score = trials.iter().map(|trial| trial.score).fold(self.best_score, f64::max);
        self.budget.report(self.best_score.min(self.bound), self.bound);
        trials
    }

    /// The offer to the forced, and to as many of `places` as the cap allows.
    fn trial_of(&mut self, places: impl IntoIterator<Item = usize>) -> Trial {
        let mut offer = vec![false; self.orders.len()];
        let free = places.into_iter().filter(|&place| !self.rules.includes(place));
        free.take(self.rules.slots())
            .chain(self.rules.forced())
            .for_each(|place| offer[place] = true);
        self.trial(offer)
    }

    /// `from`, with the order at `place` added or removed.
    fn flip(&mut self, from: &Trial, place: usize) -> Trial {
        self.flips(from, &[place]).swap_remove(0)
    }

    /// Like [`flip`](Self::flip), for each of the `places`.
    fn flips(&mut self, from: &Trial, places: &[usize]) -> Vec<Trial> {
        let flipped = |&place: &usize| {
            let mut offer = from.offer.clone();
            offer[place] ^= true;
            offer
        };
        self.trials(places.iter().map(flipped).collect())
    }

    /// The better rounding of the relaxation, lengthened or shortened in ever smaller steps.
    fn best_prefix(&mut self) -> Trial {
        let (up, down) =
            (self.trial_of(0..self.break_point), self.trial_of(0..self.break_point - 1));
        let (mut length, mut best) =
            if up.beats(&down) { (self.break_point, up) } else { (self.break_point - 1, down) };
        let mut step = self.break_point.div_ceil(4);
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

    /// The best offer to as many of the highest prices as can be enumerated. On about one short
    /// list in 200, no other start leads to it.
    fn best_among_the_first(&mut self) -> Trial {
        let places = Vec::from_iter(0..self.orders.len().min(exhaustive::MOST));
        let selection = Selection::new(&places);
        let (first, rules) = (&self.orders[..places.len()], self.rules.select(&selection));
        let answer = exhaustive::solve(first, &rules, self.stock, self.budget);
        self.trial_of(answer.expect("they are few enough").chosen)
    }

    /// The best offer that turns nobody away, which is hard to beat if nearly everyone accepts.
    fn best_that_always_fits(&mut self) -> Trial {
        let sure = |(place, order): (usize, &Order)| {
            (
                place,
                Order {
                    value: self.evaluator.recipient(place).net_worth(),
                    probability: 1.0,
                    ..*order
                },
            )
        };
        let taken = self.rules.forced().map(|place| self.orders[place].quantity);
        let items = taken.fold(self.stock.items, u64::saturating_sub);
        let mut ranked: Vec<_> = self.orders.iter().enumerate().map(sure).collect();
        ranked.retain(|&(place, order)| order.value > 0.0 && !self.rules.includes(place));
        sort_by_price(&mut ranked);
        self.budget.spend(work::sort(ranked.len()));
        let (places, orders): (Vec<_>, Vec<_>) = ranked.into_iter().unzip();
        let packed = self
            .budget
            .stage(0.05, |part| knapsack::solve(&orders, items, self.rules.slots(), part.quiet()));
        self.trial_of(packed.chosen.iter().map(|&rank| places[rank]))
    }

    /// Forces each addition or removal in turn and reoptimises the other orders, until none of that
    /// gains. This finds swaps, and exchanges of one order for several.
    fn improve(&mut self, start: Trial) -> Trial {
        let mut best = self.hill_climb(start, None);
        loop {
            let mut moves = self.promising(&best.offer, None);
            let members = (0..self.orders.len())
                .rev()
                .filter(|&place| best.offer[place] && !self.rules.includes(place));
            moves.extend(members);
            let before = best.clone();
            for place in moves {
                if self.is_over() {
                    return best;
                }
                let forced = self.flip(&best, place);
                let improved = self.hill_climb(forced, Some(place));
                if improved.beats(&best) {
                    best = self.hill_climb(improved, None);
                }
            }
            if !best.beats(&before) {
                return best;
            }
        }
    }

    /// Makes additions and removals, the best first, until none gains. `fixed` stays as it is.
    fn hill_climb(&mut self, mut best: Trial, fixed: Option<usize>) -> Trial {
        while !self.is_over() {
            let mut gains = Vec::new();
            for places in self.promising(&best.offer, fixed).chunks(MOVES_AT_ONCE) {
                // Among very many moves, those nearest the break point should not wait for the
                // rest.
                if self.is_over() || gains.len() >= 8 {
                    break;
                }
                let trials = self.flips(&best, places).into_iter().zip(places);
                let better = trials.filter(|(trial, _)| trial.beats(&best));
                gains.extend(better.map(|(trial, &place)| (trial.score, place)));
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

    /// The orders to add or remove, from the break point outward. Within a class, an order is
    /// passed over for one that is better in both value and worth, or for removal, worse in both.
    fn promising(&mut self, offer: &[bool], fixed: Option<usize>) -> Vec<usize> {
        self.budget.spend(2 * work::scan(offer.len()));
        let mut moves = Vec::new();
        let mut scan = |places: &mut dyn Iterator<Item = usize>, sent: bool, sign: f64| {
            let mut best_worths = vec![f64::NEG_INFINITY; offer.len()];
            let is_free = |place: usize| Some(place) != fixed && !self.rules.includes(place);
            for place in places.filter(|&place| offer[place] == sent && is_free(place)) {
                let worth = sign * self.evaluator.recipient(place).net_worth();
                if worth > best_worths[self.classes[place]] {
                    best_worths[self.classes[place]] = worth;
                    moves.push(place);
                }
            }
        };
        scan(&mut (0..offer.len()), false, 1.0);
        scan(&mut (0..offer.len()).rev(), true, -1.0);
        moves.sort_by_key(|place| place.abs_diff(self.break_point));
        moves
    }
}
