//! A Monte Carlo estimate of the revenue of an offer, with a control variate.
//!
//! Customers take their turns in random order. One whose order fits is credited with its worth v p
//! whether or not they accept, so a rare, large value still shows in the standard error. The
//! control variate is the number of items that they take beyond the s p expected. It has a mean of
//! zero, so any multiple of it can be added without bias. Pilot runs, which are not counted, find
//! the multiple that cancels most noise.

use std::ops::Range;

use rand::RngExt;

use super::{Draws, Evaluation};
use crate::evaluate::generator;
use crate::run::{checkpoint, parallel, work};
use crate::solvers::bulk::{Order, Rule, Stock, largest_worth};

/// The number of batches of runs that are counted. One pilot batch comes before them.
const BATCHES: usize = 16;
const RUNS_IN_BATCH: Range<usize> = 8..1 << 16;

/// One play of the sale.
#[derive(Clone, Copy, Default)]
struct Run {
    credited: f64,
    /// The control variate: items taken, less items expected.
    control: f64,
}

pub fn revenue(orders: &[Order], stock: Stock, allowed: usize, draws: Draws) -> Evaluation {
    let money = largest_worth(orders);
    let play = |batch: usize, runs: usize| play(orders, stock, money, runs, draws, batch);
    let affordable = |turns: usize| {
        (allowed / (BATCHES * work::bulk::TURN * turns.max(1)))
            .clamp(RUNS_IN_BATCH.start, RUNS_IN_BATCH.end)
    };
    let (trial, turns) = play(BATCHES, affordable(orders.len()));
    let runs = affordable(turns / trial.len());
    // A pilot batch that missed some rare orders could fit any slope. So the variance allows for
    // one more run in which the largest order is taken, and the slope is limited to the mean price.
    let fitting = orders.iter().map(|order| order.quantity).filter(|&s| s <= stock.items);
    let largest = fitting.max().unwrap_or(1) as f64;
    let spread = covariance(&trial, |run| run.control, |run| run.control)
        + largest.powi(2) / trial.len() as f64;
    let shared = covariance(&trial, |run| run.credited, |run| run.control);
    let total = |of: fn(&Order) -> f64| orders.iter().map(|order| of(order).abs()).sum::<f64>();
    let price = total(Order::worth) / money / total(Order::demand);
    let slope = (shared / spread).clamp(-price, 0.0);

    let runs = parallel::map(BATCHES, |batch| play(batch, runs).0).concat();
    let revenue = |run: &Run| run.credited - slope * run.control;
    let count = runs.len() as f64;
    // Even if all runs agree, one more could have differed by the largest worth or control term.
    let unseen = (slope * largest).powi(2).max(1.0);
    let variance = covariance(&runs, revenue, revenue).max(unseen / count);
    Evaluation {
        revenue: money * mean(&runs, revenue),
        standard_error: money * (variance / count).sqrt(),
    }
}

/// Plays one batch of `runs`, and counts the turns taken.
fn play(
    orders: &[Order],
    Stock { items, rule }: Stock,
    money: f64,
    runs: usize,
    draws: Draws,
    batch: usize,
) -> (Vec<Run>, usize) {
    let mut random = generator(draws as u64, batch as u64);
    let smallest = orders.iter().map(|order| order.quantity).min().unwrap_or(1);
    let (mut queue, mut turns) = (orders.to_vec(), 0);
    let one = |_| {
        let (mut run, mut left) = (Run::default(), items);
        for turn in 0..queue.len() {
            turns += 1;
            if turns % 4096 == 0 {
                checkpoint();
            }
            queue.swap(turn, random.random_range(turn..orders.len()));
            let order = queue[turn];
            let accepts = random.random::<f64>() < order.probability;
            if order.quantity <= left {
                let taken = order.quantity * u64::from(accepts);
                run.credited += order.worth();
                run.control += taken as f64 - order.demand();
                left -= taken;
            } else if rule == Rule::Stop && accepts {
                break;
            }
            if left < smallest {
                break;
            }
        }
        Run { credited: run.credited / money, ..run }
    };
    ((0..runs).map(one).collect(), turns)
}

fn mean(runs: &[Run], of: impl Fn(&Run) -> f64) -> f64 {
    runs.iter().map(of).sum::<f64>() / runs.len() as f64
}

fn covariance(runs: &[Run], x: impl Fn(&Run) -> f64, y: impl Fn(&Run) -> f64) -> f64 {
    let centre = (mean(runs, &x), mean(runs, &y));
    let products = runs.iter().map(|run| (x(run) - centre.0) * (y(run) - centre.1));
    products.sum::<f64>() / (runs.len() - 1) as f64
}
