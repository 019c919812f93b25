//! The exact revenue when an order that does not fit closes the sale.
//!
//! Give each customer a uniform time in [0, 1]. An order that comes at t is served if it fits
//! beside all that came before, so V = ∫ Σ v p · P[the others ask for at most m − s by t] dt.

use std::array::from_fn;

use super::allowance::Allowance;
use crate::evaluate::quadrature::{gauss_legendre, nodes_needed};
use crate::kernel::{MAX_LANES, dispatch};
use crate::run::{checkpoint, parallel, work};
use crate::solvers::bulk::{Order, acceptances, common_divisor};

/// The longest table of loads, which takes 18 MB.
const MOST_LOADS: u64 = 1 << 17;
/// With less work than this, threads cost more than they save.
const WORTH_THREADS: usize = 1_000_000;
/// A chance of exp(−this) counts as nothing.
const TAIL_EXPONENT: f64 = 60.0;

/// A number for each of several times.
type Lanes = [f64; MAX_LANES];

/// One of the loads, the items asked for in all, that some customers can reach.
#[derive(Clone, Copy)]
struct Row {
    load: u64,
    /// The chance that they ask for this load by the time.
    chance: Lanes,
    /// The rate at which value arrives at that time, in orders that bring them to this load.
    accepted_values: Lanes,
}

pub fn revenue(orders: &[Order], items: u64, allowance: &mut Allowance) -> Option<f64> {
    // Each half has its own table, so that unrelated quantities reach 2^(n/2) loads and not 2^n.
    let (first, second) = orders.split_at(orders.len() / 2);
    let halves = [Half::new(first, items)?, Half::new(second, items)?];
    let horizon = horizon(orders, items);
    let count = nodes_needed(horizon * acceptances(orders)).min(orders.len().div_ceil(2));
    let batches = count.div_ceil(MAX_LANES);
    let tables = (halves[0].work + halves[1].work).saturating_mul(batches);
    let work = tables.saturating_add(work::bulk::quadrature(count));
    allowance.take(work)?;

    let nodes = gauss_legendre(batches * MAX_LANES);
    let area = |batch: usize| {
        let nodes = &nodes[batch * MAX_LANES..];
        let times = from_fn(|lane| horizon * nodes[lane].0);
        let [first, second] = halves.each_ref().map(|half| half.table(times));
        let rates = accepted_values_within(&first, &second, items);
        rates.iter().zip(nodes).map(|(rate, (_, weight))| rate * weight).sum::<f64>()
    };
    let chunk = if work < WORTH_THREADS { batches } else { 1 };
    let areas = |batches: std::ops::Range<usize>| batches.map(area).sum::<f64>();
    Some(horizon * parallel::reduce(0..batches, chunk, &areas, &|left, right| left + right))
}

/// A time by which the sale has surely closed, by Chernoff's bound on the number who have come.
fn horizon(orders: &[Order], items: u64) -> f64 {
    let smallest = orders.iter().map(|order| order.quantity).min().unwrap_or(1);
    let most = (items / smallest) as f64;
    let enough = 1.0 + most + TAIL_EXPONENT + (TAIL_EXPONENT * (TAIL_EXPONENT + 2.0 * most)).sqrt();
    (enough / acceptances(orders)).min(1.0)
}

impl Row {
    const UNREACHED: Self =
        Self { load: 0, chance: [0.0; MAX_LANES], accepted_values: [0.0; MAX_LANES] };

    /// Takes in an order that has `come` with these chances, and leads here from `lighter`.
    #[inline(always)]
    fn admit(&mut self, lighter: &Self, come: &Lanes, worth: f64) {
        for (lane, come) in come.iter().enumerate() {
            let (chance, accepted_values) = (lighter.chance[lane], lighter.accepted_values[lane]);
            self.chance[lane] = (1.0 - come) * self.chance[lane] + come * chance;
            self.accepted_values[lane] =
                (1.0 - come) * self.accepted_values[lane] + come * accepted_values + worth * chance;
        }
    }
}

