//! Sales in time that are linked by their customers.

use crate::batch::links::Allowance;
use crate::model::{Recipient, Renumbering};
use crate::solvers::schedule::{Sale, Sending};

/// The position of each customer who gets an offer, and the number of their send time.
pub type Timetable = Vec<(usize, usize)>;

pub struct LinkedSale<'a> {
    pub sale: Sale<'a>,
    pub sending: Sending<'a>,
    /// For each position, the number of its customer in the group.
    pub customers: Vec<usize>,
}

impl LinkedSale<'_> {
    pub fn slots(&self) -> usize {
        self.sending.count(self.sale.timing.deadline)
    }

    /// The work that it adds to the default budget of a search. With 100 rows and 36 send times,
    /// that takes about 5 ms. Longer lists, more send times and more items take longer in every
    /// pass.
    pub fn default_work(&self) -> u64 {
        let rows = self.customers.len().max(30);
        let twelfths = 11 + self.sale.list.items.min(rows);
        (500 * rows * (self.slots() + 24) * twelfths / 12).min(1_500_000_000) as u64
    }
}

pub struct Group<'a> {
    pub sales: Vec<LinkedSale<'a>>,
    pub allowances: Vec<Allowance>,
}

impl<'a> Group<'a> {
    /// Each of the `sales` comes with its customers, as indices into `allowances`.
    pub fn new(
        sales: impl Iterator<Item = (Sale<'a>, Sending<'a>, &'a [u32])>,
        allowances: &[Allowance],
    ) -> Self {
        let mut own = Renumbering::new(allowances);
        let link = |(sale, sending, customers): (_, _, &[u32])| LinkedSale {
            sale,
            sending,
            customers: customers.iter().map(|&customer| own.number(customer as usize)).collect(),
        };
        Self { sales: sales.map(link).collect(), allowances: own.entries }
    }

    /// Whether anyone may be asked in more sales than they have offers left.
    pub fn has_too_few_offers(&self) -> bool {
        let mut askable = vec![0; self.allowances.len()];
        for LinkedSale { sale, customers, .. } in &self.sales {
            let open = customers.iter().enumerate().filter(|&(at, _)| sale.may_ask(at));
            open.for_each(|(_, &customer)| askable[customer] += 1);
        }
        askable.iter().zip(&self.allowances).any(|(&askable, own)| askable > own.offers)
    }

    /// Each sale, with its share of the rows that it and the later ones have.
    pub fn shares_in_turn(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        let sizes = Vec::from_iter(self.sales.iter().map(|linked| linked.customers.len() as f64));
        let mut left: f64 = sizes.iter().sum();
        sizes
            .into_iter()
            .map(move |size| {
                left -= size;
                size / (size + left)
            })
            .enumerate()
    }

    /// For each customer, the highest `figure` of their rows, or 0.
    pub fn highest(&self, figure: impl Fn(Recipient) -> f64) -> Vec<f64> {
        let mut highest = vec![0.0_f64; self.allowances.len()];
        for LinkedSale { sale, customers, .. } in &self.sales {
            for (position, &customer) in customers.iter().enumerate() {
                highest[customer] = highest[customer].max(figure(sale.list.recipient(position)));
            }
        }
        highest
    }
}
