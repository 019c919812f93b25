//! Ruling out those who are dominated by more customers than a plan has room for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The strongest of the customers met so far, on a walk down the order of value.
///
/// The first optimum holds all who dominate any of its members. Where all pay the same cost, an
/// earlier customer dominates if their surplus is no less. So once the strongest fill a plan, the
/// least surplus among them is a bar that every later customer must clear.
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
    /// For plans with at most so many offers, and so much total probability.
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
    pub fn bar(&self) -> f64 {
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
