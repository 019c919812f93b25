//! The revenue of every offer to a few orders, in about 3ⁿ steps. Sets are bit masks.

use std::iter::successors;

use crate::run::{Budget, checkpoint, parallel};
use crate::solvers::bulk::{Order, Rule, Stock};

/// The most orders to enumerate. Their table takes 38 MB.
pub const MOST: usize = 14;
/// The orders whose states make one block, which takes a thread about a millisecond.
const LOW: usize = (1 << 10) - 1;
/// The bits of a state's code that hold its cell, of which a block has 3¹⁰.
const CELL_BITS: u32 = 16;
const CELL: usize = (1 << CELL_BITS) - 1;

/// The expected revenue of each offer, net of what it costs to `turn_away` the order at each place.
pub fn revenues(
    orders: &[Order],
    turn_away: impl Fn(usize) -> f64,
    stock: Stock,
    budget: &mut Budget,
) -> Vec<f64> {
    let mut revenues = revenues_given_acceptances(orders, turn_away, stock, budget);
    // One order at a time, its bit stops meaning "accepts" and comes to mean "gets the offer".
    for (place, &Order { probability, .. }) in orders.iter().enumerate() {
        for pair in revenues.chunks_exact_mut(2 << place) {
            let (declines, accepts) = pair.split_at_mut(1 << place);
            for (with, without) in accepts.iter_mut().zip(declines) {
                *with = probability * *with + (1.0 - probability) * *without;
            }
        }
    }
    revenues
}

/// For each set of customers who accept, the mean revenue over their orders of arrival.
fn revenues_given_acceptances(
    orders: &[Order],
    turn_away: impl Fn(usize) -> f64,
    stock: Stock,
    budget: &mut Budget,
) -> Vec<f64> {
    let states = States::new(orders, turn_away, stock, budget);
    let high = states.everyone & !LOW;
    let mut blocks = vec![Vec::new(); states.block(high, 0) + 1];
    // Of the high orders, fewer wait in any other block that a block reads.
    for count in 0..=high.count_ones() {
        let pairs =
            subsets(high).flat_map(|served| subsets(high ^ served).map(move |w| (served, w)));
        let pairs: Vec<_> = pairs.filter(|(_, waiting)| waiting.count_ones() == count).collect();
        let solved = parallel::map(pairs.len(), |at| states.solve(pairs[at], &blocks));
        for ((served, waiting), block) in pairs.into_iter().zip(solved) {
            blocks[states.block(served, waiting)] = block;
        }
    }
    let of_set = |set: usize| {
        let code = states.code(0, set & states.lines[0]);
        blocks[code >> CELL_BITS][code & CELL] - states.owed[set & !states.lines[0]]
    };
    (0..=states.everyone).map(of_set).collect()
}

/// A state has a ternary digit for each order: 1 if it is waiting, 2 if it has been served. The
/// digits of the [`LOW`] orders give its cell, and the others its block.
struct States<'a> {
    orders: &'a [Order],
    everyone: usize,
    /// For each set, the code of the state in which it is waiting.
    ternary: Vec<usize>,
    /// What it costs to turn each set away.
    owed: Vec<f64>,
    /// For each set that is served, the orders that still fit, and those that stay in line. The
    /// others are turned away at once.
    fitting: Vec<usize>,
    lines: Vec<usize>,
}

impl<'a> States<'a> {
    /// Also spends from the `budget` the work of solving all the states.
    fn new(
        orders: &'a [Order],
        turn_away: impl Fn(usize) -> f64,
        stock: Stock,
        budget: &mut Budget,
    ) -> Self {
        let everyone = (1 << orders.len()) - 1;
        let digit = |place: usize| match place.checked_sub(LOW.count_ones() as usize) {
            Some(high) => 3_usize.pow(high as u32) << CELL_BITS,
            None => 3_usize.pow(place as u32),
        };
        let ternary = (0..=everyone).map(|set| members(set).map(digit).sum()).collect();
        let mut owed = vec![0.0; everyone + 1];
        for set in 1..=everyone {
            owed[set] = owed[set & (set - 1)] + turn_away(set.trailing_zeros() as usize);
        }
        let (mut fitting, mut lines) = (vec![0; everyone + 1], vec![0; everyone + 1]);
        for served in 0..=everyone {
            let take = |left: u64, place: usize| left.checked_sub(orders[place].quantity);
            let Some(left) = members(served).try_fold(stock.items, take) else { continue };
            let fits = |&place: &usize| orders[place].quantity <= left;
            let fit: usize = members(everyone ^ served).filter(fits).map(|place| 1 << place).sum();
            // Under `Stop`, an order that does not fit stays in line, since it closes the sale.
            let line = if stock.rule == Rule::Skip || fit == 0 { fit } else { everyone ^ served };
            (fitting[served], lines[served]) = (fit, line);
            budget.spend((2 + line.count_ones() as usize) << line.count_ones() as usize);
        }
        Self { orders, everyone, ternary, owed, fitting, lines }
    }

    #[inline]
    fn code(&self, served: usize, waiting: usize) -> usize {
        2 * self.ternary[served] + self.ternary[waiting]
    }

    fn block(&self, served: usize, waiting: usize) -> usize {
        self.code(served, waiting) >> CELL_BITS
    }

    /// The revenue still to come in each state where these high orders are served and waiting.
    fn solve(&self, (high_served, high_waiting): (usize, usize), blocks: &[Vec<f64>]) -> Vec<f64> {
        let (low, own) = (self.everyone & LOW, self.block(high_served, high_waiting));
        let mut to_come = vec![0.0; self.code(low, 0) + 1];
        for served in subsets(low).map(|set| set | high_served) {
            let (fit, line) = (self.fitting[served], self.lines[served]);
            if high_waiting & !line != 0 {
                continue;
            }
            checkpoint();
            for waiting in subsets(line & low).map(|set| set | high_waiting).filter(|&set| set != 0)
            {
                let first = |place: usize| {
                    let (served, waiting) = (served | 1 << place, waiting ^ 1 << place);
                    let stay = waiting & self.lines[served];
                    let code = self.code(served, stay);
                    let block = if code >> CELL_BITS == own {
                        &to_come
                    } else {
                        &blocks[code >> CELL_BITS]
                    };
                    self.orders[place].value + block[code & CELL] - self.owed[waiting ^ stay]
                };
                let closing = f64::from((waiting & !fit).count_ones()) * self.owed[waiting];
                let total: f64 = members(waiting & fit).map(first).sum();
                to_come[self.code(served, waiting) & CELL] =
                    (total - closing) / f64::from(waiting.count_ones());
            }
        }
        to_come
    }
}

pub fn members(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// The subsets of `set`, each before its own subsets.
fn subsets(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), move |last| Some(last.checked_sub(1)? & set))
}
