//! Sales that are linked by their customers.

use std::ops::Range;

use super::sale::{Decision, LinkedSale, Offers};
use crate::model::{Renumbering, Sale};

/// One customer in one sale.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pair {
    pub sale: usize,
    /// The customer's position in that sale.
    pub at: usize,
}

/// The sales, and their *contested* customers: those who could get more offers than their limit
/// allows. Only contested customers have a number here.
pub struct Group<'a> {
    pub(super) sales: Vec<LinkedSale<'a>>,
    /// The most offers that each customer may get.
    pub(super) limits: Vec<usize>,
    /// The pairs of each customer that could be worth an offer.
    pub(super) pairs_of: Vec<Vec<Pair>>,
    /// The customers in depth-first order, so that those who share sales are close together. In a
    /// large group, a search that follows this order finds most of what it needs in the cache.
    pub(super) traversal: Vec<usize>,
    /// The number of pairs, contested or not.
    pub(super) size: usize,
}

impl<'a> Group<'a> {
    /// Each of the `sales` comes with its contested customers, as indices into `limits`. None of
    /// them is included or excluded there, and no limit is 0.
    pub fn new(
        sales: impl Iterator<Item = (Sale<'a>, &'a [Option<u32>])>,
        limits: &[usize],
    ) -> Self {
        let mut group =
            Self { sales: vec![], limits: vec![], pairs_of: vec![], traversal: vec![], size: 0 };
        let mut own = Renumbering::new(limits);
        for (sale, customers) in sales {
            let customers = customers.iter().map(|each| Some(own.number((*each)? as usize)));
            group.sales.push(LinkedSale::new(sale, customers));
            group.size += sale.values.len();
        }
        group.limits = own.entries;
        group.pairs_of.resize(group.limits.len(), Vec::new());
        for (sale, linked) in group.sales.iter().enumerate() {
            for at in linked.open() {
                if let Some(customer) = linked.entries[at].customer {
                    group.pairs_of[customer].push(Pair { sale, at });
                }
            }
        }
        group.traversal = group.depth_first();
        group
    }

    fn depth_first(&self) -> Vec<usize> {
        let (mut seen_sale, mut seen) =
            (vec![false; self.sales.len()], vec![false; self.limits.len()]);
        let (mut traversal, mut stack) = (Vec::new(), Vec::from_iter(0..self.sales.len()));
        while let Some(sale) = stack.pop() {
            if !std::mem::replace(&mut seen_sale[sale], true) {
                let entries = &self.sales[sale].entries;
                for customer in self.sales[sale].open().filter_map(|at| entries[at].customer) {
                    if !std::mem::replace(&mut seen[customer], true) {
                        traversal.push(customer);
                        stack.extend(self.pairs_of[customer].iter().map(|pair| pair.sale));
                    }
                }
            }
        }
        traversal
    }

    pub(super) fn customers(&self) -> Range<usize> {
        0..self.limits.len()
    }

    pub(super) fn customer(&self, pair: Pair) -> Option<usize> {
        self.sales[pair.sale].entries[pair.at].customer
    }

    /// The most that an offer could add to its sale.
    pub(super) fn most_gain(&self, pair: Pair) -> f64 {
        self.sales[pair.sale].most_gain(pair.at)
    }

    /// The most that any of these offers could add.
    pub(super) fn most_gain_of_any(&self, pairs: &[Pair]) -> f64 {
        pairs.iter().map(|&pair| self.most_gain(pair)).fold(0.0, f64::max)
    }

    /// The share of all the pairs that are in `sale`.
    pub(super) fn share(&self, sale: usize) -> f64 {
        self.sales[sale].entries.len() as f64 / self.size.max(1) as f64
    }

    /// How many offers each customer gets, given those of each sale.
    pub(super) fn usage<'b>(&self, plan: impl IntoIterator<Item = &'b Offers>) -> Vec<usize> {
        let mut usage = vec![0; self.limits.len()];
        for (sale, offers) in self.sales.iter().zip(plan) {
            sale.customers(&offers.members).for_each(|customer| usage[customer] += 1);
        }
        usage
    }

    pub(super) fn keeps_limits(&self, plan: &[Offers]) -> bool {
        self.usage(plan).iter().zip(&self.limits).all(|(used, limit)| used <= limit)
    }

    /// What is decided of each pair of each sale on a `branch`, with what follows from that: once
    /// a customer or a sale has all the offers that are allowed, its other pairs are out.
    pub(super) fn decisions(&self, branch: &[(Pair, Decision)]) -> Vec<Vec<Decision>> {
        let mut all: Vec<_> = self.sales.iter().map(|sale| sale.decisions.clone()).collect();
        branch.iter().for_each(|&(pair, decision)| all[pair.sale][pair.at] = decision);
        let mut close_if_full = |pairs: &[Pair], most: usize| {
            let is_in = |pair: &&Pair| all[pair.sale][pair.at] == Decision::In;
            if pairs.iter().filter(is_in).count() >= most {
                for pair in pairs {
                    if all[pair.sale][pair.at] == Decision::Open {
                        all[pair.sale][pair.at] = Decision::Out;
                    }
                }
            }
        };
        for &(pair @ Pair { sale, .. }, _) in branch.iter().filter(|step| step.1 == Decision::In) {
            let own: Vec<_> = self.sales[sale].positions().map(|at| Pair { sale, at }).collect();
            close_if_full(&own, self.sales[sale].cap());
            if let Some(customer) = self.customer(pair) {
                close_if_full(&self.pairs_of[customer], self.limits[customer]);
            }
        }
        all
    }
}