/// Some orders, and how to tabulate them.
struct Half<'a> {
    orders: &'a [Order],
    items: u64,
    /// The spacing of the rows, if every multiple is to have one. If not, only the loads that can
    /// be reached have rows.
    spacing: Option<u64>,
    work: usize,
}

impl<'a> Half<'a> {
    /// Chooses the cheaper layout, unless the table could grow too long.
    fn new(orders: &'a [Order], items: u64) -> Option<Self> {
        let fitting = || orders.iter().map(|order| order.quantity).filter(|&s| s <= items);
        let unit = common_divisor(fitting());
        let multiples = fitting().fold(0, |reach, quantity| items.min(reach + quantity)) / unit + 1;
        let reached = multiples.min(1 << fitting().count().min(62));
        if reached > MOST_LOADS {
            return None;
        }
        let is_dense = multiples <= MOST_LOADS.min(4 * reached);
        let rows = if is_dense { multiples } else { reached };
        let work = work::bulk::table(orders.len(), rows as usize, is_dense);
        Some(Self { orders, items, spacing: is_dense.then_some(unit), work })
    }

    /// The rows for loads that fit, in rising order.
    fn table(&self, times: Lanes) -> Vec<Row> {
        let mut rows = vec![Row { chance: [1.0; MAX_LANES], ..Row::UNREACHED }];
        for order in self.orders {
            checkpoint();
            let come = times.map(|time| time * order.probability);
            match self.spacing {
                Some(unit) => self.add_in_place(&mut rows, unit, order, &come),
                None => rows = self.merged(&rows, order, &come),
            }
        }
        rows
    }

    fn add_in_place(&self, rows: &mut Vec<Row>, unit: u64, order: &Order, come: &Lanes) {
        let mut shift = usize::MAX;
        if order.quantity <= self.items {
            shift = (order.quantity / unit) as usize;
            let new = (rows.len()..rows.len() + shift).map(|index| index as u64 * unit);
            let new = new.take_while(|&load| load <= self.items);
            rows.extend(new.map(|load| Row { load, ..Row::UNREACHED }));
        }
        let (rows, come, worth) = (&mut rows[..], *come, order.worth());
        dispatch(
            #[inline(always)]
            move || {
                for index in (0..rows.len()).rev() {
                    let lighter = index.checked_sub(shift).map_or(Row::UNREACHED, |at| rows[at]);
                    rows[index].admit(&lighter, &come, worth);
                }
            },
        );
    }

    /// Merges the loads at which `order` has not come with those at which it has.
    fn merged(&self, rows: &[Row], order: &Order, come: &Lanes) -> Vec<Row> {
        let heavier = |row: &Row| row.load + order.quantity;
        let mut without = rows.iter().peekable();
        let mut with = rows.iter().take_while(|row| heavier(row) <= self.items).peekable();
        let mut merged = Vec::with_capacity(2 * rows.len());
        loop {
            let next = [without.peek().map(|row| row.load), with.peek().map(|row| heavier(row))];
            let Some(load) = next.into_iter().flatten().min() else { return merged };
            let same = without.next_if(|row| row.load == load).unwrap_or(&Row::UNREACHED);
            let lighter = with.next_if(|row| heavier(row) == load).unwrap_or(&Row::UNREACHED);
            let mut row = Row { load, ..*same };
            row.admit(lighter, come, order.worth());
            merged.push(row);
        }
    }
}

/// The accepted values of both tables together, over the pairs of loads that fit.
fn accepted_values_within(first: &[Row], second: &[Row], items: u64) -> Lanes {
    let [mut total, mut chance, mut accepted_values] = [[0.0; MAX_LANES]; 3];
    let mut partners = second.iter().peekable();
    for row in first.iter().rev() {
        while let Some(partner) = partners.next_if(|other| row.load + other.load <= items) {
            chance = from_fn(|lane| chance[lane] + partner.chance[lane]);
            accepted_values = from_fn(|lane| accepted_values[lane] + partner.accepted_values[lane]);
        }
        total = from_fn(|lane| {
            total[lane]
                + row.accepted_values[lane] * chance[lane]
                + row.chance[lane] * accepted_values[lane]
        });
    }
    total
}
