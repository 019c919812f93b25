//! The candidates in order of value, sorted lazily: only as far down as they are needed.

use std::cmp::Ordering;

use super::sum::total;
use super::{Customer, Margin, Sale};
use crate::kernel::vectorise;
use crate::run::{Budget, parallel, work};

/// The fewest candidates worth a pass over the whole list.
const FIRST_BATCH: usize = 256;
/// The most that are sorted between two checks of the budget.
const LARGEST_BATCH: usize = 1 << 20;
const CHUNK: usize = 1 << 16;
/// Sorting the length of the list divided by this takes about as long as one pass over the list and
/// its sample.
const PASS_TO_SORT_RATIO: usize = 32;
/// With at least this many items, a sample says how far the first pass should sort.
const LARGE_STOCK: usize = 64;
/// That sample takes less time than a pass if its stride and its size keep to these limits.
const LEAST_STRIDE: usize = 128;
const LARGEST_SAMPLE: usize = 8192;

/// A customer, with the cost of their offer and their position in the caller's list.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Candidate {
    pub value: f64,
    pub probability: f64,
    pub cost: f64,
    pub position: usize,
}

impl From<Candidate> for Customer {
    #[inline]
    fn from(Candidate { value, probability, .. }: Candidate) -> Self {
        Self { value, probability }
    }
}

impl Candidate {
    #[inline]
    pub fn at(sale: &Sale, position: usize) -> Self {
        let (value, probability) = (sale.values[position], sale.probabilities[position]);
        // Adding zero turns −0 into 0, which the total order would tell apart.
        Self {
            value: value + 0.0,
            probability,
            cost: sale.rules.offer_cost.at(position) + 0.0,
            position,
        }
    }

    /// Higher value first, then higher probability, lower cost and earlier position.
    #[inline]
    pub fn rank(&self, other: &Self) -> Ordering {
        (other.value.total_cmp(&self.value))
            .then_with(|| other.probability.total_cmp(&self.probability))
            .then_with(|| self.cost.total_cmp(&other.cost))
            .then_with(|| self.position.cmp(&other.position))
    }

    /// The change in net revenue from joining a set with this `margin`.
    #[inline]
    pub fn gain(self, margin: Margin) -> f64 {
        margin.gain(self.into()) - self.cost
    }

    /// p (v − price): the expected value above a price.
    #[inline]
    pub fn surplus(self, price: f64) -> f64 {
        self.probability * (self.value - price)
    }

    /// Whether an offer could pay for itself, in any set whose bid price is `floor` or more.
    #[inline]
    pub fn could_pay(self, floor: f64) -> bool {
        self.value > floor && (self.cost == 0.0 || self.surplus(floor) > self.cost)
    }

    /// p (1 − p).
    #[inline]
    pub fn variance(self) -> f64 {
        self.probability * (1.0 - self.probability)
    }

    /// Whether this candidate does at least as well as one who ranks `later`, in any set whose
    /// bid price is `floor` or more.
    #[inline]
    pub fn dominates(self, later: &Self, floor: f64) -> bool {
        self.surplus(floor) >= later.surplus(floor) && self.cost <= later.cost
    }

    /// Whether the two differ only in their position.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        *self == Self { position: self.position, ..*other }
    }
}

/// Puts `candidates` in order of rank. Values alone are compared first, which needs no branch.
pub fn sort(candidates: &mut [Candidate]) {
    parallel::sort_by(candidates, &|a, b| b.value.total_cmp(&a.value));
    for tied in candidates.chunk_by_mut(|a, b| a.value == b.value).filter(|run| run.len() > 1) {
        parallel::sort_by(tied, &Candidate::rank);
    }
}

/// The total cost of the offers to `members`.
pub fn cost_of(members: &[Candidate]) -> f64 {
    total(members.iter().map(|one| one.cost))
}

/// The members of a `ranked` list at `indices`. Among identical customers, the earliest are taken
/// in place of later ones.
pub fn pick(ranked: &[Candidate], indices: impl IntoIterator<Item = usize>) -> Vec<Candidate> {
    let mut indices: Vec<_> = indices.into_iter().collect();
    indices.sort_unstable();
    let mut next_free = 0;
    let earliest = |index: usize| {
        let skipped = &ranked[next_free..index];
        next_free += skipped.partition_point(|other| !other.is_twin_of(&ranked[index])) + 1;
        ranked[next_free - 1]
    };
    indices.into_iter().map(earliest).collect()
}

