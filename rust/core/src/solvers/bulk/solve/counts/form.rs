//! The revenue as a multilinear form in the offers to the classes. A class is *open* until its
//! offer is chosen, and then *closed*.
//!
//! The revenue is linear in the chances and accepted values of each class. So closing the first
//! class sums the [`Table`] over that class's count, and leaves a smaller table of the same kind.

use super::partial::PartialOffer;
use super::table::{Table, advance, strides};
use crate::kernel::vectorise;
use crate::run::{Budget, work};

/// Rows are summed in blocks of this many cells, and their lengths are multiples of it.
pub const BLOCK: usize = 8;
/// Each tail of a partial offer is cut where its chances and accepted values add up to this.
pub const CUT: f64 = 1e-5;

/// A partial offer without its tails: the chances and accepted values of the counts from the
/// `first`.
pub struct Weights {
    first: usize,
    chances: Vec<f32>,
    accepted_values: Vec<f32>,
}

impl Weights {
    /// The weights of `partial` with its `bonus`, in a class that counts up to `most`.
    pub fn new(partial: &PartialOffer, bonus: f64, most: usize) -> Self {
        let length = most.min(partial.chances.len()) + 1;
        let (mut chances, mut accepted_values) =
            (partial.chances.clone(), partial.accepted_values.clone());
        chances.resize(length, 0.0);
        accepted_values.resize(length, 0.0);
        for (count, chance) in partial.chances.iter().enumerate() {
            accepted_values[most.min(count + 1)] += bonus * chance;
        }
        let cut = |counts: &mut dyn Iterator<Item = usize>| {
            let mut lost = 0.0;
            let is_cut = |&count: &usize| {
                lost += chances[count] + accepted_values[count];
                lost <= CUT
            };
            counts.take_while(is_cut).count()
        };
        let all = 0..length;
        let kept = cut(&mut all.clone())..all.end - cut(&mut all.rev());
        let single = |entries: &[f64]| entries[kept.clone()].iter().map(|&x| x as f32).collect();
        Self {
            first: kept.start,
            chances: single(&chances),
            accepted_values: single(&accepted_values),
        }
    }

    /// One more than the highest count.
    pub fn end(&self) -> usize {
        self.first + self.chances.len()
    }
}

/// Planes as in a [`Table`], for the open classes.
pub struct Form {
    shape: Vec<usize>,
    wins: Vec<Vec<f32>>,
    /// What the closed classes earn. It is empty if there are none.
    revenue: Vec<f32>,
}

impl From<Table> for Form {
    fn from(Table { shape, wins }: Table) -> Self {
        Self { shape, wins, revenue: Vec::new() }
    }
}

impl Form {
    /// Closes the first class with this `offer`. The others keep the counts that their `choices`
    /// can reach.
    pub fn close(&self, offer: &Weights, choices: &[Vec<&Weights>], budget: &mut Budget) -> Self {
        let reach =
            |offers: &Vec<&Weights>| offers.iter().map(|offer| offer.end()).fold(1, usize::max);
        let mut shape: Vec<_> = choices.iter().map(reach).collect();
        let last = shape.len() - 1;
        shape[last] = shape[last].next_multiple_of(BLOCK);
        let (strides, cells) = (strides(&self.shape), shape.iter().product());
        budget
            .spend(work::CALL + work::bulk::sum_rows(cells * (last + 3), offer.chances.len() + 4));
        let (mut wins, mut revenue) = (vec![vec![0.0; cells]; last + 1], vec![0.0; cells]);
        let mut counts = vec![0; last];
        for start in (0..cells).step_by(shape[last]) {
            let offsets = counts.iter().zip(&strides[1..]).map(|(count, stride)| count * stride);
            let from = offer.first * strides[0] + offsets.sum::<usize>();
            let add = |sums: &mut [f32], weights: &[f32], plane: &[f32]| {
                add_rows(&mut sums[start..][..shape[last]], weights, &plane[from..], strides[0]);
            };
            add(&mut revenue, &offer.accepted_values, &self.wins[0]);
            if !self.revenue.is_empty() {
                add(&mut revenue, &offer.chances, &self.revenue);
            }
            for (sums, plane) in wins.iter_mut().zip(&self.wins[1..]) {
                add(sums, &offer.chances, plane);
            }
            advance(&mut counts, &shape[..last]);
        }
        Self { shape, wins, revenue }
    }

    /// The revenue of one of the `offers` to each class, or zero if the `budget` ends.
    pub fn revenue(&self, offers: &[Weights], budget: &mut Budget) -> f64 {
        let choices: Vec<_> = offers.iter().map(|offer| vec![offer]).collect();
        self.revenues(&choices, budget).map_or(0.0, |revenues| revenues[0].into())
    }

    /// The revenue of each combination of `choices`, with the last class running fastest, if the
    /// `budget` lasts. Some class must be closed before the last.
    pub fn revenues(&self, choices: &[Vec<&Weights>], budget: &mut Budget) -> Option<Vec<f32>> {
        let mut revenues = Vec::with_capacity(choices.iter().map(Vec::len).product());
        let last = Last::new(choices.last()?, budget);
        self.append(choices, &last, &mut revenues, budget)?;
        Some(revenues)
    }

