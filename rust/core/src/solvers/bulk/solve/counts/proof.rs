//! Runs the steps of the search by counts, and adds the errors of all of them to the bound.

use super::class::{self, Class, clearing_price, surplus};
use super::dominance::DominanceTest;
use super::form::{CUT, Form, Weights};
use super::grow::{Resolution, grow};
use super::influence::Influence;
use super::limits::Limits;
use super::losses::Losses;
use super::partial::{PartialOffer, TRIMMED, WithBonus};
use super::search::{ClassOffers, search};
use super::table::Table;
use super::thin::{Thinned, thin};
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::bulk::{Order, Stock};

/// Coarse offers are used only for pruning, so their tolerance is this large share of the revenue.
const COARSE_TOLERANCE: f64 = 0.004;
/// Away from the best offer, the tolerances grow by these shares of the revenue that is lost there.
const OFFER_LOSS_SHARE: f64 = 0.15;
const COARSE_LOSS_SHARE: f64 = 0.2;
/// No search could finish with more offers to one class.
const MOST_OFFERS: usize = 1000;
/// No more combinations of coarse offers than this are scored at once. They take 20 MB.
const MOST_COMBINATIONS: f64 = 5e6;
/// With a value of more than this many times the revenue, the sums could overflow.
const MOST_VALUE: f64 = 1e200;

/// What stays the same from one round to the next.
pub struct Proof {
    /// All other amounts of money here are in this unit, which is the [`knapsack_bound`].
    unit: f64,
    limits: Limits,
    form: Form,
    influences: Vec<Influence>,
    losses: Vec<Losses>,
    /// A bound on the errors that all rounds share: acceptances that are not counted, cut tails,
    /// and rounding.
    error_bound: f64,
}

/// For each class, partial offers that dominate every offer to it.
pub struct Frontiers {
    partials: Vec<Vec<WithBonus>>,
    allowances: Allowances,
}

/// The classes are processed in turn, and each must allow for the bonuses of the others.
#[derive(Clone)]
struct Allowances {
    /// The highest bonus so far in each class.
    bonuses: Vec<f64>,
    error_bound: f64,
}

impl Allowances {
    fn add(&mut self, class: usize, partials: &[WithBonus], dominance: &DominanceTest) {
        self.bonuses[class] =
            partials.iter().map(|one| one.bonus).fold(self.bonuses[class], f64::max);
        self.error_bound += dominance.error_bound;
    }
}

/// The precision of a search, in shares of the revenue.
#[derive(Clone, Copy)]
pub struct Precision {
    /// A partial offer is dropped if that is estimated to increase the bound by no more than this.
    pub tolerance: f64,
    /// A bound that is closer to the known revenue is not sought.
    pub margin: f64,
}

impl Precision {
    /// A search that is cut short has a poor bound. Where very many offers are nearly best, one
    /// with this precision can still finish within the default budget. At a tolerance of 1.5e-3 its
    /// bonuses can exceed the margin, and at 9e-4 it can run out of budget.
    pub const ROUGH: Self = Self { tolerance: 1.2e-3, margin: 0.009 };

    /// The precision that suits frontiers of this `resolution`. Their small bonuses have added up
    /// to about twenty times its tolerance, and below 2e-4 there are too many offers to search.
    pub fn fine(resolution: Resolution) -> Self {
        Self { tolerance: (20.0 * resolution.tolerance).max(2e-4), margin: 0.0 }
    }
}

/// What a search has found.
pub struct RoundResult {
    /// No offer earns more.
    pub bound: f64,
    /// About the lowest that the bound of any round could be.
    pub least: f64,
    /// About what a promising offer earns, and the places of its members.
    pub offer: Option<(f64, Vec<usize>)>,
}

