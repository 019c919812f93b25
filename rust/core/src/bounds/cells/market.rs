//! The question that the search answers.

use super::dominance::Dominance;
use crate::model::ranking::Candidate;

/// A sale in which each *owner* must take one of their own choices.
pub struct Instance<'a> {
    pub items: usize,
    /// What each customer costs who is turned away.
    pub turn_away: f64,
    /// Those who have no choice.
    pub forced: &'a [Candidate],
    /// The choices of each owner in turn, by rising probability, with the owner's number as their
    /// `position`. One with no probability is no offer.
    pub choices: Vec<Candidate>,
    /// How many customers each owner stands for. Each of those chooses for themselves.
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
