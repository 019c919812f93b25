//! What any list earns under priorities, and what each customer adds to it, for other solvers.

use super::gains;
use super::queue::Queue;
use crate::model::{Rules, Sale};
use crate::run::Budget;

/// The queue of a sale, with customers identified by their position in the caller's list.
pub struct Evaluator {
    queue: Queue,
    /// The place of each position. Whoever could add nothing to any list has none.
    places: Vec<Option<usize>>,
}

impl Evaluator {
    pub fn new(sale: Sale) -> Self {
        // Under a cap the queue leaves out whoever is dominated by enough others. Those others may
        // not be in the caller's list, so the cap is dropped.
        let uncapped = Sale { rules: Rules { max_offers: None, ..sale.rules }, ..sale };
        let queue = Queue::new(uncapped, &mut Budget::new(0.0, None));
        let mut places = vec![None; sale.values.len()];
        for (place, entry) in queue.entries.iter().enumerate() {
            places[entry.position] = Some(place);
        }
        Self { queue, places }
    }

    /// The net revenue of offering to `members`, who include the forced.
    pub fn revenue(&self, members: &[usize], budget: &mut Budget) -> f64 {
        self.queue.accounts(&self.choice(members), budget).net()
    }

    /// For each position, the net revenue of `members` with that customer, less that without them.
    pub fn gains(&self, members: &[usize], budget: &mut Budget) -> impl Iterator<Item = f64> {
        let gains = gains::of_each(&self.queue, &self.choice(members), budget);
        self.places.iter().map(move |place| place.map_or(0.0, |place| gains[place]))
    }

    fn choice(&self, members: &[usize]) -> Vec<usize> {
        let mut choice: Vec<_> = members.iter().filter_map(|&at| self.places[at]).collect();
        choice.sort_unstable();
        choice
    }
}