impl Proof {
    /// Prepares to improve on a `bound` for `orders`, where the best known offer earns about
    /// `known`. Returns `None` if the proof is sure to gain nothing, or the `budget` ends.
    pub fn new(
        orders: &[Order],
        stock: Stock,
        (known, bound): (f64, f64),
        budget: &mut Budget,
    ) -> Option<Self> {
        budget.spend(work::sort(orders.len()));
        if known <= 0.0 || known >= bound || budget.is_spent() {
            return None;
        }
        let mut classes = class::split(orders, stock.items)?;
        rescale(&mut classes, bound)?;
        let mut limits = Limits::new(&classes, stock, known / bound, budget)?;
        let knapsack_bound = knapsack_bound(&limits.classes, stock.items);
        rescale(&mut limits.classes, knapsack_bound)?;
        limits.bound /= knapsack_bound;

        let Limits { classes, most, overflow, .. } = &limits;
        let quantities: Vec<_> = classes.iter().map(|class| class.quantity).collect();
        let table = Table::new(&quantities, limits.shape(), stock, budget)?;
        let influences = budget.side_by_side((0..classes.len()).collect(), |class, piece| {
            Influence::of(class, classes, &table, piece)
        });
        let influences = influences.into_iter().collect::<Option<_>>()?;
        let steps: usize = classes.iter().map(|class| class.orders.len()).sum();
        let error_bound = overflow
            + 2.0 * (CUT * classes.len() as f64 + TRIMMED * steps as f64)
            + table.rounding(quantities[0])
            + rounding_allowance(1.0, steps);
        let form = Form::from(table);
        let losses = Losses::estimate(classes, most, &form, budget)?;
        Some(Self { unit: bound * knapsack_bound, limits, form, influences, losses, error_bound })
    }

    /// Builds frontiers of this `resolution`, if the `budget` lasts. The best known offer earns
    /// about `known`.
    pub fn grow(
        &self,
        resolution: Resolution,
        known: f64,
        budget: &mut Budget,
    ) -> Option<Frontiers> {
        let Self { limits, influences, losses, .. } = self;
        let resolution =
            Resolution { tolerance: resolution.tolerance * known / self.unit, ..resolution };
        let mut allowances =
            Allowances { bonuses: vec![0.0; losses.len()], error_bound: self.error_bound };
        let of_class = |at: usize| {
            let mut dominance = DominanceTest::new(&influences[at], &allowances.bonuses);
            let class = (&limits.classes[at], limits.most[at]);
            let partials = grow(class, resolution, &losses[at], &mut dominance, budget)?;
            allowances.add(at, &partials, &dominance);
            Some(partials)
        };
        let partials = (0..losses.len()).map(of_class).collect::<Option<_>>()?;
        Some(Frontiers { partials, allowances })
    }

    /// Searches `frontiers` with this `precision`, if the `budget` lasts.
    pub fn search(
        &self,
        frontiers: &Frontiers,
        precision: Precision,
        known: f64,
        budget: &mut Budget,
    ) -> Option<RoundResult> {
        let (known, mut allowances) = (known / self.unit, frontiers.allowances.clone());
        let mut thin_all = |lists: &[Vec<WithBonus>], most: usize, least: f64, loss_share: f64| {
            let of_class = |(at, partials): (usize, &Vec<WithBonus>)| {
                let tolerance = |mean| known * (least + loss_share * self.losses[at].at(mean));
                let mut dominance = DominanceTest::new(&self.influences[at], &allowances.bonuses);
                let Thinned { partials, mixtures } =
                    thin(partials, most, tolerance, &mut dominance, budget)?;
                allowances.add(at, &partials, &dominance);
                Some((partials, mixtures))
            };
            lists.iter().enumerate().map(of_class).collect::<Option<(Vec<_>, Vec<_>)>>()
        };
        let (offers, _) =
            thin_all(&frontiers.partials, MOST_OFFERS, precision.tolerance, OFFER_LOSS_SHARE)?;
        let most_coarse = MOST_COMBINATIONS.powf((offers.len() as f64).recip()) as usize;
        let (coarse_offers, mixtures) =
            thin_all(&offers, most_coarse, COARSE_TOLERANCE, COARSE_LOSS_SHARE)?;
        let class_offers = |(at, mixtures): (usize, _)| {
            let weights =
                |one: &WithBonus| Weights::new(&one.partial, one.bonus, self.limits.most[at]);
            let [offers, coarse_offers] =
                [&offers, &coarse_offers].map(|all| all[at].iter().map(weights).collect());
            ClassOffers { offers, coarse_offers, mixtures }
        };
        let all_offers: Vec<_> = mixtures.into_iter().enumerate().map(class_offers).collect();

        // The error bounds are shares of the most that can be earned, to which each bonus adds.
        let error_bound = allowances.error_bound * (1.0 + allowances.bonuses.iter().sum::<f64>());
        let threshold =
            self.limits.bound.max(known * (1.0 + precision.margin.max(budget.gap() / 2.0)));
        let found = search(&self.form, &all_offers, threshold - error_bound, budget)?;
        let offer = found.choices.map(|choices| {
            let best: Vec<_> =
                offers.iter().zip(choices).map(|(all, at)| &*all[at].partial).collect();
            let places = best.iter().flat_map(|partial| partial.members.iter().copied());
            (self.revenue(&best, budget) * self.unit, places.collect())
        });
        let [bound, least] = [found.bound, known]
            .map(|revenue| self.limits.bound.max(revenue + error_bound) * self.unit);
        (found.bound + error_bound).is_finite().then_some(RoundResult { bound, least, offer })
    }

