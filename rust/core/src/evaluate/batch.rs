//! Many offers, or many sales, in one call.

use super::{masks, priority, revenue};
use crate::model::{Offer, Offered};
use crate::run::parallel;

/// Rows of equal width, end to end. A single row stands for every row.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T>(pub &'a [T]);

impl<'a, T> Rows<'a, T> {
    fn row(&self, index: usize, width: usize) -> &'a [T] {
        if self.0.len() == width { self.0 } else { &self.0[index * width..][..width] }
    }
}

/// An [`Offer`] for each row.
#[derive(Clone, Copy, Debug)]
pub enum OfferRows<'a> {
    Everyone,
    Masks(Rows<'a, u8>),
    Chances(Rows<'a, f64>),
}

/// The expected revenue of each of `rows` sales of `width` customers.
pub fn revenues(
    values: Rows<f64>,
    probabilities: Rows<f64>,
    offers: OfferRows,
    priorities: Option<Rows<f64>>,
    (rows, width): (usize, usize),
    items: usize,
) -> Vec<f64> {
    let alone = |index: usize| {
        let offer = match offers {
            OfferRows::Everyone => Offer::Everyone,
            OfferRows::Masks(masks) => Offer::Mask(masks.row(index, width)),
            OfferRows::Chances(chances) => Offer::Chances(chances.row(index, width)),
        };
        let (values, probabilities) = (values.row(index, width), probabilities.row(index, width));
        let customers = Offered { values, probabilities, offer };
        match priorities {
            None => revenue(&customers, items),
            Some(priorities) => priority::revenue(&customers, priorities.row(index, width), items),
        }
    };
    let is_one_list = values.0.len() == width && probabilities.0.len() == width;
    match (offers, priorities) {
        (OfferRows::Masks(Rows(all)), None)
            if is_one_list && all.len() == rows * width && masks::suit(rows, width, items) =>
        {
            let found = masks::revenues(values.0, probabilities.0, all, items);
            let or_alone = |at: usize| found[at].unwrap_or_else(|| alone(at));
            found
                .iter()
                .copied()
                .collect::<Option<_>>()
                .unwrap_or_else(|| parallel::map(rows, or_alone))
        }
        _ => parallel::map(rows, alone),
    }
}
