//! The chance that each member of a set wins once they have accepted, from the set's tally.
//!
//! The pmf of the others is the set's, divided by 1 − p + p z. That is done in the direction in
//! which errors shrink. The errors are small relative to the largest entry. That is enough, because
//! a chance of winning, unlike a displaced value, never depends on a far tail.

use std::array::from_fn;

use super::{Tally, share, shares};
use crate::kernel::vectorise;
use crate::model::sum::total;
use crate::run::parallel;

/// This many members are divided out at once, which keeps the vector units busy.
const AT_ONCE: usize = 16;
/// With this variance s or more, these J terms of the [`series`] leave about (J/(4 e s))^(J/2),
/// which is under 1e-18.
const SMOOTH: f64 = 40.0;
const TERMS: usize = 32;

type Lanes = [f64; AT_ONCE];

/// The chance of winning, once they have accepted, for each of the `count` members of the set
/// behind `tally`. `probability` gives each one's chance of accepting.
pub fn win_chances(
    count: usize,
    probability: impl Fn(usize) -> f64 + Sync,
    tally: &Tally,
    items: usize,
) -> Vec<f64> {
    if items == 0 {
        return vec![0.0; count];
    }
    let mean = tally.mean();
    if tally.expect(|count| (count as f64 - mean).powi(2)) >= SMOOTH {
        let [up, down] = [true, false].map(|rising| series(tally, items, rising));
        return each(count, probability, |rising, less| {
            polynomial(if rising { &up } else { &down }, less)
        });
    }
    let shares = shares(tally.first()..tally.first() + tally.width() + 1, items);
    each(count, probability, |rising, less| match rising {
        true => divided(tally.chances().iter().zip(&shares[1..]), less),
        false => divided(tally.chances().iter().zip(&shares).rev(), less),
    })
}

/// Calls `chances` for each member with the lesser of p and 1 − p. Its first argument, whether to
/// go through the counts in rising order, is true if the lesser is p.
fn each(
    count: usize,
    probability: impl Fn(usize) -> f64 + Sync,
    chances: impl Fn(bool, Lanes) -> Lanes + Sync,
) -> Vec<f64> {
    let some = |start: usize| -> Lanes {
        let p: Lanes =
            from_fn(|lane| if start + lane < count { probability(start + lane) } else { 0.0 });
        let less = p.map(|p| p.min(1.0 - p));
        let up = chances(true, less);
        let down = if p.iter().any(|&p| p > 0.5) { chances(false, less) } else { up };
        from_fn(|lane| if p[lane] > 0.5 { down[lane] } else { up[lane] })
    };
    let mut all = Vec::new();
    parallel::extend(&mut all, count.div_ceil(AT_ONCE), |number| some(number * AT_ONCE));
    let mut all = all.into_flattened();
    all.truncate(count);
    all
}

/// In each lane, divides the series of the first `entries` by 1 − `less` + `less` z, and adds up
/// the result, weighted by the second.
fn divided<'a>(entries: impl Iterator<Item = (&'a f64, &'a f64)>, less: Lanes) -> Lanes {
    vectorise(
        #[inline(always)]
        || {
            let scale = less.map(|less| (1.0 - less).recip());
            let ratio: Lanes = from_fn(|lane| less[lane] * scale[lane]);
            let [mut quotient, mut total] = [[0.0; AT_ONCE]; 2];
            for (chance, weight) in entries {
                for lane in 0..AT_ONCE {
                    quotient[lane] = chance - ratio[lane] * quotient[lane];
                    total[lane] += weight * quotient[lane];
                }
            }
            from_fn(|lane| total[lane] * scale[lane])
        },
    )
}

/// The chance as a power series in p, or in 1 − p. Since 1/(1 − p + p z) = Σ pʲ (1 − z)ʲ, its
/// coefficients are the means of the repeated differences of a winner's share.
fn series(tally: &Tally, items: usize, rising: bool) -> [f64; TERMS] {
    let (mut chances, first) = (tally.chances().to_vec(), tally.first());
    let count = |step: usize| match rising {
        true => first + 1 + step,
        false => (first + tally.width() - 1).saturating_sub(step),
    };
    if !rising {
        chances.reverse();
    }
    let steps = 0..chances.len() + TERMS;
    let mut differences: Vec<_> = steps.map(|step| share(count(step), items)).collect();
    from_fn(|_| {
        let mean = total(chances.iter().zip(&differences).map(|(chance, each)| chance * each));
        differences = differences.windows(2).map(|pair| pair[0] - pair[1]).collect();
        mean
    })
}

fn polynomial(coefficients: &[f64; TERMS], at: Lanes) -> Lanes {
    vectorise(
        #[inline(always)]
        || {
            let horner = |sums: Lanes, next: &f64| from_fn(|lane| sums[lane] * at[lane] + next);
            coefficients.iter().rev().fold([0.0; AT_ONCE], horner)
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evaluate::margins_without_each;
    use crate::testing::{self, assert_close};

    #[test]
    fn division_and_the_series_match_the_tree() {
        let mut smooth = 0;
        let long = testing::sales(60, 400).chain(testing::sales(90, 3000));
        for (seed, (customers, items)) in testing::sales(600, 50).chain(long).enumerate() {
            let tally = Tally::of(&customers[..]);
            // A stock near the mean puts the corner of the shares where it does most harm.
            let items = if seed % 3 == 0 { items } else { tally.mean() as usize + seed % 7 };
            let chances =
                win_chances(customers.len(), |at| customers[at].probability, &tally, items);
            let margins = margins_without_each(&customers, items);
            for (got, expected) in chances.into_iter().zip(margins) {
                assert_close(got, expected.win_chance, 2e-14);
            }
            let variance =
                total(customers.iter().map(|one| one.probability * (1.0 - one.probability)));
            smooth += usize::from(variance > SMOOTH);
        }
        assert!(smooth > 20, "{smooth}");
    }
}
