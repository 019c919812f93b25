//! Greedy baselines: offers go down a ranking until each sale has enough.

use super::Sharing;
use crate::model::sum::MET;
use crate::model::{OneOrEach, Rules};
use crate::run::checkpoint;

/// When a sale has enough offers.
#[derive(Clone, Copy)]
pub struct Quota<'a> {
    /// What the offer of each row counts for.
    pub weights: OneOrEach<'a>,
    /// What the offers of each sale have to add up to.
    pub needs: &'a [f64],
    /// The most offers in each sale.
    pub caps: OneOrEach<'a, usize>,
}

/// Whether each row gets an offer, if they take their turns in the order of `ranked`.
///
/// The result obeys the `include` and `exclude` lists of `rules`, the caps and any limits on
/// customers. The forced offers come first.
pub fn down_the_ranking(
    ranked: &[usize],
    sale_of: &[u32],
    quota: Quota,
    rules: Rules,
    sharing: Option<Sharing>,
) -> Vec<bool> {
    let mut needs = quota.needs.to_vec();
    let mut room: Vec<_> = (0..needs.len()).map(|sale| quota.caps.at(sale)).collect();
    let mut limits = sharing.map(|sharing| (sharing.customer_of, sharing.limits.to_vec()));
    let mut offer = vec![false; sale_of.len()];
    let forced = (0..sale_of.len()).filter(|&row| rules.includes(row));
    for row in forced.chain(ranked.iter().copied()) {
        checkpoint();
        let sale = sale_of[row] as usize;
        let of_customer = limits.as_mut().map(|(owners, left)| &mut left[owners[row] as usize]);
        let is_wanted = rules.includes(row) || needs[sale] > MET && !rules.excludes(row);
        if is_wanted && !offer[row] && room[sale] > 0 && of_customer.as_deref() != Some(&0) {
            offer[row] = true;
            needs[sale] -= quota.weights.at(row);
            room[sale] -= 1;
            of_customer.into_iter().for_each(|left| *left -= 1);
        }
    }
    offer
}