    /// Like [`revenues`](Self::revenues) for two classes or more, on all threads.
    pub fn many_revenues(
        &self,
        choices: &[Vec<&Weights>],
        budget: &mut Budget,
    ) -> Option<Vec<f32>> {
        let last = Last::new(choices.last()?, budget);
        let parts = budget.side_by_side(choices[0].clone(), |offer, piece| {
            let mut revenues = Vec::new();
            let choices = [&[vec![offer]], &choices[1..]].concat();
            self.append(&choices, &last, &mut revenues, piece).map(|()| revenues)
        });
        Some(parts.into_iter().collect::<Option<Vec<_>>>()?.concat())
    }

    fn append(
        &self,
        choices: &[Vec<&Weights>],
        last: &Last,
        revenues: &mut Vec<f32>,
        budget: &mut Budget,
    ) -> Option<()> {
        if let [offers] = choices {
            let start = revenues.len();
            budget.spend(work::bulk::sum_rows(last.width, 2 * last.counts));
            revenues.resize(start + last.width, 0.0);
            for (weights, rows) in
                [(&self.revenue, &last.chances), (&self.wins[0], &last.accepted_values)]
            {
                add_rows(&mut revenues[start..], &weights[..last.counts], rows, last.width);
            }
            revenues.truncate(start + offers.len());
            return Some(());
        }
        for offer in &choices[0] {
            if budget.is_spent() {
                return None;
            }
            self.close(offer, &choices[1..], budget).append(
                &choices[1..],
                last,
                revenues,
                budget,
            )?;
        }
        Some(())
    }
}

/// The offers to the last class as a matrix, with a column for each offer and a row for each count.
struct Last {
    width: usize,
    counts: usize,
    chances: Vec<f32>,
    accepted_values: Vec<f32>,
}

impl Last {
    fn new(offers: &[&Weights], budget: &mut Budget) -> Self {
        let width = offers.len().next_multiple_of(BLOCK);
        let counts = offers.iter().map(|offer| offer.end()).fold(1, usize::max);
        budget.spend(work::CALL + width * counts);
        let (mut chances, mut accepted_values) =
            (vec![0.0; width * counts], vec![0.0; width * counts]);
        for (column, offer) in offers.iter().enumerate() {
            for (count, (&chance, &accepted_value)) in
                (offer.first..).zip(offer.chances.iter().zip(&offer.accepted_values))
            {
                (chances[count * width + column], accepted_values[count * width + column]) =
                    (chance, accepted_value);
            }
        }
        Self { width, counts, chances, accepted_values }
    }
}

/// Adds to `sums` each of the `weights` times a row of `cells`. The rows are a `stride` apart.
fn add_rows(sums: &mut [f32], weights: &[f32], cells: &[f32], stride: usize) {
    /// Adds the rows in as many whole pieces of `N` cells as fit from `start` on, and returns where
    /// those end.
    #[inline(always)]
    fn add<const N: usize>(
        start: usize,
        sums: &mut [f32],
        weights: &[f32],
        rows: (&[f32], usize),
    ) -> usize {
        let (pieces, (cells, stride)) = (sums[start..].as_chunks_mut::<N>().0, rows);
        for (index, piece) in pieces.iter_mut().enumerate() {
            let mut total = *piece;
            for (row, weight) in weights.iter().enumerate() {
                let terms = &cells[row * stride + start + index * N..][..N];
                total.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            }
            *piece = total;
        }
        start + pieces.len() * N
    }
    // Wide pieces keep several sums going, while each waits for its last addition.
    vectorise(
        #[inline(always)]
        move || {
            let done = add::<{ 4 * BLOCK }>(0, sums, weights, (cells, stride));
            let done = add::<{ 2 * BLOCK }>(done, sums, weights, (cells, stride));
            add::<BLOCK>(done, sums, weights, (cells, stride));
        },
    );
}

/// The *profile* of each class: for each of its choices, the highest of the `values` among the
/// combinations with that choice. `shape` has the number of choices in each class.
pub fn profiles(values: &[f32], shape: &[usize]) -> Vec<Vec<f32>> {
    let (mut profiles, mut rest) = (Vec::new(), values.to_vec());
    for &choices in shape {
        let length = rest.len() / choices;
        profiles.push(rest.chunks(length).map(highest).collect());
        let (most, others) = rest.split_at_mut(length);
        for other in others.chunks(length) {
            most.iter_mut().zip(other).for_each(|(most, &new)| *most = higher(*most, new));
        }
        rest.truncate(length);
    }
    profiles
}

#[inline(always)]
pub fn highest(values: &[f32]) -> f32 {
    let (blocks, rest) = values.as_chunks::<BLOCK>();
    let mut most = [f32::NEG_INFINITY; BLOCK];
    for block in blocks {
        most.iter_mut().zip(block).for_each(|(most, &new)| *most = higher(*most, new));
    }
    most.iter().chain(rest).copied().fold(f32::NEG_INFINITY, higher)
}

/// `f32::max` without its care for NaN, which keeps a loop from being vectorised.
#[inline(always)]
pub fn higher(a: f32, b: f32) -> f32 {
    if b > a { b } else { a }
}
