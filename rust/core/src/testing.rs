//! Seeded sales and naive twins for the tests.

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::evaluate::generator;
use crate::model::{Customer, OneOrEach, Rules};
use crate::run::shortfall;

/// How many times their usual number of cases the property tests run: `LASTCALL_EFFORT`, or 1.
pub fn effort() -> usize {
    std::env::var("LASTCALL_EFFORT").map_or(1, |effort| effort.parse().expect("a whole number"))
}

/// `count` sales of 1 to `most` customers with positive values, each with a few items. They take
/// turns through families that have ties, sure customers, tiny probabilities, close values,
/// probabilities that rise as values fall, and vast values that are seldom accepted.
pub fn sales(count: usize, most: usize) -> impl Iterator<Item = (Vec<Customer>, usize)> {
    (0..count * effort()).map(move |case| {
        let mut random = generator(most as u64, case as u64);
        let size = random.random_range(1..=most).max(random.random_range(1..=most));
        let items = random.random_range(1..=(size / 2).clamp(1, 6));
        let mut draw = || {
            let (x, y) = (1.0 - random.random::<f64>(), 1.0 - random.random::<f64>());
            let mut pick = |choices: &[f64]| *choices.choose(&mut random).unwrap();
            let (value, probability) = match case % 11 {
                0 => (x, y),
                1 => (pick(&[1.0, 2.0, 3.0, 5.0]), pick(&[0.1, 0.25, 0.5, 1.0])),
                2 => (x, pick(&[y, 1.0])),
                3 => (x, pick(&[y, y, 1e-300, 1e-12, 1e-3])),
                4 => (100.0 + x, y),
                5 => (x, (1.0 - x + 0.2 * (y - 0.5)).clamp(0.001, 1.0)),
                6 => ((6.0 * x).exp(), y.powi(3)),
                7 => (pick(&[199.0, 299.0, 399.0]), y),
                8 => (1.0 / (y + 0.1 * x), y),
                9 => {
                    let rarity = pick(&[1e-18, 1e-18, 1e-18, 1e-9, 1.0]);
                    (x / rarity, y * rarity)
                }
                _ => {
                    (pick(&[1.0 + x, 1.0 + x, 1.0 + x, 20.0 * x]), pick(&[0.05 * y, 1.0 - 0.1 * y]))
                }
            };
            Customer { value, probability }
        };
        ((0..size).map(|_| draw()).collect(), items)
    })
}

/// The values and the probabilities.
pub fn columns(customers: &[Customer]) -> [Vec<f64>; 2] {
    [customers.iter().map(|c| c.value).collect(), customers.iter().map(|c| c.probability).collect()]
}

/// The members of the set whose bits are `set`.
pub fn subset<T: Copy>(all: &[T], set: usize) -> Vec<T> {
    (0..all.len()).filter(|index| set >> index & 1 == 1).map(|index| all[index]).collect()
}

/// The definition: a sum over every set of customers who might accept.
pub fn revenue_by_respondents(customers: &[Customer], items: usize) -> f64 {
    let outcome = |set: usize| {
        let (accept, decline) = (subset(customers, set), subset(customers, !set));
        let chance = accept.iter().map(|c| c.probability).product::<f64>()
            * decline.iter().map(|c| 1.0 - c.probability).product::<f64>();
        let served = (items as f64 / accept.len() as f64).min(1.0);
        chance * served * accept.iter().map(|c| c.value).sum::<f64>()
    };
    (1..1 << customers.len()).map(outcome).sum()
}

/// P[N = k] and E[v(R); N = k] for every k, one customer at a time and untrimmed.
pub fn tables(customers: &[Customer]) -> [Vec<f64>; 2] {
    let (mut chances, mut accepted_values) = (vec![1.0], vec![0.0]);
    for &Customer { value: v, probability: p } in customers {
        chances.push(0.0);
        accepted_values.push(0.0);
        for k in (1..chances.len()).rev() {
            accepted_values[k] =
                (1.0 - p) * accepted_values[k] + p * (accepted_values[k - 1] + v * chances[k - 1]);
            chances[k] = (1.0 - p) * chances[k] + p * chances[k - 1];
        }
        chances[0] *= 1.0 - p;
    }
    [chances, accepted_values]
}

/// The revenue by [`tables`].
pub fn revenue_by_tables(customers: &[Customer], items: usize) -> f64 {
    let [_, accepted_values] = tables(customers);
    (1..accepted_values.len())
        .map(|k| accepted_values[k] * (items as f64 / k as f64).min(1.0))
        .sum()
}

#[track_caller]
pub fn assert_within(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "got {got:e}, expected {expected:e}");
}

#[track_caller]
pub fn assert_close(got: f64, expected: f64, relative: f64) {
    assert_within(got, expected, relative * expected.abs());
}

/// A cap and costs that own their columns.
#[derive(Debug)]
pub struct Campaign {
    pub cap: Option<usize>,
    pub offer_costs: Vec<f64>,
    pub turn_away_costs: Vec<f64>,
}

impl Campaign {
    /// A mix of at least one of the three, for so many customers, of whom the best is `worth` so
    /// much.
    pub fn draw(seed: usize, size: usize, worth: f64) -> Self {
        let (mut random, kinds) = (generator(5, seed as u64), 1 + seed % 7);
        let varied = random.random_bool(0.5);
        let [offer_costs, turn_away_costs] = [(1, 0.2), (2, 3.0)].map(|(kind, scale)| {
            let scale = f64::from(kinds & kind > 0) * scale * worth * random.random::<f64>();
            (0..size).map(|_| scale * if varied { random.random() } else { 0.5 }).collect()
        });
        let cap = (kinds & 4 > 0).then(|| random.random_range(1..=size.div_ceil(3)));
        Self { cap, offer_costs, turn_away_costs }
    }

    pub fn rules(&self) -> Rules<'_> {
        let [offer_cost, turn_away_cost] =
            [&self.offer_costs, &self.turn_away_costs].map(|costs| OneOrEach::Each(costs));
        Rules { max_offers: self.cap, offer_cost, turn_away_cost, ..Rules::default() }
    }
}

/// Checks that a heuristic's revenues are on average and at worst these shares of the optima.
/// A long run meets rarer cases, so it checks the average alone.
#[track_caller]
pub fn assert_near_optimal(pairs: &[(f64, f64)], mean: f64, worst: f64) {
    let ratios: Vec<_> = pairs.iter().map(|&(got, best)| 1.0 - shortfall(got, best)).collect();
    let figures = (
        ratios.iter().sum::<f64>() / ratios.len() as f64,
        ratios.iter().copied().fold(1.0, f64::min),
    );
    assert!(
        ratios.len() >= 20 && figures.0 >= mean && (figures.1 >= worst || effort() > 1),
        "{figures:?} of {}",
        ratios.len()
    );
}
