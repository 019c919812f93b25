//! The revenues of many offers to one list, from totals that the offers can share.
//!
//! The formula is that of the [`integral`]. Its integrand at each node is a sum over the offer,
//! divided by a product. And W(k) for k < m follows by Newton's identities from the *power sums* of
//! the odds o = p/(1 − p), which are Σ oʲ and Σ v oʲ. So all that depends on the offer is a few
//! [totals](Subsets) of numbers that are worked out once for each customer.

use std::array::from_fn;
use std::sync::{LazyLock, OnceLock};

use super::integral::{self, MOST_ITEMS};
use super::quadrature::gauss_legendre;
use super::tally::FEW;
use crate::kernel::masked::{STRIP, Strip, Subsets};
use crate::kernel::vectorise;
use crate::run::parallel;

/// Fewer offers do not pay for the tables, and sparser ones are quicker to walk.
const FEWEST_OFFERS: usize = 32;
const SPARSE: f64 = 0.03;
/// The strips of a longer list would not stay in the cache.
const LONGEST: usize = 1 << 14;
/// The offers of one task. Each task makes its own tables, which cost as much as about 60 offers. A
/// power of two would put all the marks of one offer in the same set of the cache.
const TASK: usize = 500;
/// Newton's identities alternate in sign. They are trusted if, with every sign positive, the
/// chances of fewer than m acceptances would add up to no more than this.
const MOST_MAGNIFIED: f64 = 2.0;

/// This many offers go through those identities at once, one in each vector lane.
const AT_ONCE: usize = 8;

type Lanes = [f64; AT_ONCE];

/// The times and weights of rules with one to three strips of nodes.
static RULES: LazyLock<[Vec<(f64, f64)>; 3]> =
    LazyLock::new(|| [1, 2, 3].map(|strips| gauss_legendre(strips * STRIP)));

/// Whether this many `offers` to a list of this `length` may be worth evaluating together.
pub fn suit(offers: usize, length: usize, items: usize) -> bool {
    offers >= FEWEST_OFFERS
        && (FEW + 1..=LONGEST).contains(&length)
        && (1..=MOST_ITEMS).contains(&items)
}

/// The revenue for each of the `masks`, which lie end to end, where this route is exact to
/// rounding.
pub fn revenues(
    values: &[f64],
    probabilities: &[f64],
    masks: &[u8],
    items: usize,
) -> Vec<Option<f64>> {
    let list = List { values, probabilities };
    let tasks: Vec<_> = masks.chunks(TASK * values.len()).collect();
    let powers = list.power_strips(items);
    let rules: [OnceLock<Vec<_>>; 3] = Default::default();
    let together = |masks: &[u8]| {
        let subsets = Subsets::new(masks, values.len());
        (subsets.density() >= SPARSE).then_some(())?;
        let wanted = (1..=2 * items).rev().step_by(STRIP);
        let sums: Vec<_> = powers.iter().zip(wanted).map(|(all, n)| subsets.sums(all, n)).collect();
        let shortages = Shortage::of_each(&sums, items);
        let most = shortages.iter().flatten().map(|one| one.mean).reduce(f64::max)?;
        let size = integral::nodes_needed(most).div_ceil(STRIP) - 1;
        let rule = rules.get(size)?.get_or_init(|| {
            RULES[size].chunks(STRIP).map(|nodes| Nodes::new(&list, nodes)).collect()
        });
        let mut means = vec![0.0; shortages.len()];
        rule.iter().for_each(|nodes| nodes.integrate(&subsets, &mut means));
        let revenue = |(mean, shortage): (f64, Option<Shortage>)| {
            Some(items as f64 * mean - shortage?.excess).filter(|net| net.is_finite())
        };
        Some(means.into_iter().zip(shortages).map(revenue).collect())
    };
    let task = |at: usize| {
        together(tasks[at]).unwrap_or_else(|| vec![None; tasks[at].len() / values.len()])
    };
    parallel::map(tasks.len(), task).concat()
}

#[derive(Clone, Copy)]
struct List<'a> {
    values: &'a [f64],
    probabilities: &'a [f64],
}

impl List<'_> {
    /// The value and the probability of each customer.
    fn each(&self) -> impl Iterator<Item = (f64, f64)> {
        self.values.iter().copied().zip(self.probabilities.iter().copied())
    }

    /// Each customer's p and log(1 − p), then oʲ and v oʲ for j from 1 to below `items`.
    fn power_strips(&self, items: usize) -> Vec<Vec<Strip>> {
        let mut strips =
            vec![vec![Strip::default(); self.values.len()]; (2 * items).div_ceil(STRIP)];
        for (index, (v, p)) in self.each().enumerate() {
            let (mut pair, mut power, odds) = ([p, (-p).ln_1p()], 1.0, p / (1.0 - p));
            for at in (0..2 * items).step_by(2) {
                strips[at / STRIP][index].0[at % STRIP..][..2].copy_from_slice(&pair);
                power *= odds;
                pair = [power, v * power];
            }
        }
        strips
    }
}

/// An offer's correction for the outcomes in which fewer than m accept.
#[derive(Clone, Copy)]
struct Shortage {
    /// The mean number who accept.
    mean: f64,
    /// Σ W(k) (m/k − 1).
    excess: f64,
}

