//! Putting the steps together, and allowing for all that they overlook.

use super::class::{self, Class, clearing_price, surplus};
use super::draft::{Draft, Raised, TRIMMED};
use super::form::{CUT, Form, Weights};
use super::grow::{Grain, grow};
use super::influence::Influence;
use super::judge::Judge;
use super::limits::Limits;
use super::search::{Menu, search};
use super::survey::Losses;
use super::table::Table;
use super::thin::{Thinned, thin};
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::bulk::{Order, Stock};

/// Posts only prune, and can be coarse by this share of the revenue.
const POST_TOLERANCE: f64 = 0.004;
/// Away from the best offer, these shares of what is lost there are tolerated too.
const OFFER_LEEWAY: f64 = 0.15;
const POST_LEEWAY: f64 = 0.2;
/// No search could finish with more offers to one class.
const MOST_OFFERS: usize = 1000;
/// No more combinations of posts than this are scored at once. They take 20 MB.
const MOST_COMBINATIONS: f64 = 5e6;
/// With a value of more times the revenue, the sums could overflow.
const MOST_VALUE: f64 = 1e200;

/// What stays the same from one round to the next.
pub struct Proof {
    /// Within, money is in units of the [`ceiling`].
    unit: f64,
    limits: Limits,
    form: Form,
    influences: Vec<Influence>,
    losses: Vec<Losses>,
    /// What every round can overlook: acceptances that are not counted, cut tails, and rounding.
    doubt: f64,
}

/// For each class, drafts that stand in for every offer to it.
pub struct Frontiers {
    drafts: Vec<Vec<Raised>>,

    allowances: Allowances,
}

/// The classes take turns, and each must allow for what the others have done.
#[derive(Clone)]
struct Allowances {
    /// The highest so far in each class.
    raises: Vec<f64>,
    doubt: f64,
}

impl Allowances {
    fn add(&mut self, class: usize, drafts: &[Raised], judge: &Judge) {
        self.raises[class] = drafts.iter().map(|one| one.raise).fold(self.raises[class], f64::max);
        self.doubt += judge.doubt;
    }
}

/// How hard a search tries, in shares of the revenue.
#[derive(Clone, Copy)]
pub struct Aim {
    /// Drafts are thinned out where that does no more harm.
    pub tolerance: f64,
    /// A bound that is closer to the known revenue is not sought.
    pub margin: f64,
}

impl Aim {
    /// A search that is cut short has a poor bound. Where very many offers are nearly best, this
    /// one can still finish within the default budget. At a tolerance of 1.5e-3 its raises can
    /// exceed the margin, and at 9e-4 it can fall behind.
    pub const ROUGH: Self = Self { tolerance: 1.2e-3, margin: 0.009 };

    /// The aim that suits frontiers of this `grain`. Their small raises have added up to about
    /// twenty times its tolerance, and below 2e-4 the drafts are too many to search.
    pub fn fine(grain: Grain) -> Self {
        Self { tolerance: (20.0 * grain.tolerance).max(2e-4), margin: 0.0 }
    }
}

/// What a search has found.
pub struct Finding {
    /// No offer earns more.
    pub bound: f64,
    /// About the lowest that the bound of any round could be.
    pub least: f64,
    /// About what a promising offer earns, or 0.
    pub revenue: f64,
}

impl Proof {
    /// Prepares to improve on a `bound` for `orders`, some offer to which is `known` to earn about
    /// so much. There is no proof if it is sure to gain nothing, or the `budget` ends.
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
        let ceiling = ceiling(&limits.classes, stock.items);
        rescale(&mut limits.classes, ceiling)?;
        limits.bound /= ceiling;

