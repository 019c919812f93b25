//! A node of either branch and bound: the plans that keep some decisions.

use std::rc::Rc;

use super::group::Pair;
use super::sale::Decision;
use crate::search::Open;

pub struct Node {
    pub branch: Vec<(Pair, Decision)>,
    pub bound: f64,
    /// The best prices that are known for it.
    pub prices: Rc<[f64]>,
}

impl Node {
    pub fn root(bound: f64, prices: &[f64]) -> Self {
        Self { branch: Vec::new(), bound, prices: prices.into() }
    }

    /// The plans of this node that also keep one more `decision`.
    pub fn child(&self, pair: Pair, decision: Decision) -> Self {
        let branch = [&self.branch[..], &[(pair, decision)]].concat();
        Self { branch, bound: self.bound, prices: self.prices.clone() }
    }
}

impl Open for Node {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.branch[..]) + size_of_val(&*self.prices)
    }
}
