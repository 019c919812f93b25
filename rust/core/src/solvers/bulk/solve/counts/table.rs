//! The chance that an order is served, given how many of each class accept.
//!
//! Whoever comes last finds the sale as the others leave it, so each cell follows from those with
//! one order fewer. Once an order has not fitted, fewer items are left than the largest quantity,
//! and a cell needs only the chances of those few leftovers.

use crate::kernel::vectorise;
use crate::run::{Budget, work};
use crate::solvers::bulk::{Rule, Stock};

/// A smaller chance of a leftover is dropped, before it becomes subnormal and slow.
const NEGLIGIBLE: f32 = 1e-20;

/// For each class, a plane with a cell for each count of every class. The last count runs fastest,
/// and the cells that differ in it alone are a *row*.
pub struct Table {
    /// One more than the highest count of each class.
    pub shape: Vec<usize>,
    pub wins: Vec<Vec<f32>>,
}

/// How far apart two cells of this `shape` are that differ by one in the count of each class.
pub fn strides(shape: &[usize]) -> Vec<usize> {
    (1..=shape.len()).map(|next| shape[next..].iter().product()).collect()
}

/// Moves `counts` on to the next cell of this `shape`, or from the last one to the first.
#[inline]
pub fn advance(counts: &mut [usize], shape: &[usize]) {
    for (count, &end) in counts.iter_mut().zip(shape).rev() {
        *count = if *count + 1 == end { 0 } else { *count + 1 };
        if *count > 0 {
            break;
        }
    }
}

impl Table {
    /// The table for classes of these falling `quantities`, if the `budget` lasts.
    pub fn new(
        quantities: &[usize],
        shape: Vec<usize>,
        stock: Stock,
        budget: &mut Budget,
    ) -> Option<Self> {
        let (last, strides) = (shape.len() - 1, strides(&shape));
        let (width, cells) = (shape[last], shape[0] * strides[0]);
        let mut wins: Vec<_> = shape.iter().map(|_| Vec::with_capacity(cells)).collect();
        // No cell looks back further than the first stride, so the leftovers are kept in a ring
        // buffer.
        let ring = strides[0] + width;
        let mut leftovers = vec![vec![0.0; ring]; quantities[0]];
        let mut row = Row::new(quantities, width, stock);
        let mut counts = vec![0; last];
        for start in (0..cells).step_by(width) {
            budget.spend(work::bulk::table_row(width, shape.len(), quantities[0]));
            if budget.is_spent() {
                return None;
            }
            row.clear();
            for class in (0..last).filter(|&class| counts[class] > 0) {
                let before = start - strides[class];
                row.add(class, counts[class], (&wins, before), (&leftovers, before % ring));
            }
            row.finish(&counts);
            for (plane, new) in wins.iter_mut().zip(&row.wins) {
                plane.extend_from_slice(new);
            }
            for (plane, new) in leftovers.iter_mut().zip(&row.leftovers) {
                plane[start % ring..][..width].copy_from_slice(new);
            }
            advance(&mut counts, &shape[..last]);
        }
        Some(Self { shape, wins })
    }

    /// How many numbers are held at once while a table of this `shape` is made or used, if its
    /// `largest` quantity is so much. Beside it are the leftovers, or a form with one class closed.
    /// Each further thread may hold one more such form.
    pub fn size(shape: &[usize], largest: usize) -> f64 {
        let slice: f64 = shape[1..].iter().map(|&counts| counts as f64).product();
        slice * (shape[0] * shape.len() + largest.max(shape.len())) as f64
    }

    /// A bound on the relative rounding error of a revenue that is summed from this table. Nothing
    /// cancels, and for each count it adds up the roundings of a cell and of a sum over that count.
    pub fn rounding(&self, largest: usize) -> f64 {
        let roundings = 2 * self.shape.len() + largest + 8;
        (roundings * self.shape.iter().sum::<usize>()) as f64 * f64::from(f32::EPSILON) / 2.0
    }
}

/// Some planes, and where a row starts in each.
type Earlier<'a> = (&'a [Vec<f32>], usize);

/// The row that is being computed. Until a cell is finished, it is a sum over who comes last.
struct Row<'a> {
    quantities: &'a [usize],
    stock: Stock,
    wins: Vec<Vec<f32>>,
    /// The chance that the sale is open at the end, with each number of items left.
    leftovers: Vec<Vec<f32>>,
}

impl<'a> Row<'a> {
    fn new(quantities: &'a [usize], width: usize, stock: Stock) -> Self {
        let planes = |count| vec![vec![0.0; width]; count];
        Self { quantities, stock, wins: planes(quantities.len()), leftovers: planes(quantities[0]) }
    }

    fn clear(&mut self) {
        self.wins.iter_mut().chain(&mut self.leftovers).for_each(|plane| plane.fill(0.0));
    }

    /// What an order of `class` leaves of `left` items, unless it closes the sale.
    #[inline(always)]
    fn leaves(&self, class: usize, left: usize) -> Option<usize> {
        left.checked_sub(self.quantities[class]).or((self.stock.rule == Rule::Skip).then_some(left))
    }

    /// Adds the cases in which one of the `count` orders of `class` comes last.
    fn add(&mut self, class: usize, count: usize, wins: Earlier, leftovers: Earlier) {
        #[inline(always)]
        fn add_scaled(sums: &mut [f32], scale: usize, terms: &[f32]) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += scale as f32 * term);
        }
        vectorise(
            #[inline(always)]
            || {
                for (winner, before) in wins.0.iter().enumerate() {
                    let others = count - usize::from(winner == class);
                    add_scaled(&mut self.wins[winner], others, &before[wins.1..]);
                }
                for (left, before) in leftovers.0.iter().enumerate() {
                    if left >= self.quantities[class] {
                        add_scaled(&mut self.wins[class], 1, &before[leftovers.1..]);
                    }
                    if let Some(after) = self.leaves(class, left) {
                        add_scaled(&mut self.leftovers[after], count, &before[leftovers.1..]);
                    }
                }
            },
        );
    }

    /// Adds the cases in which an order of the last class comes last, and turns sums into means.
    /// The other classes have these `counts`.
    fn finish(&mut self, counts: &[usize]) {
        let (last, others) = (counts.len(), counts.iter().sum::<usize>());
        let load: usize =
            counts.iter().zip(self.quantities).map(|(count, size)| count * size).sum();
        for count in 0..self.wins[0].len() {
            let load = load + count * self.quantities[last];
            if let Some(left) = (self.stock.items as usize).checked_sub(load) {
                self.wins.iter_mut().for_each(|plane| plane[count] = 1.0);
                for (number, plane) in self.leftovers.iter_mut().enumerate() {
                    plane[count] = f32::from(number == left);
                }
                continue;
            }
            let (before, own) = (count.saturating_sub(1), count as f32);
            for left in 0..if count > 0 { self.leftovers.len() } else { 0 } {
                let chance = self.leftovers[left][before];
                if left >= self.quantities[last] {
                    self.wins[last][count] += chance;
                }
                if let Some(after) = self.leaves(last, left) {
                    self.leftovers[after][count] += own * chance;
                }
            }
            let share = ((others + count) as f32).recip();
            for (winner, plane) in self.wins.iter_mut().enumerate() {
                let rivals = if winner == last { before as f32 } else { own };
                plane[count] = (plane[count] + rivals * plane[before]) * share;
            }
            for plane in &mut self.leftovers {
                plane[count] = if plane[count] < NEGLIGIBLE { 0.0 } else { plane[count] * share };
            }
        }
    }
}
