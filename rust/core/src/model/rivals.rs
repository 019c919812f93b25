//! A dominance rule: a customer is ruled out if those who dominate them would already fill a plan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The customers with the highest surplus among those seen so far, in order of falling value.
///
/// The *first optimum* is the optimal plan with the fewest offers, and among such plans the first
/// in rank order. It contains everyone who dominates any of its members. Where all offers cost the
/// same, an earlier customer dominates a later one if their surplus is no less. So once the
/// strongest fill a plan, their least surplus is a threshold that every later customer must exceed.
pub struct Rivals {
    /// The bits of each surplus and probability. Positive floats order as their bits do.
    strongest: BinaryHeap<Reverse<(u64, u64)>>,
    /// Until they fill a plan they wait here, since a heap is made faster all at once.
    waiting: Vec<Reverse<(u64, u64)>>,
    mass: f64,
    most_offers: usize,
    most_mass: f64,
}

impl Rivals {
    /// For plans with at most this many offers, and this much total probability.
    pub fn new(most_offers: usize, most_mass: f64) -> Self {
        // The running sum of the probabilities drifts by far less than this share.
        let most_mass = most_mass * (1.0 + 1e-9);
        Self {
            strongest: BinaryHeap::new(),
            waiting: Vec::new(),
            mass: 0.0,
            most_offers,
            most_mass,
        }
    }

    fn are_full(&self, offers: usize, mass: f64) -> bool {
        offers >= self.most_offers || mass > self.most_mass
    }

    /// The surplus that the next customer must exceed. It is negative while there is room.
    pub fn threshold(&self) -> f64 {
        let weakest =
            self.strongest.peek().filter(|_| self.are_full(self.strongest.len(), self.mass));
        weakest.map_or(-1.0, |&Reverse((surplus, _))| f64::from_bits(surplus))
    }

    /// Adds a customer, whose `surplus` is not negative.
    pub fn add(&mut self, surplus: f64, probability: f64) {
        let entry = Reverse((surplus.to_bits(), probability.to_bits()));
        self.mass += probability;
        if self.strongest.is_empty() {
            self.waiting.push(entry);
            if self.are_full(self.waiting.len(), self.mass) {
                self.strongest = std::mem::take(&mut self.waiting).into();
            }
        } else {
            self.strongest.push(entry);
        }
        while let Some(&Reverse((_, weakest))) = self.strongest.peek()
            && self.are_full(self.strongest.len() - 1, self.mass - f64::from_bits(weakest))
        {
            self.mass -= f64::from_bits(weakest);
            self.strongest.pop();
        }
    }
}
