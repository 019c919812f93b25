//! A short menu that is at least as good as every offer to some customers (Lemma 11).
//!
//! Revenue is linear in one customer's probability p and worth p v. So it is enough that the menu's
//! polygon lies above all their points (p, p v). Its corners are the best offers at some bids, each
//! raised by the most that any offer exceeds the sides next to it.

use std::ops::Range;

use super::demand::{Demand, Quote, STRETCH};
use crate::run::parallel;

/// A side may be raised by this share of what its better end loses at the present bid. The best
/// prices are seldom far from there, so that does little harm.
const AFAR: f64 = 0.18;
/// This share of a worth is more than rounding takes from a best surplus, whose exponential has an
/// argument of up to 745.
const ROUNDING: f64 = 1e-12;
/// A rarer offer is no corner, since its value could overflow once its worth is raised.
const RAREST: f64 = 1e-40;
/// No menu gets more corners than this. Most get about a dozen.
const MOST_CORNERS: usize = 256;

pub struct Corner {
    /// The offer, and a bid at which it is best. The first corner is no offer.
    pub quote: Quote,
    pub bid: f64,
    /// What is added to its worth.
    pub raise: f64,
}

/// Where an outline should be close.
#[derive(Clone, Copy)]
pub struct Focus {
    /// The present bid, and the least surplus there that earns an offer.
    pub bid: f64,
    pub bar: f64,
    /// The most that a side is raised there.
    pub tolerance: f64,
    /// What [`AFAR`] is multiplied by.
    pub leniency: f64,
}

/// The corners for these `members`, by rising probability.
pub fn trace(demand: &impl Demand, members: &[usize], focus: Focus) -> Vec<Corner> {
    let corner = |bid: f64| {
        let better = |best: Quote, one| best.or_better(one, bid);
        let best_of = |range: Range<usize>| {
            members[range].iter().map(|&index| demand.best(index, bid)).fold(Quote::NONE, better)
        };
        // Those who are far from getting an offer can form one vast group.
        let quote = parallel::reduce(0..members.len(), STRETCH, &best_of, &better);
        Corner { quote, bid, raise: 0.0 }
    };
    let chance = |one: &Corner| one.quote.customer.probability;
    let (likeliest, present) = (corner(0.0), corner(focus.bid));
    let best = (present.quote.surplus(focus.bid) - focus.bar).max(0.0);
    let loss = |one: &Corner| {
        best - if one.quote.is_offer() { one.quote.surplus(focus.bid) - focus.bar } else { 0.0 }
    };

    // The corners that are `done` lie to the left of the side in hand, and those `waiting` to its
    // right.
    let mut done = vec![Corner { quote: Quote::NONE, bid: f64::INFINITY, raise: 0.0 }];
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
        let allowed = focus.tolerance + focus.leniency * AFAR * loss(left).min(loss(&right));
        let is_between =
            chance(left).max(RAREST) < chance(&middle) && chance(&middle) < chance(&right);
        if height > allowed && is_between && count < MOST_CORNERS {
            waiting.extend([right, middle]);
        } else {
            left.raise = left.raise.max(height);
            right.raise = height;
            done.push(right);
        }
    }
    done.iter_mut().for_each(|one| one.raise += ROUNDING * one.quote.customer.worth());
    done
}
