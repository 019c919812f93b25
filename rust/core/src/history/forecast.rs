//! What to expect of plans of any kind, in sales that move everyone's chance at once.
//!
//! A run draws a shock for each sale, and then [plays](Player) the plans. A part of the shock is
//! common to all the sales, since they share the error of one model.

use rand::Rng;

use super::matrix::add;
use crate::batch::Groups;
use crate::batch::play::{Game, Player};
use crate::evaluate::generator;
use crate::evaluate::spread::{Shock, normal};
use crate::run::{checkpoint, parallel};

/// The net revenue, the items sold and the people turned away.
pub type Figures<T> = [T; 3];

/// A mean, and a range that at most one run in twenty falls below, and at most one above.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    fn of(runs: &mut [f64]) -> Self {
        let (count, mean) = (runs.len(), runs.iter().sum::<f64>() / runs.len() as f64);
        let mut ranked = |rank: usize| *runs.select_nth_unstable_by(rank, f64::total_cmp).1;
        Self { mean, low: ranked(count / 20), high: ranked(count - 1 - count / 20) }
    }
}

/// The figures of all the sales together, and then of each. `group_of` has the first sale of each
/// sale's group.
///
/// The `game` of a group's sales comes with the standard deviation of each sale's whole shock. That
/// is at least the `common` one, of the shock that all share.
pub fn forecast<'a>(
    group_of: &[u32],
    game: impl Fn(&[usize]) -> (Game<'a>, Vec<f64>) + Sync,
    common: f64,
    runs: usize,
) -> Vec<Figures<Estimate>> {
    let by_group = Groups::new(group_of, group_of.len());
    let (groups, mut random) = (Vec::from_iter(by_group.filled()), generator(1, 0));
    let shared: Vec<_> = (0..runs).map(|_| common * normal(&mut random)).collect();
    let estimates = |mut runs: Figures<Vec<f64>>| runs.each_mut().map(|runs| Estimate::of(runs));
    let play_some = |numbers: std::ops::Range<usize>| {
        let (mut totals, mut each) = ([(); 3].map(|()| vec![0.0; runs]), Vec::new());
        for number in numbers {
            let ((game, spreads), mut random) = (game(groups[number]), generator(0, number as u64));
            for (played, sale) in
                play(&game, &spreads, &shared, common, &mut random).into_iter().zip(groups[number])
            {
                totals.iter_mut().zip(&played).for_each(|(total, own)| add(total, own));
                each.push((sale, estimates(played)));
            }
        }
        (totals, each)
    };
    let (totals, mut each) =
        parallel::reduce(0..groups.len(), 1, &play_some, &|mut left, right| {
            left.0.iter_mut().zip(&right.0).for_each(|(total, more)| add(total, more));
            left.1.extend(right.1);
            left
        });
    each.sort_by_key(|&(sale, _)| sale);
    std::iter::once(estimates(totals)).chain(each.into_iter().map(|(_, own)| own)).collect()
}

/// Each sale's figures in a run for each of the `shared` shocks.
fn play(
    game: &Game,
    spreads: &[f64],
    shared: &[f64],
    common: f64,
    random: &mut impl Rng,
) -> Vec<Figures<Vec<f64>>> {
    let shocks: Vec<_> = spreads.iter().map(|&spread| Shock::new(spread)).collect();
    let offers = game.offers.iter();
    let chances: Vec<_> =
        offers.map(|offer| (offer.sale, shocks[offer.sale].on(offer.probability))).collect();
    let (mut player, mut figures) =
        (Player::new(game), vec![Figures::<Vec<f64>>::default(); spreads.len()]);
    // What each sale's shock multiplies the odds against accepting by.
    let mut factors = vec![1.0; spreads.len()];
    for shared in shared {
        checkpoint();
        for (factor, spread) in factors.iter_mut().zip(spreads) {
            *factor = (-shared - (spread.powi(2) - common.powi(2)).sqrt() * normal(random)).exp();
        }
        let scores = player.play(|at| chances[at].1.chance(factors[chances[at].0]), random);
        for (figures, score) in figures.iter_mut().zip(scores) {
            let found = [score.accounts.net(), score.sold as f64, score.turned_away as f64];
            figures.iter_mut().zip(found).for_each(|(runs, figure)| runs.push(figure));
        }
    }
    figures
}
