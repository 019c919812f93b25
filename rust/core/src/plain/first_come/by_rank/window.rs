//! How far below the bid price a member of an optimum can be.
//!
//! A member can have a value below the bid price of the whole plan, because that price counts the
//! member too, and they only have to beat the price of the *others*. One customer moves the price
//! only so far, in proportion to their probability. The [`Window`] and the [`DeficitLimit`] are two
//! limits on that distance (Lemmas 5 and 6). A candidate who fails either is out.
//!
//! Throughout, m is the number of items, and a customer has value v and probability p.

use crate::evaluate::Tally;
use crate::model::ranking::Candidate;
use crate::model::sum::total;

/// An upper bound on the error in a chance from rounding and trimmed tails.
const SLACK: f64 = 1e-12;
/// Each h that is tried is this share of the last. The width changes little between two such.
const STEP: f64 = 0.85;
/// v̄ covers the members' values at a count this many standard deviations above its mean. Higher
/// counts are too rare for their [`overflow`] to widen the window much.
const DEVIATIONS: f64 = 2.0;

/// With no cap, no cost and no negative value, each unforced member of an optimum has
/// θ − v ≤ p (h (v̄ − v) + extra), where θ is the optimum's bid price.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// v̄: about the most that the mean value of m who accept can be.
    top: f64,
    /// h, from 2/(m + 2) to 1. Any such h gives a valid window. It stands for the chance that just
    /// one item is left, given that any is.
    hazard: f64,
    /// The correction for an h that is below that chance, and for a v̄ that is too low: (v̄ δ +
    /// ξ/m) (μ + m + 2)/m. Here μ is the mean number of the members who accept, δ is the most by
    /// which P[N = n] exceeds h P[N ≤ n] for n < m, and ξ is their [`overflow`].
    extra: f64,
}

impl Window {
    /// The window that is narrowest near `price`, for optima that contain the set behind `members`.
    /// Nobody else has a value above `next`, and the m highest values have a mean of `highest`.
    pub fn new(members: &Tally, items: usize, [highest, next, price]: [f64; 3]) -> Self {
        let (stock, mean) = (items as f64, members.mean());
        let least = 2.0 / (stock + 2.0);
        let demand_factor = (mean + 2.0) / stock + 1.0;
        let weighted = weighted_top(members, stock, next);
        let (top, overflow) = if weighted < highest {
            (weighted, overflow(members, stock, next, weighted))
        } else {
            (highest, 0.0)
        };
        let short = items.saturating_sub(members.first());
        let with_hazard = |hazard: f64| {
            let excess = members.chances().iter().zip(members.cumulative()).take(short);
            let excess =
                excess.map(|(chance, at_most)| chance - hazard * at_most).fold(0.0, f64::max);
            Self { top, hazard, extra: (top * (excess + SLACK) + overflow / stock) * demand_factor }
        };
        let hazards = std::iter::successors(Some(1.0), |hazard| Some(hazard * STEP));
        let mut best = with_hazard(1.0);
        for window in hazards.skip(1).take_while(|&hazard| hazard >= least).map(with_hazard) {
            // The width is convex in h.
            if window.width(price) >= best.width(price) {
                break;
            }
            best = window;
        }
        best
    }

    /// How far below the bid price a customer of this `value` can be, for each unit of probability.
    fn width(self, value: f64) -> f64 {
        self.hazard * (self.top - value) + self.extra
    }

    /// Whether `one` can be in an optimum whose bid price is `price` or more.
    #[inline]
    pub fn admits(self, price: f64, one: &Candidate) -> bool {
        price - one.value <= one.probability * self.width(one.value) || one.value >= price
    }
}

/// A v̄ that counts each of the `members` by their probability, and all others at the value `next`.
/// One very large value that is seldom accepted raises it far less than it does the mean of the
/// highest.
fn weighted_top(members: &Tally, stock: f64, next: f64) -> f64 {
    let mean = members.mean();
    let deviation = members.expect(|count| (count as f64 - mean).powi(2)).sqrt();
    let surplus = (members.worth() - next * mean).max(0.0);
    next + surplus / stock * (1.0 + DEVIATIONS * deviation / mean.max(f64::MIN_POSITIVE))
}

/// ξ: the mean of what the `members` who accept have above `next`, given their number, beyond the
/// m (`top` − `next`) that the window allows for.
fn overflow(members: &Tally, stock: f64, next: f64, top: f64) -> f64 {
    let entries = (members.first()..).zip(members.chances()).zip(members.accepted_values());
    let beyond = entries.map(|((count, chance), accepted_value)| {
        (accepted_value - chance * (count as f64 * next + stock * (top - next))).max(0.0)
    });
    beyond.sum::<f64>() + SLACK * members.worth()
}

/// A set's bid price reaches t only if its members above t make up for each one below. Let
/// H = Σ p (v − t)⁺. Provided that H < (m + 1) t, every member's *deficit* p (t − v) is at most
/// (1 + 2/m) H. With a larger H there is no limit.
#[derive(Clone, Copy, Debug)]
pub struct DeficitLimit {
    price: f64,
    most: f64,
}

impl DeficitLimit {
    /// For sets whose members above `price` are all among the `forced` and the set behind `others`,
    /// of whom none is below it.
    pub fn new(others: &Tally, forced: &[Candidate], items: usize, price: f64) -> Self {
        let surplus = total(forced.iter().map(|one| one.surplus(price).max(0.0)));
        let surplus = (surplus + others.worth()) * (1.0 + SLACK) - price * others.mean();
        let applies = surplus < (items + 1) as f64 * price;
        Self {
            price,
            most: if applies { surplus * (1.0 + 2.0 / items as f64) } else { f64::INFINITY },
        }
    }

    /// Whether `one` can be in a set whose bid price is `price` or more.
    #[inline]
    pub fn admits(self, one: &Candidate) -> bool {
        -one.surplus(self.price) <= self.most
    }
}
