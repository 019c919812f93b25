//! Monte Carlo simulation of a sale. This shares no formula with the rest, so each checks the
//! other.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::spread::{Shock, normal};
use crate::model::{Offer, Offered};
use crate::run::{checkpoint, parallel};

/// The random numbers of one `stream`, such as a run, of a `seed`. With a stream for each run,
/// it does not matter which thread plays which.
pub fn generator(seed: u64, stream: u64) -> Xoshiro256PlusPlus {
    // Scrambled first, or neighbouring seeds would share all but a few of their streams.
    let scrambled: u64 = SplitMix64::seed_from_u64(seed).random();
    Xoshiro256PlusPlus::seed_from_u64(scrambled.wrapping_add(stream))
}

/// The revenue of each of `runs` sales, in which those of the highest `priority` win if there is
/// one. Each run adds a shock of this `spread` to everyone's log-odds.
pub fn simulate(
    sale: Offered,
    priority: Option<&[f64]>,
    items: usize,
    spread: f64,
    runs: usize,
    seed: u64,
) -> Vec<f64> {
    let Offered { values, probabilities, offer } = sale;
    let reached: Vec<_> = (0..values.len()).filter(|&index| offer.chance(index) > 0.0).collect();
    let randomised = matches!(offer, Offer::Chances(_));
    let shock = Shock::new(spread);
    let moved = if spread > 0.0 { probabilities.len() } else { 0 };
    let shocked = parallel::in_stretches(moved, 1 << 10, |index| shock.on(probabilities[index]));
    parallel::map(runs, |run| {
        let mut random = generator(seed, run as u64);
        let factor = (spread > 0.0).then(|| (spread * normal(&mut random)).exp());
        let chance = |at: usize| factor.map_or(probabilities[at], |by| shocked[at].chance(by));
        let mut accepted = Vec::new();
        for stretch in reached.chunks(1 << 16) {
            checkpoint();
            for &index in stretch {
                let sent = !randomised || random.random::<f64>() < offer.chance(index);
                if sent && random.random::<f64>() < chance(index) {
                    accepted.push(index);
                }
            }
        }
        let winners = match priority {
            None => accepted.partial_shuffle(&mut random, items).0,
            Some(priority) => {
                // The sort is stable, so equal priorities stay in the order of their replies.
                accepted.shuffle(&mut random);
                accepted.sort_by(|&a, &b| (priority[b] + 0.0).total_cmp(&(priority[a] + 0.0)));
                accepted.truncate(items);
                &mut accepted[..]
            }
        };
        winners.iter().fold(0.0, |revenue, &winner| revenue + values[winner])
    })
}
