//! Random changes to a timetable that sweeps are unlikely to find, since they move many offers.
//!
//! A timetable is taken apart into its customers, in order of time, and its slots. Either list is
//! changed, and the two are paired again.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::problem::{Entry, Problem};

/// By how many slots some offers are shifted. Most gains are one slot away.
const SHIFTS: [isize; 8] = [-3, -2, -1, -1, 1, 1, 2, 3];

pub fn kick(
    problem: &Problem,
    timetable: &[Entry],
    outsiders: &[usize],
    random: &mut impl Rng,
) -> Vec<Entry> {
    let mut entries = timetable.to_vec();
    entries.sort_unstable();
    let (mut slots, mut ranks): (Vec<_>, Vec<_>) = entries.iter().map(|e| (e.slot, e.rank)).unzip();
    let count = entries.len();
    let [a, b] = [(); 2].map(|()| random.random_range(0..count.max(1)));
    let mut extra = problem.slots() - 1;
    let kinds = if problem.is_ordered() { 8 } else { 5 };
    match if count == 0 { 2 } else { random.random_range(0..kinds) } {
        // Shift all the offers from some place on, or those between two places.
        kind @ (0 | 1) => {
            let shift = *SHIFTS.choose(random).expect("there are some");
            let run = if kind == 0 { a..=count - 1 } else { a.min(b)..=a.max(b) };
            slots[run].iter_mut().for_each(|slot| *slot = slot.saturating_add_signed(shift));
        }
        // Let an outsider in, most often one near the front. All who follow wait one place longer.
        2 => {
            let place = outsiders.len() as f64 * random.random::<f64>().powi(3);
            if let Some(&rank) = outsiders.get(place as usize) {
                ranks.insert(a, rank);
                if problem.is_ordered() {
                    // All who are ahead of them in the queue have to be asked too.
                    extra = random.random_range(0..problem.slots());
                }
            }
        }
        // Take a customer out, or ask them at another place.
        kind @ (3 | 4) => {
            let rank = ranks.remove(a);
            if kind == 3 {
                ranks.insert(b, rank);
            }
        }
        // Under an order, merge some batches. Good timetables then have only a few.
        _ => slots[a.min(b)..=a.max(b)].fill(entries[a].slot),
    }
    paired(problem, ranks, slots, extra)
}

/// The timetable that asks these `ranks` in turn at these `slots`, or as nearly as the rules allow.
/// Any more slots that it needs are the `extra` one.
fn paired(
    problem: &Problem,
    mut ranks: Vec<usize>,
    mut slots: Vec<usize>,
    extra: usize,
) -> Vec<Entry> {
    let last_tier = ranks.iter().map(|&rank| problem.tier(rank)).max().unwrap_or(0);
    let mut is_asked = vec![false; last_tier];
    ranks.iter().filter(|&&rank| rank < last_tier).for_each(|&rank| is_asked[rank] = true);
    ranks.extend((0..last_tier).filter(|&rank| !is_asked[rank]));
    ranks.sort_by_key(|&rank| problem.tier(rank));
    slots.resize(ranks.len(), extra);
    slots.sort_unstable();

    let (mut room, mut slot) = (problem.caps.clone(), 0);
    let entry = |(rank, wanted): (usize, usize)| {
        slot = (slot.max(wanted)..room.len()).find(|&slot| room[slot] > 0)?;
        room[slot] -= 1;
        Some(Entry { slot, rank })
    };
    ranks.into_iter().zip(slots).map_while(entry).collect()
}
