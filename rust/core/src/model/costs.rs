//! What offers cost, and the two ways in which a search folds those costs into the values.

use super::Customer;

/// A customer, with what an offer to them can cost. Neither cost is negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recipient {
    pub value: f64,
    pub probability: f64,
    /// What it costs to send the offer.
    pub offer_cost: f64,
    /// What it costs if they accept and get nothing.
    pub turn_away_cost: f64,
}

impl From<Recipient> for Customer {
    #[inline]
    fn from(Recipient { value, probability, .. }: Recipient) -> Self {
        Self { value, probability }
    }
}

impl Recipient {
    /// What they would bring in if items never ran out.
    #[inline]
    pub fn worth(self) -> f64 {
        self.value * self.probability
    }

    /// Their [`worth`](Self::worth), less the cost of their offer.
    #[inline]
    pub fn net_worth(self) -> f64 {
        self.worth() - self.offer_cost
    }

    /// This customer, with the cost of turning them away in place of their value. A tally of such
    /// customers gives the expected cost directly, not as a difference, so it stays precise however
    /// high a cost is.
    #[inline]
    pub fn owed(self) -> Customer {
        Customer { value: self.turn_away_cost, probability: self.probability }
    }

    /// The customer whose value is their *stake*: the difference between serving them and turning
    /// them away.
    ///
    /// The seller may as well pay for turning away whenever someone accepts, and get that back if
    /// they win. So the net revenue of any offer is what its stakes earn in a sale without costs,
    /// less each one's [`charge`](Self::charge). That is exact, but a very large cost rounds away
    /// the digits of the value.
    #[inline]
    pub fn stake(self) -> Customer {
        Customer { value: self.value + self.turn_away_cost, probability: self.probability }
    }

    /// What their offer would cost if they were turned away whenever they accepted.
    #[inline]
    pub fn charge(self) -> f64 {
        self.offer_cost + self.turn_away_cost * self.probability
    }

    /// Their value, lowered to account for the cost of the offer and a Lagrange `multiplier` on the
    /// cap. At this value they earn at least as much in a sale without costs, so it serves for
    /// upper bounds. It is rounded up.
    ///
    /// They win with chance p at most, so their offer costs at least cost/p for each win.
    #[inline]
    pub fn discounted(self, multiplier: f64) -> f64 {
        self.value - (self.offer_cost + multiplier) / self.probability * (1.0 - 4.0 * f64::EPSILON)
    }
}
