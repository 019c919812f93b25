//! Which sales are linked by their customers.
//!
//! A customer is *contested* if they could get more offers than their limit allows. Nobody else
//! links anything.

use crate::model::{Rules, components};

/// Who the customer of each row is, and how many offers each may get in all.
#[derive(Clone, Copy)]
pub struct Sharing<'a> {
    /// An index into the limits. No customer is in a sale twice.
    pub customer_of: &'a [u32],
    /// No limit is below the number of offers that are forced on its customer.
    pub limits: &'a [usize],
}

pub struct Links {
    /// For each row, whether it is excluded, or forced offers have used up its customer's limit.
    pub exclude: Vec<u8>,
    /// For each row, its customer if there is a choice to make and that customer is contested.
    pub contested: Vec<Option<u32>>,
    /// For each customer, the offers that they may get beside the forced ones.
    pub limits: Vec<usize>,
    /// For each sale, the first sale of its group.
    pub group_of: Vec<u32>,
}

impl Links {
    /// `rules` cover all the rows, and `sales` is the number of sales.
    pub fn new(sale_of: &[u32], sales: usize, sharing: Sharing, rules: Rules) -> Self {
        let (customer_of, customers) = (sharing.customer_of, sharing.limits.len());
        let rows = || customer_of.iter().map(|&customer| customer as usize).enumerate();
        let is_open = |row| !rules.includes(row) && !rules.excludes(row);
        let mut limits = sharing.limits.to_vec();
        let mut open = vec![0; customers];
        for (row, customer) in rows() {
            limits[customer] -= usize::from(rules.includes(row));
            open[customer] += usize::from(is_open(row));
        }
        let is_out = |(row, customer): (_, usize)| {
            u8::from(rules.excludes(row) || (is_open(row) && limits[customer] == 0))
        };
        let contested = |(row, customer): (_, usize)| {
            let is_contested = is_open(row) && (1..open[customer]).contains(&limits[customer]);
            is_contested.then_some(customer as u32)
        };
        let contested: Vec<_> = rows().map(contested).collect();
        let pairs = sale_of.iter().zip(&contested).filter_map(|(&sale, who)| Some((sale, (*who)?)));
        let group_of = components(pairs, sales, customers);
        Self { exclude: rows().map(is_out).collect(), contested, limits, group_of }
    }
}

/// The offers and the wins that a customer may still get, over all the sales.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allowance {
    pub offers: usize,
    pub wins: usize,
}

impl Allowance {
    pub const UNLIMITED: Self = Self { offers: usize::MAX, wins: usize::MAX };
}

/// For each customer, whether these `offers` could take them past their allowance. Each has its
/// customer, and says whether it is open already.
pub fn overdrawn(
    offers: impl Iterator<Item = (usize, bool)>,
    allowances: &[Allowance],
) -> Vec<bool> {
    let mut counts = vec![[0, 0]; allowances.len()];
    offers.for_each(|(customer, is_open)| counts[customer][usize::from(is_open)] += 1);
    let is_over =
        |([new, open], own): ([usize; 2], &Allowance)| new > own.offers || new + open > own.wins;
    counts.into_iter().zip(allowances).map(is_over).collect()
}

/// For each of the `sales`, the first to which [`overdrawn`] customers link it. Each of the
/// `offers` has its sale and its customer, and says whether it is open already.
pub fn linked_by_allowances(
    offers: impl Iterator<Item = (u32, u32, bool)> + Clone,
    sales: usize,
    allowances: &[Allowance],
) -> Vec<u32> {
    let is_over =
        overdrawn(offers.clone().map(|(_, who, is_open)| (who as usize, is_open)), allowances);
    let pairs = offers.filter_map(|(sale, who, _)| is_over[who as usize].then_some((sale, who)));
    components(pairs, sales, allowances.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_limit_that_could_bind_links_two_sales() {
        // Each customer is in two neighbouring sales. The second may have both offers, the third
        // is excluded from one, and the fourth is forced into one.
        let sale_of = [0, 1, 1, 2, 2, 3, 3, 4, 4, 5];
        let customer_of = &[0, 0, 1, 1, 2, 2, 3, 3, 4, 4];
        let sharing = Sharing { customer_of, limits: &[1, 2, 1, 1, 1] };
        let [exclude, include] =
            [4, 6].map(|marked| (0..10).map(|row| u8::from(row == marked)).collect::<Vec<_>>());
        let rules = Rules { exclude: Some(&exclude), include: Some(&include), ..Rules::default() };
        let links = Links::new(&sale_of, 6, sharing, rules);
        assert_eq!(links.group_of, [0, 0, 2, 3, 4, 4]);
        assert_eq!(links.exclude, [0, 0, 0, 0, 1, 0, 0, 1, 0, 0]);
        assert_eq!(links.limits, [1, 2, 1, 0, 1]);
    }
}
