//! The input and the output of the search.

use super::dominance::Dominance;
use crate::model::ranking::Candidate;

/// A sale in which each customer must take one choice from a menu. A *group* is one customer, or
/// several who have the same menu.
pub struct Instance<'a> {
    pub items: usize,
    /// The cost of turning one customer away.
    pub turn_away: f64,
    /// The offers that every plan has.
    pub forced: &'a [Candidate],
    /// The choices of each group in turn, by rising probability, with the group's number as their
    /// `position`. A choice with probability 0 stands for no offer.
    pub choices: Vec<Candidate>,
    /// How many customers each group has. Each of them may take a different choice.
    pub copies: Vec<f64>,
    /// The most offers that may be chosen, and the range of their total probability.
    pub slots: usize,
    pub mass: [f64; 2],
    pub dominance: Option<Dominance>,
}

/// A plan, and a bound on every other.
pub struct Answer {
    /// The indices of the choices that are offers, unless no plan beat the one that was known.
    pub offers: Option<Vec<usize>>,
    pub bound: f64,
}
