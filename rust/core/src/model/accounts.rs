//! What a plan earns, and what it pays.

/// Expected amounts of money. The revenue of a plan is what is left of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Accounts {
    /// What the winners pay.
    pub gross: f64,
    /// What the offers cost.
    pub offers: f64,
    /// The cost of turning away those who accept and get nothing.
    pub turn_aways: f64,
}

impl Accounts {
    pub fn net(self) -> f64 {
        self.gross - self.offers - self.turn_aways
    }

    /// The size of the terms of [`net`](Self::net), by which its rounding is judged.
    pub fn size(self) -> f64 {
        self.gross.abs() + self.offers + self.turn_aways
    }

    /// Adds the accounts of a part of the plan that comes about with this `chance`.
    pub fn add(&mut self, other: Self, chance: f64) {
        self.gross += chance * other.gross;
        self.offers += chance * other.offers;
        self.turn_aways += chance * other.turn_aways;
    }
}
