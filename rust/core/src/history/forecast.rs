//! Playing out plans of any kind, in sales that move everyone's chance at once.
//!
//! A run draws a shock for each sale, and then each customer's reply. A part of the shock is common
//! to all the sales, since they share the error of one model.

use rand::{Rng, RngExt};

use super::matrix::add;
use crate::evaluate::generator;
use crate::evaluate::spread::{Shock, Shocked, normal};
use crate::run::{checkpoint, parallel};
use crate::solvers::rounds::Waves;
use crate::solvers::schedule::Delays;

/// An offer that is planned, or is open already.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub value: f64,
    pub quantity: u64,
    /// The chance of accepting if the offer stays open for ever.
    pub probability: f64,
    pub priority: f64,
    pub offer_cost: f64,
    pub turn_away_cost: f64,
    /// When it goes out, unless the sale has sold out. One that is open already has a time below 0.
    pub sent: f64,
    /// The shares of the curve of delays that have passed by now, and by the time that it closes.
    pub from: f64,
    pub until: f64,
}

pub struct Sale<'a> {
    pub offers: Vec<Offer>,
    pub items: u64,
    /// Whether an order that does not fit closes the sale.
    pub stops: bool,
    pub delays: Delays<'a>,
    /// The policy of a sale in rounds, whose order the `offers` are in. Otherwise all are planned.
    pub waves: Option<Waves<'a>>,
    /// The standard deviation of the whole shock, which is at least that of the common part.
    pub spread: f64,
}

/// The net revenue, the items sold and the people turned away.
pub type Figures<T> = [T; 3];

/// A mean, and a range that at most one run in twenty falls below, and at most one above.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    fn of(runs: &mut [f64]) -> Self {
        let (count, mean) = (runs.len(), runs.iter().sum::<f64>() / runs.len() as f64);
        let mut ranked = |rank: usize| *runs.select_nth_unstable_by(rank, f64::total_cmp).1;
        Self { mean, low: ranked(count / 20), high: ranked(count - 1 - count / 20) }
    }
}

/// The figures of all of `count` sales together, and then of each. `common` is the standard
/// deviation of the shock that they share.
pub fn forecast<'a>(
    count: usize,
    sale: impl Fn(usize) -> Sale<'a> + Sync,
    common: f64,
    runs: usize,
) -> Vec<Figures<Estimate>> {
    let mut random = generator(1, 0);
    let shared: Vec<_> = (0..runs).map(|_| common * normal(&mut random)).collect();
    let estimates = |mut runs: Figures<Vec<f64>>| runs.each_mut().map(|runs| Estimate::of(runs));
    let play = |numbers: std::ops::Range<usize>| {
        let (mut totals, mut each) = ([(); 3].map(|()| vec![0.0; runs]), Vec::new());
        for number in numbers {
            let played = sale(number).play(&shared, common, &mut generator(0, number as u64));
            totals.iter_mut().zip(&played).for_each(|(total, own)| add(total, own));
            each.push(estimates(played));
        }
        (totals, each)
    };
    let (totals, mut each) = parallel::reduce(0..count, 1, &play, &|mut left, right| {
        left.0.iter_mut().zip(&right.0).for_each(|(total, more)| add(total, more));
        left.1.extend(right.1);
        left
    });
    each.insert(0, estimates(totals));
    each
}

/// One run of a sale.
struct Run<'a, R> {
    sale: &'a Sale<'a>,
    chances: &'a [Shocked],
    random: &'a mut R,
    /// What the shock multiplies the odds against accepting by.
    factor: f64,
    revenue: f64,
    sold: u64,
    turned_away: usize,
    /// The time of each acceptance, and its offer.
    accepted: &'a mut Vec<(f64, &'a Offer)>,
}

impl Sale<'_> {
    /// Plays a run for each of the `shared` shocks, whose standard deviation is `common`.
    fn play(&self, shared: &[f64], common: f64, random: &mut impl Rng) -> Figures<Vec<f64>> {
        let (shock, own) = (Shock::new(self.spread), (self.spread.powi(2) - common.powi(2)).sqrt());
        let chances: Vec<_> = self.offers.iter().map(|offer| shock.on(offer.probability)).collect();
        let (mut figures, mut accepted) = (Figures::<Vec<f64>>::default(), Vec::new());
        let mut run = Run {
            sale: self,
            chances: &chances,
            random,
            factor: 1.0,
            revenue: 0.0,
            sold: 0,
            turned_away: 0,
            accepted: &mut accepted,
        };
        for shared in shared {
            checkpoint();
            run.factor = (-shared - own * normal(run.random)).exp();
            (run.revenue, run.sold, run.turned_away) = (0.0, 0, 0);
            match &self.waves {
                None => run.send(&[0, self.offers.len()]),
                Some(waves) => waves.play(|wave| {
                    run.send(wave);
                    (self.items - run.sold) as usize
                }),
            }
            let found = [run.revenue, run.sold as f64, run.turned_away as f64];
            figures.iter_mut().zip(found).for_each(|(runs, figure)| runs.push(figure));
        }
        figures
    }
}

impl<R: Rng> Run<'_, R> {
    /// Sends the offers in some ranges, each given by its two ends, and serves the replies.
    fn send(&mut self, ranges: &[usize]) {
        let sale = self.sale;
        let places = || ranges.chunks(2).flat_map(|range| range[0]..range[1]);
        self.accepted.clear();
        for place in places() {
            let (offer, chance) = (&sale.offers[place], self.chances[place].chance(self.factor));
            // One draw says whether the customer accepts, and where on the rest of the curve.
            let (draw, rest) = (self.random.random::<f64>(), 1.0 - offer.from);
            if draw * rest < chance * (offer.until - offer.from) {
                let delay = sale.delays.time_of(offer.from + rest * draw / chance);
                self.accepted.push((offer.sent + delay, offer));
            }
        }
        self.accepted.sort_unstable_by(|a, b| {
            (b.1.priority + 0.0).total_cmp(&(a.1.priority + 0.0)).then(a.0.total_cmp(&b.0))
        });
        let mut closed = if self.sold == sale.items { 0.0 } else { f64::INFINITY };
        for &(time, offer) in self.accepted.iter() {
            if closed.is_infinite() && offer.quantity <= sale.items - self.sold {
                (self.revenue, self.sold) =
                    (self.revenue + offer.value, self.sold + offer.quantity);
                closed = if self.sold == sale.items { time } else { closed };
            } else if offer.sent <= closed {
                self.revenue -= offer.turn_away_cost;
                self.turned_away += 1;
                closed = if sale.stops { closed.min(time) } else { closed };
            }
        }
        let paid = places().map(|place| &sale.offers[place]).filter(|offer| offer.sent <= closed);
        self.revenue -= paid.map(|offer| offer.offer_cost).sum::<f64>();
    }
}
