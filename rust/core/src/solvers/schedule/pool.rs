//! The few candidates of a long list whom a search considers.

use super::problem::Entry;
use super::scorer::Scorer;
use crate::run::{Budget, parallel};

/// Each ranking adds as many outsiders as the timetable has offers, and at least so many. Lists of
/// up to about 200 are then searched whole.
const FEWEST: usize = 64;

/// Some ranks, in rising order.
pub struct Pool(Vec<usize>);

impl Pool {
    /// Those of the `timetable`, the front of the queue, and the outsiders who would gain most.
    pub fn around(timetable: &[Entry], scorer: &mut Scorer, budget: &mut Budget) -> Self {
        let (problem, many) = (scorer.problem, timetable.len().max(FEWEST));
        let front = timetable.len() + many;
        if problem.candidates.len() <= front + 2 * many {
            return Self((0..problem.candidates.len()).collect());
        }
        let tables = scorer.tables(timetable, budget);
        scorer.update(&tables, &[], 0..problem.slots(), budget);
        let reachable = problem.candidates.partition_point(|one| one.tier < front);
        let gains = parallel::in_stretches(reachable, parallel::CHUNK / 32, |rank| {
            let gains =
                (0..problem.slots()).map(|slot| scorer.margins.gain(problem.recipient(rank), slot));
            gains.fold(f64::NEG_INFINITY, |best, gain| if gain > best { gain } else { best })
        });
        budget.spend(reachable * problem.slots());

        let mut ranks: Vec<_> = timetable.iter().map(|entry| entry.rank).chain(0..front).collect();
        // Under a cap the whole gain counts. Without one, it is the gain for each acceptance.
        for per_acceptance in [false, true] {
            let best = parallel::highest(reachable, front, |rank| {
                let probability = problem.recipient(rank).probability;
                let divisor = if per_acceptance { probability } else { 1.0 };
                (probability > 0.0).then(|| gains[rank] / divisor)
            });
            ranks.extend(best.iter().map(|&(_, rank)| rank));
        }
        ranks.sort_unstable();
        ranks.dedup();
        Self(ranks)
    }

    /// Those who have no offer in the `timetable`, in rising order.
    pub fn outsiders(&self, timetable: &[Entry]) -> Vec<usize> {
        let mut asked: Vec<_> = timetable.iter().map(|entry| entry.rank).collect();
        asked.sort_unstable();
        let mut asked = asked.into_iter().peekable();
        let is_outside = |rank: &usize| {
            while asked.next_if(|other| other < rank).is_some() {}
            asked.peek() != Some(rank)
        };
        self.0.iter().copied().filter(is_outside).collect()
    }
}
