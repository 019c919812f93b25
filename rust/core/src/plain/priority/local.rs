//! The moves of the general [`local`] search, from the [`gains`] of all customers.

use super::gains;
use super::queue::{Queue, Scored};
use crate::plain::Method;
use crate::run::{Budget, parallel, work};
use crate::search::local::{self, Move, Moves, NOISE, Neighbourhood};

/// Each exchange that is tried recomputes the gains of all customers. Where batches are used too,
/// that pays only for this many of the members who add least.
const WEAKEST: usize = 32;

/// Improves `best`. [`Method::InOut`] and [`Method::Swap`] make one move at a time, and any other
/// makes batches.
pub fn improve(
    queue: &Queue,
    best: Scored,
    method: Method,
    bound: f64,
    budget: &mut Budget,
) -> Scored {
    let (largest, exchanged) = match method {
        Method::InOut => (1, 0),
        Method::Swap => (1, usize::MAX),
        _ => (usize::MAX, WEAKEST),
    };
    local::improve(&Choices { queue, exchanged }, best, 1..=largest, bound, budget)
}

/// Joiners and leavers are both identified by their place.
struct Choices<'a> {
    queue: &'a Queue,
    /// How many of the weakest members are tried for an exchange.
    exchanged: usize,
}

impl Neighbourhood for Choices<'_> {
    type Member = usize;

    fn moves(&self, from: &Scored, many: usize, budget: &mut Budget) -> Option<Moves> {
        let queue = self.queue;
        let [joiners, leavers] = best_moves(queue, &from.choice, many.max(self.exchanged), budget);
        let most = queue.slots.saturating_add(queue.entries.len() - queue.free());
        Some(Moves {
            joiners,
            leavers,
            room: most - from.choice.len(),
            exchanges: self.exchanged > 0,
            noise: NOISE * queue.magnitude(from.revenue),
        })
    }

    fn after(
        &self,
        choice: &[usize],
        joiners: &[Move],
        leavers: &[Move],
        budget: &mut Budget,
    ) -> Scored {
        self.queue.score(changed(choice, joiners, leavers), budget)
    }

    /// Exchanges the weakest member whose best replacement gains.
    fn last_resort(&self, choice: &[usize], moves: &Moves, budget: &mut Budget) -> Option<Scored> {
        let exchange = |leaver: Move, budget: &mut Budget| {
            let without = changed(choice, &[], &[leaver]);
            let [joiners, _] = best_moves(self.queue, &without, 1, budget);
            (joiners[0].1 != leaver.1 && joiners[0].0 + leaver.0 > moves.noise)
                .then(|| self.after(&without, &joiners, &[], budget))
        };
        // Two are tried at once. More would mostly be wasted, since an early one tends to succeed.
        let pairs = moves.leavers[..moves.leavers.len().min(self.exchanged)].chunks(2);
        let tried = pairs.map_while(|two| {
            (!budget.is_spent()).then(|| budget.side_by_side(two.to_vec(), exchange))
        });
        tried.flatten().flatten().next()
    }
}

/// The `many` best customers to add to `choice`, and the `many` best to remove from it.
fn best_moves(queue: &Queue, choice: &[usize], many: usize, budget: &mut Budget) -> [Vec<Move>; 2] {
    let gains = gains::of_each(queue, choice, budget);
    let mut inside = vec![false; gains.len()];
    choice.iter().for_each(|&place| inside[place] = true);
    let joiners = parallel::highest(gains.len(), many, |at| (!inside[at]).then(|| gains[at]));
    let leaves = |at: usize| (!queue.entries[choice[at]].forced).then(|| -gains[choice[at]]);
    let mut leavers = parallel::highest(choice.len(), many, leaves);
    leavers.iter_mut().for_each(|(_, at)| *at = choice[*at]);
    budget.spend(work::sort(joiners.len() + leavers.len()));
    [joiners, leavers]
}

/// `choice`, with some who join and without some who leave.
fn changed(choice: &[usize], joiners: &[Move], leavers: &[Move]) -> Vec<usize> {
    let mut places: Vec<_> = joiners.iter().chain(leavers).map(|&(_, place)| place).collect();
    places.extend(choice);
    places.sort();
    places.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]).collect()
}
