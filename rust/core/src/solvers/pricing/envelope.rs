//! The *envelope* of some customers: a short menu that is at least as good as every offer to any of
//! them (Lemma 11). It is a piecewise linear outer approximation.
//!
//! Revenue is linear in one customer's probability p and worth p v. So it is enough that the menu's
//! polygon lies above all their points (p, p v). Its corners are the best offers at some bids, each
//! raised by the most that any offer exceeds the sides next to it.

use std::ops::Range;

use super::demand::{CHUNK, Demand, Quote};
use crate::run::parallel;

/// A side's error may grow by this share of what its better end loses at the present bid. The best
/// prices are seldom far from that bid, so this does little harm.
const FAR_TOLERANCE: f64 = 0.18;
/// This share of a worth exceeds the rounding error of a best surplus, whose exponential has an
/// argument of up to 745.
const ROUNDING: f64 = 1e-12;
/// An offer with a lower probability does not become a corner, since its value could overflow once
/// its worth is raised.
const RAREST: f64 = 1e-40;
/// No menu gets more corners than this. Most get about a dozen.
const MOST_CORNERS: usize = 256;

pub struct Corner {
    /// The offer, and a bid at which it is best. The first corner is no offer.
    pub quote: Quote,
    pub bid: f64,
    /// What is added to the offer's worth, so that the sides next to it lie above every offer.
    pub added_worth: f64,
}

/// How closely an envelope must fit, and near which bid.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The present bid, and the least surplus there that earns an offer.
    pub bid: f64,
    pub min_surplus: f64,
    /// The largest error that a side may have at that bid.
    pub tolerance: f64,
    /// What [`FAR_TOLERANCE`] is multiplied by.
    pub far_scale: f64,
}

/// The corners for these `members`, by rising probability.
pub fn trace(demand: &impl Demand, members: &[usize], accuracy: Accuracy) -> Vec<Corner> {
    let corner = |bid: f64| {
        let better = |best: Quote, one| best.or_better(one, bid);
        let best_of = |range: Range<usize>| {
            members[range].iter().map(|&index| demand.best(index, bid)).fold(Quote::NONE, better)
        };
        // The customers who are far from getting an offer can form one vast group, so this runs in
        // parallel.
        let quote = parallel::reduce(0..members.len(), CHUNK, &best_of, &better);
        Corner { quote, bid, added_worth: 0.0 }
    };
    let chance = |one: &Corner| one.quote.customer.probability;
    let (likeliest, present) = (corner(0.0), corner(accuracy.bid));
    let best = (present.quote.surplus(accuracy.bid) - accuracy.min_surplus).max(0.0);
    let loss = |one: &Corner| {
        best - if one.quote.is_offer() {
            one.quote.surplus(accuracy.bid) - accuracy.min_surplus
        } else {
            0.0
        }
    };

    // The corners that are `done` lie to the left of the current side, and those `waiting` to its
    // right.
    let mut done = vec![Corner { quote: Quote::NONE, bid: f64::INFINITY, added_worth: 0.0 }];
    let is_between = RAREST < chance(&present) && chance(&present) < chance(&likeliest);
    let mut waiting: Vec<_> =
        [likeliest].into_iter().chain(is_between.then_some(present)).collect();
    while let Some(mut right) = waiting.pop() {
        let count = done.len() + waiting.len();
        let left = done.last_mut().expect("the first corner stays");
        let worth = |one: &Corner| one.quote.customer.worth();
        let slope = (worth(&right) - worth(left)) / (chance(&right) - chance(left));
        let middle = corner(slope.max(0.0));
        let lower_end = left.quote.surplus(middle.bid).min(right.quote.surplus(middle.bid));
        let height = (middle.quote.surplus(middle.bid) - lower_end).max(0.0);
        let allowed =
            accuracy.tolerance + accuracy.far_scale * FAR_TOLERANCE * loss(left).min(loss(&right));
        let is_between =
            chance(left).max(RAREST) < chance(&middle) && chance(&middle) < chance(&right);
        if height > allowed && is_between && count < MOST_CORNERS {
            waiting.extend([right, middle]);
        } else {
            left.added_worth = left.added_worth.max(height);
            right.added_worth = height;
            done.push(right);
        }
    }
    done.iter_mut().for_each(|one| one.added_worth += ROUNDING * one.quote.customer.worth());
    done
}