    /// About what one of the `partials` of each class earns.
    fn revenue(&self, partials: &[&PartialOffer], budget: &mut Budget) -> f64 {
        let plain = |(partial, &most): (&&PartialOffer, _)| Weights::new(partial, 0.0, most);
        let offers: Vec<_> = partials.iter().zip(&self.limits.most).map(plain).collect();
        self.form.revenue(&offers, budget)
    }
}

/// Changes the unit of money to `unit`, unless some value would then be too large to compute with.
fn rescale(classes: &mut [Class], unit: f64) -> Option<()> {
    let mut orders = classes.iter_mut().flat_map(|class| &mut class.orders);
    let is_safe = |order: &mut Order| {
        order.value /= unit;
        order.value < MOST_VALUE
    };
    (unit.is_normal() && orders.all(is_safe)).then_some(())
}

/// A bound on the revenue that holds whoever else is known to accept: the fractional knapsack's.
fn knapsack_bound(classes: &[Class], items: u64) -> f64 {
    let price = clearing_price(classes, &vec![1.0; classes.len()], items as f64);
    price * items as f64 + classes.iter().map(|class| surplus(class, price)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solvers::bulk::Rule;

    fn order(value: f64, probability: f64, quantity: u64) -> Order {
        Order { value, probability, quantity }
    }

    #[test]
    fn the_bound_allows_for_large_masses_overflows_and_the_bonuses_of_every_class() {
        let falling = |rank: u64| {
            let quantity = 1 + rank % 2;
            order(
                quantity as f64 * 0.99_f64.powf(rank as f64),
                0.1 + 0.1 * (rank % 7) as f64,
                quantity,
            )
        };
        let (orders, stock) =
            ((0..200).map(falling).collect::<Vec<_>>(), Stock { items: 5, rule: Rule::Stop });
        let budget = &mut Budget::new(1e-9, None);
        let proof = Proof::new(&orders, stock, (4.3, 5.0), budget).unwrap();
        assert!(proof.limits.overflow > 1e-4 && proof.error_bound > proof.limits.overflow);

        let resolution = Resolution { tolerance: 0.01, ..Resolution::FIRST };
        let frontiers = proof.grow(resolution, 4.3, budget).unwrap();
        for (partials, &most) in frontiers.partials.iter().zip(&frontiers.allowances.bonuses) {
            assert!(most > 0.0 && partials.iter().all(|one| one.bonus <= most));
        }
        let mut weakened = proof;
        weakened.limits.bound = 7.0 / weakened.unit;
        assert!(weakened.search(&frontiers, Precision::ROUGH, 4.3, budget).unwrap().bound > 6.999);
    }

    #[test]
    fn a_value_that_would_overflow_is_left_to_the_other_bounds() {
        let mut orders: Vec<_> = (0..80).map(|rank| order(1e-72, 0.02, 1 + rank % 2)).collect();
        orders.push(order(1e250, 1e-322, 2));
        let (stock, budget) = (Stock { items: 2, rule: Rule::Stop }, &mut Budget::new(1e-9, None));
        assert!(Proof::new(&orders, stock, (1e-72, 3e-72), budget).is_none());
    }
}