/// Those who are neither forced nor excluded, and whose offer could pay for itself.
pub struct Ranking<'a> {
    sale: Sale<'a>,
    /// No set's bid price is lower than this.
    lowest_price: f64,
    sorted: Vec<Candidate>,
    complete: bool,
}

impl<'a> Ranking<'a> {
    pub fn new(sale: Sale<'a>, lowest_price: f64) -> Self {
        Self { sale, lowest_price, sorted: Vec::new(), complete: false }
    }

    /// The candidates that are in order so far.
    pub fn sorted(&self) -> &[Candidate] {
        &self.sorted
    }

    /// Whether [`sorted`](Self::sorted) holds every candidate.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// The first `count` candidates, or all if there are fewer.
    pub fn top(&mut self, count: usize) -> &[Candidate] {
        if count > self.sorted.len() && !self.complete {
            // Sorting more than is asked for saves passes, but only while those cost more than the
            // sorting.
            let sorted = self.sorted.len();
            let ample =
                (3 * sorted).min(self.sale.values.len() / PASS_TO_SORT_RATIO).max(sorted / 4);
            self.extend(count.max(sorted + ample));
        }
        &self.sorted[..count.min(self.sorted.len())]
    }

    /// The candidate of this rank, from 0.
    #[inline]
    pub fn get(&mut self, rank: usize) -> Option<Candidate> {
        self.sorted.get(rank).copied().or_else(|| self.top(rank + 1).get(rank).copied())
    }

    /// Sorts the next batch, and spends the work from the `budget`. Returns false if all are sorted
    /// already or the budget is spent.
    pub fn advance(&mut self, budget: &mut Budget) -> bool {
        let before = self.sorted.len();
        if self.complete || budget.is_spent() {
            return false;
        }
        self.extend(before + (3 * before).clamp(1, LARGEST_BATCH));
        budget.spend(self.sale.values.len() + work::sort(self.sorted.len() - before));
        true
    }

    /// The ranks of `members`, who are in order, if the budget allows sorting that far.
    pub fn ranks_of(&mut self, members: &[Candidate], budget: &mut Budget) -> Option<Vec<usize>> {
        let is_sorted =
            |sorted: &[Candidate], one| sorted.last().is_some_and(|last| last.rank(one).is_ge());
        while members.last().is_some_and(|last| !is_sorted(&self.sorted, last)) {
            self.advance(budget).then_some(())?;
        }
        let mut ranked = self.sorted.iter().enumerate();
        let rank = |one: &Candidate| Some(ranked.find(|other| other.1.position == one.position)?.0);
        members.iter().map(rank).collect()
    }

    /// The customer at `position`, if they are a candidate.
    #[inline(always)]
    pub fn candidate(&self, position: usize) -> Option<Candidate> {
        Some(Candidate::at(&self.sale, position)).filter(|&one| self.admits(one, None))
    }

    /// The candidates among one customer in every `stride`. The offset within each stride wanders,
    /// so that a period in the list does no harm.
    pub fn sample(&self, stride: usize) -> Vec<Candidate> {
        let position =
            |step: usize| step * stride + step.wrapping_mul(0x9E37_79B1) % 65_521 * stride / 65_521;
        (0..self.sale.values.len() / stride).filter_map(|at| self.candidate(position(at))).collect()
    }

    /// The candidates after the first `skip`, which are in order already, that pass `test`. They
    /// come in the caller's order.
    pub fn filter(&self, skip: usize, test: impl Fn(Candidate) -> bool + Sync) -> Vec<Candidate> {
        let mut passed = Vec::new();
        gather(&self.sale, &self.passing(skip, f64::NEG_INFINITY, test), &mut passed);
        passed
    }

    /// The positions of the candidates that [`filter`](Self::filter) would return. Nobody with a
    /// value below `least` may pass the `test`.
    fn passing(
        &self,
        skip: usize,
        least: f64,
        test: impl Fn(Candidate) -> bool + Sync,
    ) -> Vec<usize> {
        let last = skip.checked_sub(1).map(|rank| self.sorted[rank]);
        let (values, most) = (self.sale.values, last.map_or(f64::INFINITY, |last| last.value));
        let size = parallel::even_stretch(values.len(), CHUNK);
        let stretch = |number: usize| {
            let stretch = &values[number * size..values.len().min((number + 1) * size)];
            let mut passed = Vec::with_capacity(stretch.len().min(FIRST_BATCH));
            vectorise(
                #[inline(always)]
                || {
                    for (some, start) in stretch.chunks(64).zip((number * size..).step_by(64)) {
                        // The values alone rule out most, a vector at a time.
                        let mark = |(at, &v)| u64::from((least <= v) & (v <= most)) << at;
                        let mut marks = some.iter().enumerate().map(mark).fold(0_u64, |a, b| a | b);
                        while marks != 0 {
                            let position = start + marks.trailing_zeros() as usize;
                            let one = Candidate::at(&self.sale, position);
                            if test(one) && self.admits(one, last) {
                                passed.push(position);
                            }
                            marks &= marks - 1;
                        }
                    }
                },
            );
            passed
        };
        match values.len().div_ceil(size) {
            1 => stretch(0),
            count => parallel::map(count, stretch).concat(),
        }
    }

