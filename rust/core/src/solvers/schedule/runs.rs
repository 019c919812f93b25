//! Moving a *run* of consecutive offers together, which no sweep can do.
//!
//! Under an order, a batch often holds a few customers of high value behind many of low value, and
//! gains only if all of it moves. One scan tries every length of a run that has a given start.

use rand::{Rng, RngExt};

use super::problem::Entry;
use super::scorer::Scorer;
use crate::run::Budget;
use crate::search::local::Scored;

/// The chance that a run becomes one batch. From 0.2 to 0.5 makes no difference.
const MERGING: f64 = 0.3;
/// A scan ends once revenue has fallen below its peak by a random share, which is at least this.
/// At 0.003, scans often stop short of a customer of high value.
const DEPTH: f64 = 0.05;

/// A timetable in which a random run has moved, at the length that earns most. None if the caps let
/// nothing move.
///
/// The `outsiders` count as a last batch that is never sent, so a run can add or drop offers too.
pub fn move_run(
    timetable: &[Entry],
    outsiders: &[usize],
    scorer: &mut Scorer,
    random: &mut impl Rng,
    budget: &mut Budget,
) -> Option<Scored<Entry>> {
    let never = scorer.problem.slots();
    let mut entries = timetable.to_vec();
    entries.sort_unstable();
    entries.extend(outsiders.iter().map(|&rank| Entry { slot: never, rank }));
    // A run starts with a batch, and moves towards the batch before it in this list.
    let is_later = random.random_bool(0.5);
    if is_later {
        entries.truncate(timetable.len());
        entries.reverse();
    }
    let limit = |place: usize| match place {
        0 => never * usize::from(is_later),
        _ => entries[place - 1].slot,
    };
    let starts: Vec<_> = (0..entries.len()).filter(|&at| entries[at].slot != limit(at)).collect();
    let start = *starts.get(random.random_range(0..starts.len().max(1)))?;
    let furthest = limit(start).abs_diff(entries[start].slot);
    let distance = match random.random_range(0..3) {
        0 => 1,
        1 => furthest,
        _ => random.random_range(1..=furthest),
    };
    let step = if is_later { distance as isize } else { -(distance as isize) };
    // Either the run keeps its spacing, or it becomes one batch.
    let merged = random.random_bool(MERGING).then(|| entries[start].slot.wrapping_add_signed(step));
    let mut room = scorer.problem.room(timetable);
    room.push(usize::MAX / 2);
    let mut last = None;
    let after_moving = |old: &Entry| {
        // Where a slot is full, an offer does not move as far, and it never passes the one before.
        let wanted = merged.unwrap_or(old.slot.wrapping_add_signed(step));
        let before = last.unwrap_or(wanted);
        let mut slot = if is_later { wanted.min(before) } else { wanted.max(before) };
        while slot != old.slot && room[slot] == 0 {
            slot = slot.wrapping_add_signed(-step.signum());
        }
        (slot != old.slot).then(|| {
            room[slot] -= 1;
            room[old.slot] += 1;
            last = Some(slot);
            Entry { slot, ..*old }
        })
    };
    let moved: Vec<_> = entries[start..].iter().map_while(after_moving).collect();

    scorer.fit(timetable, &moved, budget);
    scorer.restart();
    let mut prefix = scorer.tables(&entries[..start], budget);
    let (mut best, depth) = (None, DEPTH / random.random::<f64>());
    for (length, &entry) in (1..).zip(&moved) {
        scorer.add(&mut prefix, entry, budget);
        let rest = entries.get(start + length..timetable.len()).unwrap_or_default();
        scorer.update(&prefix, rest, 0..0, budget);
        let revenue = scorer.margins.revenue;
        match best {
            Some((_, most)) if revenue < most - depth * f64::abs(most) || budget.is_spent() => {
                break;
            }
            Some((_, most)) if revenue <= most => {}
            _ => best = Some((length, revenue)),
        }
    }
    let (length, revenue) = best?;
    entries[start..start + length].copy_from_slice(&moved[..length]);
    entries.retain(|entry| entry.slot < never);
    Some(Scored { choice: entries, revenue })
}
