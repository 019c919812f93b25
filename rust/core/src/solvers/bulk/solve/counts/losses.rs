//! Estimates, from the offers to the highest values of each class, how much revenue each mass
//! loses. This proves nothing, and only says where the frontiers must be fine.

use super::class::Class;
use super::form::{Form, Weights, highest, profiles};
use super::partial::PartialOffer;
use crate::run::{Budget, work};

/// About so many combinations are scored: fourteen prefixes in each of four classes.
const COMBINATIONS: f64 = 40_000.0;
/// With few classes, more prefixes than this would tell nothing new.
const MOST_PREFIXES: f64 = 24.0;

/// About what share of the revenue is lost if a class expects each number of acceptances.
pub struct Losses {
    /// By rising mean. The losses fall to zero, and then rise.
    points: Vec<(f64, f64)>,
    /// The mean at which nothing is lost.
    best: f64,
}

impl Losses {
    /// The losses of each of the `classes`, which count up to `most`, if the `budget` lasts.
    pub fn estimate(
        classes: &[Class],
        most: &[usize],
        form: &Form,
        budget: &mut Budget,
    ) -> Option<Vec<Self>> {
        let count = COMBINATIONS.powf((classes.len() as f64).recip()).min(MOST_PREFIXES);
        let of_class = |(class, &most)| prefixes(class, most, count, budget);
        let (means, offers): (Vec<_>, Vec<_>) = classes.iter().zip(most).map(of_class).unzip();
        let choices: Vec<_> = offers.iter().map(|offers| offers.iter().collect()).collect();
        let shape: Vec<_> = offers.iter().map(Vec::len).collect();
        let profiles = profiles(&form.many_revenues(&choices, budget)?, &shape);
        Some(means.iter().zip(&profiles).map(|(means, best)| Self::new(means, best)).collect())
    }

    fn new(means: &[f64], revenues: &[f32]) -> Self {
        let top = highest(revenues).max(f32::MIN_POSITIVE);
        let point = |(at, &mean): (usize, &f64)| {
            let hill = highest(&revenues[..=at]).min(highest(&revenues[at..]));
            (mean, f64::from(1.0 - hill / top))
        };
        let points: Vec<_> = means.iter().enumerate().map(point).collect();
        let best = points.iter().find(|point| point.1 == 0.0).map_or(0.0, |point| point.0);
        Self { points, best }
    }

    /// The lesser loss of the two prefixes around `mean`.
    pub fn at(&self, mean: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 < mean).min(self.points.len() - 1);
        self.points[next].1.min(self.points[next.saturating_sub(1)].1)
    }

    /// Like [`at`](Self::at), but zero for a partial offer that could still grow to the best mean.
    pub fn beyond(&self, mean: f64) -> f64 {
        if mean > self.best { self.at(mean) } else { 0.0 }
    }
}

/// About `count` prefixes of `class` with their means, whose square roots are evenly spaced.
fn prefixes(
    class: &Class,
    most: usize,
    count: f64,
    budget: &mut Budget,
) -> (Vec<f64>, Vec<Weights>) {
    let total: f64 = class.orders.iter().map(|order| order.probability).sum();
    let spacing = total.min(most as f64).sqrt() / count;
    let (mut prefix, mut next) = (PartialOffer::empty(), PartialOffer::default());
    let (mut means, mut offers) = (vec![0.0], vec![Weights::new(&prefix, 0.0, most)]);
    for &order in &class.orders {
        budget.spend(work::scan(prefix.chances.len()));
        next.set_to(&prefix, order, most);
        std::mem::swap(&mut prefix, &mut next);
        if prefix.mean.sqrt() >= f64::sqrt(means[means.len() - 1]) + spacing {
            means.push(prefix.mean);
            offers.push(Weights::new(&prefix, 0.0, most));
        }
    }
    (means, offers)
}