    /// Whether `one` is a candidate who ranks after `last`.
    #[inline(always)]
    fn admits(&self, one: Candidate, last: Option<Candidate>) -> bool {
        one.probability > 0.0
            && one.could_pay(self.lowest_price)
            && !self.sale.rules.includes(one.position)
            && !self.sale.rules.excludes(one.position)
            && last.is_none_or(|last| last.rank(&one).is_lt())
    }

    /// Puts at least the first `count` candidates in order, in one pass over the list.
    fn extend(&mut self, count: usize) {
        let size = self.sale.values.len();
        // A smaller batch would need a large sample, and save little beside the pass.
        let wanted = (count - self.sorted.len()).max(FIRST_BATCH).max(size / 256);
        let (done, cut) = (self.sorted.len(), self.estimate_cut(wanted));
        let positions = match cut {
            Some(cut) => self.passing(done, cut.value, |one| one.rank(&cut).is_le()),
            None => self.passing(done, f64::NEG_INFINITY, |_| true),
        };
        self.complete = cut.is_none();
        gather(&self.sale, &positions, &mut self.sorted);
        sort(&mut self.sorted[done..]);
        if self.sorted.len() < count && !self.complete {
            self.extend(count + wanted);
        }
    }

    /// A candidate about `wanted` places further down, or a few more, judging by a sample. There
    /// is none if the list may end before that. The first cut also leaves enough to sell the stock.
    fn estimate_cut(&self, wanted: usize) -> Option<Candidate> {
        const PLACE: usize = 40;
        let size = self.sale.values.len();
        if wanted >= size / 2 {
            return None;
        }
        if self.sorted.is_empty() && self.sale.items >= LARGE_STOCK {
            let stride = LEAST_STRIDE.max(size / LARGEST_SAMPLE);
            let mut sample = self.sample(stride);
            sort(&mut sample);
            // Three standard deviations are added twice: few plans overbook by more, and the sample
            // seldom errs by more.
            let ample = |amount: f64| amount + 3.0 * amount.sqrt();
            let mut left = ample(self.sale.items as f64) / stride as f64;
            let sells_out = |one: &Candidate| {
                left -= one.probability;
                left <= 0.0
            };
            let place = ample(sample.iter().position(sells_out).unwrap_or(size) as f64) as usize;
            if place * stride > wanted {
                return sample.get(place).copied();
            }
        }
        let mut sample = self.sample(wanted * 5 / 4 / PLACE);
        sample.retain(|one| self.sorted.last().is_none_or(|last| last.rank(one).is_lt()));
        (sample.len() > PLACE).then(|| *sample.select_nth_unstable_by(PLACE, Candidate::rank).1)
    }
}

/// Adds the customers at `positions` to `list`.
fn gather(sale: &Sale, positions: &[usize], list: &mut Vec<Candidate>) {
    parallel::extend(list, positions.len(), |index| Candidate::at(sale, positions[index]));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn the_lazy_order_is_the_full_order() {
        for (seed, (customers, items)) in testing::sales(22, 20_000).enumerate() {
            let items = items * [1, 100, 1000][seed % 3];
            let [values, probabilities] = testing::columns(&customers);
            let sale = Sale::new(&values, &probabilities, items);
            let mut expected: Vec<_> =
                (0..values.len()).map(|at| Candidate::at(&sale, at)).collect();
            expected.sort_by(Candidate::rank);
            let mut ranking = Ranking::new(sale, 0.0);
            assert_eq!((0..).map_while(|rank| ranking.get(rank)).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn equal_customers_are_picked_in_order() {
        let one = |(position, value)| Candidate { value, probability: 0.5, cost: 0.0, position };
        let ranked: Vec<_> =
            [3.0, 2.0, 2.0, 2.0, 1.0, 1.0].into_iter().enumerate().map(one).collect();
        assert_eq!(pick(&ranked, [5, 3, 2]), [ranked[1], ranked[2], ranked[4]]);
    }
}
