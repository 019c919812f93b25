//! The customers in order of value, as far down as a sale can reach.

use std::cmp::Ordering;
use std::ops::Range;

use crate::evaluate::Tally;
use crate::model::Customer;
use crate::model::Sale;
use crate::run::{checkpoint, parallel, rounding_allowance};

/// The queue ends where all who are left could add only this share of the revenue.
const NEGLIGIBLE: f64 = 1e-13;
/// Its tail begins where they could add only this share.
const SLIGHT: f64 = 1e-6;
/// A tail bound of exp(−this) counts as nothing.
const SURELY: f64 = 46.0;
const FIRST_BATCH: usize = 4096;
const BEHIND: usize = 1024;

/// A customer, with their position in the caller's list.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub value: f64,
    pub probability: f64,
    pub position: usize,
}

impl From<Entry> for Customer {
    #[inline]
    fn from(Entry { value, probability, .. }: Entry) -> Self {
        Self { value, probability }
    }
}

impl Entry {
    /// The customer at `position`, if an offer to them could earn anything.
    pub fn at(sale: &Sale, position: usize) -> Option<Self> {
        let (value, probability) = (sale.values[position], sale.probabilities[position]);
        (value > 0.0 && probability > 0.0).then_some(Self { value, probability, position })
    }

    /// Higher value first, then higher probability and earlier position.
    fn rank(&self, other: &Self) -> Ordering {
        (other.value.total_cmp(&self.value))
            .then_with(|| other.probability.total_cmp(&self.probability))
            .then_with(|| self.position.cmp(&other.position))
    }
}

/// Those whom the sale can reach, and what asking them one by one would bring.
pub struct Queue {
    pub entries: Vec<Entry>,
    /// The next few, whom only a wave that skips part of the queue could reach.
    pub behind: Vec<Entry>,
    pub items: usize,
    /// So many at the front are sure not to sell out, and can all be in the first wave.
    pub safe: usize,
    /// The place from which little is at stake.
    pub tail: usize,
    /// The expected revenue of asking one customer at a time.
    pub one_by_one: f64,
    /// The most that those beyond the queue could add to it.
    beyond: f64,
    /// For each place from `safe` on, what is known of those before it.
    places: Vec<Place>,
    /// The widest tally of a front part of the queue.
    pub width: usize,
}

struct Place {
    sold: Range<usize>,
    last_item: f64,
}

impl Queue {
    /// Lines up those not excluded from `sale`, which must have an item.
    pub fn new(sale: Sale) -> Self {
        let open = |&at: &usize| sale.rules.exclude.is_none_or(|mask| mask[at] == 0);
        let entries = (0..sale.values.len()).filter(open).filter_map(|at| Entry::at(&sale, at));
        let mut line = Line { entries: entries.collect(), sorted: 0 };
        let items = sale.items.min(line.entries.len().max(1));

        // Bernstein's bound on the chance that `items` accept, where `mass` is the mean.
        let (mut safe, mut mass, stock) = (0, 0.0, items as f64);
        while let Some(next) = line.get(safe) {
            mass += next.probability;
            if mass > stock || (stock - mass).powi(2) < 2.0 * SURELY * (stock + 2.0 * mass) / 3.0 {
                break;
            }
            safe += 1;
        }

        let mut tally = Tally::of(&line.entries[..safe]);
        let (mut one_by_one, mut beyond, mut width) = (tally.revenue(items), 0.0, 0);
        let (mut places, mut last_item, mut tail) = (Vec::new(), f64::from(items == 1), safe);
        loop {
            checkpoint();
            width = tally.width().max(width);
            let sold = tally.first().min(items)..(tally.first() + tally.width()).min(items);
            let chances = &tally.chances()[..sold.len()];
            let next = line.get(safe + places.len());
            places.push(Place { sold: sold.clone(), last_item });
            let Some(next) = next else { break };
            let unsold: f64 = chances.iter().sum();
            let at_stake = unsold * (items - sold.start) as f64 * next.value;
            if at_stake <= NEGLIGIBLE * one_by_one {
                beyond = at_stake;
                break;
            }
            tail += usize::from(at_stake > SLIGHT * one_by_one);
            one_by_one += unsold * Customer::from(next).worth();
            last_item = if items > 1 { tally.chance(items - 2) * next.probability } else { 0.0 };
            tally.add(next.into());
        }
        let length = safe + places.len() - 1;
        let behind = (length..length + BEHIND).map_while(|place| line.get(place)).collect();
        line.entries.truncate(length);
        Self { entries: line.entries, behind, items, safe, tail, one_by_one, beyond, places, width }
    }

    /// No policy earns more, however many rounds it has.
    pub fn ceiling(&self) -> f64 {
        self.one_by_one + self.beyond + rounding_allowance(self.one_by_one, self.places.len())
    }

    /// With so many rounds, no wave need have more customers than there are items left.
    pub fn ample(&self) -> usize {
        (self.entries.len() + 1).saturating_sub(self.items).max(2)
    }

    /// How many can have accepted among the first `place` customers, short of selling out.
    pub fn sold(&self, place: usize) -> Range<usize> {
        if place == 0 { 0..1 } else { self.places[place - self.safe].sold.clone() }
    }

    /// The chance that asking one by one comes down to the last item just before `place`.
    pub fn last_item(&self, place: usize) -> f64 {
        self.places[place - self.safe].last_item
    }
}

/// A list that is sorted only as far down as anyone looks.
struct Line {
    entries: Vec<Entry>,
    sorted: usize,
}

impl Line {
    fn get(&mut self, place: usize) -> Option<Entry> {
        if place == self.sorted {
            checkpoint();
            let rest = &mut self.entries[place..];
            let batch = (7 * place).max(FIRST_BATCH).min(rest.len());
            if batch < rest.len() {
                rest.select_nth_unstable_by(batch, Entry::rank);
            }
            parallel::sort_by(&mut rest[..batch], &Entry::rank);
            self.sorted += batch;
        }
        self.entries.get(place).copied()
    }
}