        let Limits { classes, most, overflow, .. } = &limits;
        let quantities: Vec<_> = classes.iter().map(|class| class.quantity).collect();
        let table = Table::new(&quantities, limits.shape(), stock, budget)?;
        let influences = budget.side_by_side((0..classes.len()).collect(), |class, piece| {
            Influence::of(class, classes, &table, piece)
        });
        let influences = influences.into_iter().collect::<Option<_>>()?;
        let steps: usize = classes.iter().map(|class| class.orders.len()).sum();
        let doubt = overflow
            + 2.0 * (CUT * classes.len() as f64 + TRIMMED * steps as f64)
            + table.rounding(quantities[0])
            + rounding_allowance(1.0, steps);
        let form = Form::from(table);
        let losses = Losses::survey(classes, most, &form, budget)?;
        Some(Self { unit: bound * ceiling, limits, form, influences, losses, doubt })
    }

    /// Frontiers of this `grain`, if the `budget` lasts. About so much is `known` to be earned.
    pub fn grow(&self, grain: Grain, known: f64, budget: &mut Budget) -> Option<Frontiers> {
        let Self { limits, influences, losses, .. } = self;
        let grain = Grain { tolerance: grain.tolerance * known / self.unit, ..grain };
        let mut allowances = Allowances { raises: vec![0.0; losses.len()], doubt: self.doubt };

        let of_class = |at: usize| {
            let mut judge = Judge::new(&influences[at], &allowances.raises);
            let class = (&limits.classes[at], limits.most[at]);
            let drafts = grow(class, grain, &losses[at], &mut judge, budget)?;
            allowances.add(at, &drafts, &judge);
            Some(drafts)
        };
        let drafts = (0..losses.len()).map(of_class).collect::<Option<_>>()?;
        Some(Frontiers { drafts, allowances })
    }

    /// Searches `frontiers` with some `aim`, if the `budget` lasts.
    pub fn search(
        &self,
        frontiers: &Frontiers,
        aim: Aim,
        known: f64,
        budget: &mut Budget,
    ) -> Option<Finding> {
        let (known, mut allowances) = (known / self.unit, frontiers.allowances.clone());
        let mut thin_all = |lists: &[Vec<Raised>], most: usize, least: f64, leeway: f64| {
            let of_class = |(at, drafts): (usize, &Vec<Raised>)| {
                let tolerance = |mean| known * (least + leeway * self.losses[at].at(mean));
                let mut judge = Judge::new(&self.influences[at], &allowances.raises);
                let Thinned { drafts, mixtures } =
                    thin(drafts, most, tolerance, &mut judge, budget)?;
                allowances.add(at, &drafts, &judge);
                Some((drafts, mixtures))
            };
            lists.iter().enumerate().map(of_class).collect::<Option<(Vec<_>, Vec<_>)>>()
        };
        let (offers, _) = thin_all(&frontiers.drafts, MOST_OFFERS, aim.tolerance, OFFER_LEEWAY)?;
        let most_posts = MOST_COMBINATIONS.powf((offers.len() as f64).recip()) as usize;
        let (posts, mixtures) = thin_all(&offers, most_posts, POST_TOLERANCE, POST_LEEWAY)?;
        let menu = |(at, mixtures): (usize, _)| {
            let weights = |one: &Raised| Weights::new(&one.draft, one.raise, self.limits.most[at]);
            let [offers, posts] =
                [&offers, &posts].map(|all| all[at].iter().map(weights).collect());
            Menu { offers, posts, mixtures }
        };
        let menus: Vec<_> = mixtures.into_iter().enumerate().map(menu).collect();

        // The doubts are shares of the most that can be earned, to which each raise adds.
        let doubt = allowances.doubt * (1.0 + allowances.raises.iter().sum::<f64>());
        let floor = self.limits.bound.max(known * (1.0 + aim.margin.max(budget.gap() / 2.0)));
        let found = search(&self.form, &menus, floor - doubt, budget)?;
        let revenue = found.choices.map_or(0.0, |choices| {
            let best: Vec<_> =
                offers.iter().zip(choices).map(|(all, at)| &*all[at].draft).collect();
            self.revenue(&best, budget) * self.unit
        });
        let [bound, least] =
            [found.bound, known].map(|revenue| self.limits.bound.max(revenue + doubt) * self.unit);
        (found.bound + doubt).is_finite().then_some(Finding { bound, least, revenue })
    }

    /// About what one of the `drafts` of each class earns.
    fn revenue(&self, drafts: &[&Draft], budget: &mut Budget) -> f64 {
        let plain = |(draft, &most): (&&Draft, _)| Weights::new(draft, 0.0, most);
        let offers: Vec<_> = drafts.iter().zip(&self.limits.most).map(plain).collect();
        self.form.revenue(&offers, budget)
    }
}

/// Changes the unit of money to `unit`, unless some value would then be too large to compute with.
fn rescale(classes: &mut [Class], unit: f64) -> Option<()> {
    let mut orders = classes.iter_mut().flat_map(|class| &mut class.orders);
    let is_tame = |order: &mut Order| {
        order.value /= unit;
        order.value < MOST_VALUE
    };
    (unit.is_normal() && orders.all(is_tame)).then_some(())
}

/// A bound on the revenue that holds whoever else is known to accept: the fractional knapsack's.
fn ceiling(classes: &[Class], items: u64) -> f64 {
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
    fn the_bound_allows_for_crowds_overflows_and_the_raises_of_every_class() {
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
        assert!(proof.limits.overflow > 1e-4 && proof.doubt > proof.limits.overflow);

        let grain = Grain { tolerance: 0.01, ..Grain::FIRST };
        let frontiers = proof.grow(grain, 4.3, budget).unwrap();
        for (drafts, &most) in frontiers.drafts.iter().zip(&frontiers.allowances.raises) {
            assert!(most > 0.0 && drafts.iter().all(|one| one.raise <= most));
        }
        let mut crowded = proof;
        crowded.limits.bound = 7.0 / crowded.unit;
        assert!(crowded.search(&frontiers, Aim::ROUGH, 4.3, budget).unwrap().bound > 6.999);
    }

    #[test]
    fn a_value_that_would_overflow_is_left_to_the_other_bounds() {
        let mut orders: Vec<_> = (0..80).map(|rank| order(1e-72, 0.02, 1 + rank % 2)).collect();
        orders.push(order(1e250, 1e-322, 2));
        let (stock, budget) = (Stock { items: 2, rule: Rule::Stop }, &mut Budget::new(1e-9, None));
        assert!(Proof::new(&orders, stock, (1e-72, 3e-72), budget).is_none());
    }
}