impl Shortage {
    /// For each offer, from its `sums` of the [power strips](List::power_strips), unless digits
    /// would be lost.
    fn of_each(sums: &[Vec<Strip>], items: usize) -> Vec<Option<Self>> {
        let offers = sums[0].len();
        let mut all = Vec::with_capacity(offers + AT_ONCE);
        let mut columns = [[0.0; AT_ONCE]; 2 * MOST_ITEMS];
        for first in (0..offers).step_by(AT_ONCE) {
            for (at, column) in columns[..2 * items].iter_mut().enumerate() {
                let some = &sums[at / STRIP][first..];
                column.iter_mut().zip(some).for_each(|(sum, strip)| *sum = strip.0[at % STRIP]);
            }
            let [excess, size] = newton(&columns, items);
            all.extend((0..AT_ONCE).map(|lane| {
                let (mean, nobody) = (columns[0][lane], columns[1][lane].exp());
                let is_stable = nobody.is_normal() && nobody * size[lane] <= MOST_MAGNIFIED;
                (integral::suits(mean, items) && is_stable)
                    .then_some(Self { mean, excess: nobody * excess[lane] })
            }));
        }
        all.truncate(offers);
        all
    }
}

/// Over the counts below m, and divided by P(0): Σ W(k) (m/k − 1), and what Σ P(k) would be if no
/// terms cancelled.
fn newton(sums: &[Lanes; 2 * MOST_ITEMS], items: usize) -> [Lanes; 2] {
    vectorise(
        #[inline(always)]
        || {
            let [mut ratios, mut sizes] = [[[1.0; AT_ONCE]; MOST_ITEMS]; 2];
            let (mut excess, mut all_sizes) = ([0.0; AT_ONCE], sizes[0]);
            for count in 1..items {
                let [mut ratio, mut size, mut accepted_values] = [[0.0; AT_ONCE]; 3];
                for power in (1..=count).rev() {
                    let (plain, valued, rest) =
                        (sums[2 * power], sums[2 * power + 1], count - power);
                    for lane in 0..AT_ONCE {
                        ratio[lane] = plain[lane] * ratios[rest][lane] - ratio[lane];
                        accepted_values[lane] =
                            valued[lane] * ratios[rest][lane] - accepted_values[lane];
                        size[lane] += plain[lane] * sizes[rest][lane];
                    }
                }
                let each = (count as f64).recip();
                for lane in 0..AT_ONCE {
                    ratios[count][lane] = ratio[lane] * each;
                    sizes[count][lane] = size[lane] * each;
                    all_sizes[lane] += size[lane] * each;
                    excess[lane] += accepted_values[lane] * (items - count) as f64 * each;
                }
            }
            [excess, all_sizes]
        },
    )
}

/// One strip of the nodes of a rule. Each customer has p t/(1 − p t) and v p/(1 − p t) at each.
struct Nodes {
    weights: [f64; STRIP],
    odds: Vec<Strip>,
    rates: Vec<Strip>,
}

impl Nodes {
    fn new(list: &List, nodes: &[(f64, f64)]) -> Self {
        let times: [_; STRIP] = from_fn(|at| nodes[at].0);
        let strips = |(v, p): (f64, f64)| {
            let hazards = times.map(|time| p / (1.0 - p * time));
            (Strip(from_fn(|at| hazards[at] * times[at])), Strip(hazards.map(|hazard| v * hazard)))
        };
        let (odds, rates) = vectorise(
            #[inline(always)]
            || list.each().map(strips).unzip(),
        );
        Self { weights: from_fn(|at| nodes[at].1), odds, rates }
    }

    /// Adds these nodes' part of E[v(R)/N] to the `means` of the `subsets`.
    fn integrate(&self, subsets: &Subsets, means: &mut [f64]) {
        let (odds, rates) = (subsets.compounded(&self.odds), subsets.sums(&self.rates, STRIP));
        vectorise(
            #[inline(always)]
            || {
                for ((mean, odds), rates) in means.iter_mut().zip(&odds).zip(&rates) {
                    let mut sums = [0.0; AT_ONCE];
                    for start in (0..STRIP).step_by(AT_ONCE) {
                        for (sum, at) in sums.iter_mut().zip(start..) {
                            *sum += self.weights[at] * rates.0[at] / (1.0 + odds.0[at]);
                        }
                    }
                    *mean += sums.iter().sum::<f64>();
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::evaluate::{Tally, generator};
    use crate::kernel::on_every_path;
    use crate::model::{Offer, Offered};
    use crate::testing::{self, assert_close};

    #[test]
    fn each_offer_that_is_taken_on_matches_its_own_tables() {
        on_every_path(|| {
            let mut taken_on = 0;
            for (seed, (customers, _)) in testing::sales(90, 1200).enumerate() {
                let ([values, probabilities], offers) = (testing::columns(&customers), 7);
                let (mut random, items) = (generator(5, seed as u64), 1 + seed % MOST_ITEMS);
                let share = |at: usize| (1 + at / values.len()) as f64 / offers as f64;
                let draw = |at| u8::from(random.random::<f64>() < share(at)) << (at % 8);
                let masks: Vec<_> = (0..offers * values.len()).map(draw).collect();
                let found = revenues(&values, &probabilities, &masks, items);
                for (revenue, mask) in found.into_iter().zip(masks.chunks(values.len())) {
                    let Some(revenue) = revenue else { continue };
                    let (values, probabilities, offer) =
                        (&values, &probabilities, Offer::Mask(mask));
                    let tally = Tally::of(&Offered { values, probabilities, offer });
                    assert_close(revenue, tally.revenue(items), 1e-14);
                    taken_on += 1;
                }
            }
            assert!(taken_on > 100, "{taken_on}");
        });
    }
}
