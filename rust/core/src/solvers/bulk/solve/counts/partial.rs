//! A partial offer: a subset of the first orders of a class, held as the distribution of its
//! acceptances.

use std::sync::Arc;

use crate::search::Path;
use crate::solvers::bulk::Order;

/// The highest count is merged into the one below it while both its chance and its accepted value
/// are less than this.
pub const TRIMMED: f64 = 1e-12;

/// For each number k of acceptances, the chance P[N = k] and the accepted value E[v(R); N = k].
/// Once the highest count of the table is reached, later acceptances are ignored.
#[derive(Clone, Default)]
pub struct PartialOffer {
    pub chances: Vec<f64>,
    pub accepted_values: Vec<f64>,
    pub mean: f64,
    pub variance: f64,
    /// The third central moment.
    pub skew: f64,
    /// The sum of the accepted values.
    pub worth: f64,
    /// The places of its orders. They are recorded only once it is [kept](Self::kept).
    pub members: Path<usize>,
}

impl PartialOffer {
    pub fn empty() -> Self {
        Self { chances: vec![1.0], accepted_values: vec![0.0], ..Self::default() }
    }

    /// The standard deviation of the count. It is padded, so that a normal distribution with this
    /// deviation gives no count a chance much above 3/4.
    pub fn spread(&self) -> f64 {
        (self.variance + 0.3).sqrt()
    }

    /// Becomes `parent` with one more `order`, counting up to `most` acceptances.
    pub fn set_to(&mut self, parent: &Self, order: Order, most: usize) {
        let Order { value, probability, .. } = order;
        let (length, open) = (parent.chances.len(), parent.chances.len().min(most));
        for (new, old) in [
            (&mut self.chances, &parent.chances),
            (&mut self.accepted_values, &parent.accepted_values),
        ] {
            new.clear();
            new.extend(old[..open].iter().map(|entry| (1.0 - probability) * entry));
            new.push(if open < length { old[open] } else { 0.0 });
        }
        let before = parent.chances.iter().zip(&parent.accepted_values);
        for ((chance, accepted_value), old) in
            self.chances[1..].iter_mut().zip(&mut self.accepted_values[1..]).zip(before)
        {
            *chance += probability * old.0;
            *accepted_value += probability * (old.1 + value * old.0);
        }
        if open == length && self.chances[open].max(self.accepted_values[open]) < TRIMMED {
            for entries in [&mut self.chances, &mut self.accepted_values] {
                entries[open - 1] += entries[open];
                entries.pop();
            }
        }
        // The moments only guide heuristics, so the bound does not depend on their accuracy.
        let (full, most) = (parent.chances.get(most).copied().unwrap_or(0.0), most as f64);
        let counted = probability * (1.0 - full);
        let covariance = probability * full * (parent.mean - most);
        self.mean = parent.mean + counted;
        self.variance = (parent.variance + counted * (1.0 - counted) + 2.0 * covariance).max(0.0);
        self.skew = parent.skew + counted * (1.0 - counted) * (1.0 - 2.0 * counted);
        self.worth = parent.worth + counted * value;
    }

    /// A copy to keep, of the offer that `parent` became with the order at `place`.
    pub fn kept(&self, parent: &Self, place: usize) -> Arc<Self> {
        Arc::new(Self { members: parent.members.then(place), ..self.clone() })
    }
}

/// A partial offer with a *bonus*: the value of an imagined order that is sure to come, is served
/// as often as one more of its class would be, and takes no items.
#[derive(Clone)]
pub struct WithBonus {
    pub partial: Arc<PartialOffer>,
    pub bonus: f64,
    /// An estimate of how much less it earns than the best partial offers. A bonus up to this size
    /// is not expected to increase the bound.
    pub deficit: f64,
    /// A pinned entry is never dropped, so that there are always entries on both sides to mix.
    pub pinned: bool,
}

impl WithBonus {
    /// What the partial offer and its bonus would earn if items never ran out.
    #[inline]
    pub fn worth(&self) -> f64 {
        self.partial.worth + self.bonus
    }

    /// An estimate of how far the bonus puts it ahead of the best partial offers.
    #[inline]
    pub fn net_bonus(&self) -> f64 {
        self.bonus - self.deficit
    }
}
