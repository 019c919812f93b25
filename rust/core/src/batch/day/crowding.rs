//! How a customer's offers in other sales get in the way of one more.
//!
//! Their wins elsewhere are taken to be Poisson, and to come in random order. That only steers the
//! search, since the plan's figures are [simulated](super::figures).

/// What one more offer to a customer is worth, beside their others.
#[derive(Clone, Copy, Debug)]
pub struct Crowding {
    /// The chance that they have a win left when they would accept.
    pub free: f64,
    /// What the other sales lose if they win this one.
    pub loss: f64,
}

impl Crowding {
    /// For a customer who may have so many `wins`. Without that limit they would have a `mean`
    /// number in the other sales, which would `gain` so much by them.
    pub fn of(wins: usize, mean: f64, gain: f64) -> Self {
        // Beyond these limits, the chance of too many wins is below a millionth.
        if mean < 1e-6 || wins as f64 > 2.0 * mean + 15.0 {
            return Self { free: 1.0, loss: 0.0 };
        }
        // Here `kept` is the mean of the wins up to the limit, and `below` its derivative.
        let (mut chance, mut below, mut kept) = ((-mean).exp(), 0.0, 0.0);
        for count in 1..=wins {
            below += chance;
            kept += 1.0 - below;
            chance *= mean / count as f64;
        }
        let free = (kept / mean).min(1.0);
        Self { free, loss: (gain / mean * (1.0 - below / free)).max(0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The share of Poisson wins that are within the limit, from the definition.
    fn share_kept(wins: usize, mean: f64) -> f64 {
        let chance =
            |count: usize| (1..=count).map(|k| mean / k as f64).product::<f64>() / mean.exp();
        (0..80).map(|count| chance(count) * count.min(wins) as f64).sum::<f64>() / mean
    }

    #[test]
    fn a_win_costs_the_others_what_the_derivative_says() {
        for (wins, mean) in [(1, 0.01), (1, 0.7), (1, 9.0), (2, 1.5), (5, 6.0)] {
            let Crowding { free, loss } = Crowding::of(wins, mean, 10.0);
            let slope = (share_kept(wins, mean + 1e-5) - share_kept(wins, mean - 1e-5)) / 2e-5;
            assert_close(free, share_kept(wins, mean), 1e-12);
            assert_close(loss * free, -10.0 * slope, 1e-6);
        }
    }
}
