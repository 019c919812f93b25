//! A policy written down as one array of numbers, which is all that a caller has to store.
//!
//! Users keep these arrays in pickles. A change to the layout needs a new format of the Python
//! class `Policy`, and the old one must still be read.
//!
//! ```text
//! rounds, items      the sale that it was planned for
//! used               the number of rounds that make offers, or ONE_PER_ITEM
//! n, n positions     the *order*: customers by their position in the caller's list
//! then a row for each state that the policy can reach:
//!   gone, items      the rounds that are over, and the items that are left
//!   n, n edges       who has been contacted
//!   n, n edges       the wave to send
//! ```
//!
//! A *place* is an index into the order. A set is written as the edges of its [`runs`], so that
//! `0, 3, 5, 6` is the places 0, 1, 2 and 5. A row with `gone` = `used` has an empty wave, and
//! stands for all later rounds and for any smaller number of items. With `ONE_PER_ITEM` there are
//! no rows.

use crate::model::Sale;
use crate::model::ranking::Candidate;

/// In place of the number of rounds used: each wave has as many customers as there are items left,
/// or as the cap allows.
const ONE_PER_ITEM: usize = usize::MAX;

/// Writes down a policy, row by row.
pub struct Writer {
    words: Vec<usize>,
    rounds: usize,
    used: usize,
    /// The items beyond those that the planner counted.
    spare: usize,
}

/// The rounds and the items with which a policy starts.
#[derive(Clone, Copy)]
pub struct Horizon {
    pub rounds: usize,
    pub items: usize,
}

impl Horizon {
    /// Begins a policy that makes its offers in the first `used` rounds. `stock` is the number of
    /// items that its planner counted, which leaves out those that could make no difference.
    pub fn writer(self, order: &[Candidate], used: usize, stock: usize) -> Writer {
        let mut words = vec![self.rounds, self.items, used, order.len()];
        words.extend(order.iter().map(|entry| entry.position));
        Writer { words, rounds: self.rounds, used, spare: self.items - stock }
    }

    /// The policy that goes down `order`, and never makes more offers than it has items.
    pub fn one_per_item(self, order: &[Candidate]) -> Vec<usize> {
        self.writer(order, ONE_PER_ITEM, self.items).finish()
    }
}

impl Writer {
    /// Adds a row. `contacted` and `wave` are [`runs`].
    pub fn add(&mut self, gone: usize, items: usize, contacted: &[usize], wave: &[usize]) {
        self.words.extend([gone, items + self.spare]);
        for set in [contacted, wave] {
            self.words.push(set.len());
            self.words.extend(set);
        }
        // Rounds that are left over pass with no offers, since the revenue counts none.
        if gone + 1 == self.used && self.used < self.rounds {
            self.add(self.used, items, &union(contacted, wave), &[]);
        }
    }

    pub fn finish(self) -> Vec<usize> {
        self.words
    }
}

/// Where each run of consecutive `places`, which ascend, begins and ends.
pub fn runs(places: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut edges = Vec::new();
    for place in places {
        match edges.last_mut() {
            Some(end) if *end == place => *end += 1,
            _ => edges.extend([place, place + 1]),
        }
    }
    edges
}

/// The runs of the union of two disjoint sets. An edge that they share lies inside the union, and
/// is dropped.
pub fn union(first: &[usize], second: &[usize]) -> Vec<usize> {
    let mut edges = [first, second].concat();
    edges.sort_unstable();
    edges.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]).collect()
}

/// The positions of the wave that `policy` sends, if it has one for this state: the items of
/// `sale` are left, with this many `rounds`, and those it excludes have been contacted.
pub fn look_up(policy: &[usize], sale: &Sale, rounds: usize) -> Option<Vec<usize>> {
    let Reader { horizon, used, order, rows } = Reader::new(policy)?;
    let gone = horizon.rounds.checked_sub(rounds)?;

    // The state is unknown if someone outside the order has been contacted, unless an offer to them
    // could earn nothing anyway.
    let marks = sale.rules.exclude.unwrap_or_default();
    let marked = |position: usize| marks.get(position).is_some_and(|&mark| mark != 0);
    let could_earn = |at: usize| sale.values[at] > 0.0 && sale.probabilities[at] > 0.0;
    let count = (0..marks.len()).filter(|&at| marked(at) && could_earn(at)).count();
    let contacted = runs((0..order.len()).filter(|&place| marked(order[place])));
    if contacted.chunks(2).map(|run| run[1] - run[0]).sum::<usize>() != count {
        return None;
    }

    let Some(used) = used else {
        let (waiting, size) = (&order[count..], sale.items.min(sale.rules.cap()));
        let in_order = contacted == runs(0..count) && sale.items <= horizon.items;
        let in_time = (1..rounds + size).contains(&waiting.len());
        return (in_order && in_time).then(|| waiting.iter().copied().take(size).collect());
    };
    let is_due = |row: &Row| {
        if row.gone == used {
            gone >= used && sale.items <= row.items
        } else {
            gone == row.gone && sale.items == row.items
        }
    };
    let row = rows.filter(is_due).find(|row| row.contacted == contacted)?;
    Some(members(order, row.wave).collect())
}

/// The positions of the customers in a `set` of places in `order`.
pub fn members(order: &[usize], set: &[usize]) -> impl Iterator<Item = usize> {
    set.chunks(2).flat_map(|run| &order[run[0]..run[1]]).copied()
}

/// The parts of a policy that has been written down.
pub struct Reader<'a> {
    pub horizon: Horizon,
    /// The number of rounds that make offers, unless each wave has one for each item.
    pub used: Option<usize>,
    pub order: &'a [usize],
    pub rows: Rows<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(policy: &'a [usize]) -> Option<Self> {
        let (&[rounds, items, used], mut rest) = policy.split_first_chunk()?;
        let (order, used) = (take_list(&mut rest)?, (used != ONE_PER_ITEM).then_some(used));
        Some(Self { horizon: Horizon { rounds, items }, used, order, rows: Rows(rest) })
    }
}

pub struct Row<'a> {
    pub gone: usize,
    pub items: usize,
    pub contacted: &'a [usize],
    pub wave: &'a [usize],
}

/// The rows that are yet to be read. Each comes before those that it leads to.
pub struct Rows<'a>(&'a [usize]);

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let &[gone, items] = self.0.split_off(..2)? else { return None };
        Some(Row { gone, items, contacted: take_list(&mut self.0)?, wave: take_list(&mut self.0)? })
    }
}

fn take_list<'a>(words: &mut &'a [usize]) -> Option<&'a [usize]> {
    let &length = words.split_off_first()?;
    words.split_off(..length)
}
