//! An offer to the first orders of a class.

use std::sync::Arc;

use crate::solvers::bulk::Order;

/// The highest count joins the one below while its chance and its takings are less than this.
pub const TRIMMED: f64 = 1e-12;

/// The chance of each count of acceptances, and the value that comes with it. Once the highest
/// count of the table is reached, later acceptances are ignored.
#[derive(Clone, Default)]
pub struct Draft {
    pub chances: Vec<f64>,
    pub accepted_values: Vec<f64>,
    pub mean: f64,
    pub variance: f64,
    /// The third central moment.
    pub skew: f64,
    /// The sum of the takings.
    pub worth: f64,
}

impl Draft {
    pub fn of_nobody() -> Self {
        Self { chances: vec![1.0], accepted_values: vec![0.0], ..Self::default() }
    }

    /// The standard deviation of the count. It is padded, so that the normal law with it gives no
    /// count a chance much above 3/4.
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
        // These only steer.
        let (full, most) = (parent.chances.get(most).copied().unwrap_or(0.0), most as f64);
        let counted = probability * (1.0 - full);
        let covariance = probability * full * (parent.mean - most);
        self.mean = parent.mean + counted;
        self.variance = (parent.variance + counted * (1.0 - counted) + 2.0 * covariance).max(0.0);
        self.skew = parent.skew + counted * (1.0 - counted) * (1.0 - 2.0 * counted);
        self.worth = parent.worth + counted * value;
    }
}

/// A draft with a *raise*: the value of an imagined order that is sure to come, is served as often
/// as one more of its class would be, and takes no room.
#[derive(Clone)]
pub struct Raised {
    pub draft: Arc<Draft>,
    pub raise: f64,
    /// About how much less it earns than the best drafts, and so can be raised for free.
    pub lag: f64,
    /// A pinned one is never dropped, so that there are always drafts on both sides to mix.
    pub pinned: bool,
}

impl Raised {
    /// What the draft and its raise would earn if items never ran out.
    #[inline]
    pub fn worth(&self) -> f64 {
        self.draft.worth + self.raise
    }

    /// About how far the raise puts it ahead of the best drafts.
    #[inline]
    pub fn standing(&self) -> f64 {
        self.raise - self.lag
    }
}
