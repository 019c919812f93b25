//! Bounds on how much one more order of a class can change what the other orders get.

use super::class::{Class, clearing_price, surplus};
use super::form::higher;
use super::table::{Table, advance, strides};
use crate::kernel::vectorise;
use crate::run::{Budget, work};

/// Each extreme can differ from the table's true one by a few dozen roundings of single precision.
const PADDING: f64 = 1.0 + 1e-5;
/// The price is tuned for this many earlier acceptances. With none, the extremes are outliers.
const TYPICAL_COUNT: usize = 2;

/// The most that one more order can change, when its class has some count or more. Each pair is a
/// gain and a loss to the others, for each time that the new order is served.
pub struct Step {
    /// In the items that they get.
    pub items: [f64; 2],
    /// In the chance that an order of each class is served.
    pub chances: Vec<[f64; 2]>,
}

/// The bounds for one class.
pub struct Influence {
    pub class: usize,
    pub quantity: f64,
    pub orders: usize,
    /// A price for each item, and the surplus of each class over it. Any price would be sound.
    pub price: f64,
    pub surpluses: Vec<f64>,
    /// A step for each count, and one more.
    pub steps: Vec<Step>,
}

impl Influence {
    /// The influence of the `class` at this index among `classes`, if the `budget` lasts.
    pub fn of(class: usize, classes: &[Class], table: &Table, budget: &mut Budget) -> Option<Self> {
        let extremes = Extremes::of(class, classes, table, budget)?;
        let quantity = classes[class].quantity as f64;
        let step = |count: usize| {
            let padded = |measure: usize| extremes.from(count, measure).map(|most| most * PADDING);
            // Past the highest count, the new order takes the place of one of its own class.
            let [gain, loss] = padded(classes.len());
            Step {
                items: [gain, loss.max(quantity)],
                chances: (0..classes.len()).map(padded).collect(),
            }
        };
        let steps: Vec<_> = (0..=table.shape[class]).map(step).collect();
        let Step { items, chances } = &steps[TYPICAL_COUNT];
        let mut losses: Vec<_> = chances.iter().map(|[_, loss]| *loss).collect();
        losses[class] = 0.0;
        let price = clearing_price(classes, &losses, items[1]);
        let surpluses = classes.iter().map(|other| surplus(other, price)).collect();
        Some(Self { class, quantity, orders: classes[class].orders.len(), price, surpluses, steps })
    }
}

/// The greatest gain and loss that one more order causes, divided by the chance that it is served.
/// They are kept for each *measure*: first the chance that an order of each class is served, and
/// last the items that all the others get.
struct Extremes {
    /// For each count and measure, the gains and the losses at each place in a row. The last class
    /// has its count in that place, and so needs only one of these.
    rows: Vec<Vec<[Vec<f32>; 2]>>,
    is_last: bool,
}

impl Extremes {
    fn of(class: usize, classes: &[Class], table: &Table, budget: &mut Budget) -> Option<Self> {
        let Table { shape, wins } = table;
        let (last, strides) = (shape.len() - 1, strides(shape));
        let (width, is_last) = (shape[last], class == last);
        let zeros = || [vec![0.0_f32; width], vec![0.0; width]];
        let mut rows = vec![vec![zeros(); last + 2]; if is_last { 1 } else { shape[class] }];
        let (mut counts, mut items, end) =
            (vec![0; last + 1], zeros(), width - usize::from(is_last));
        for start in (0..wins[0].len()).step_by(width) {
            budget.spend(work::bulk::table_row(width, shape.len(), 0) / 3);
            if budget.is_spent() {
                return None;
            }
            if counts[class] + 1 < shape[class] {
                let (measures, next) = (&mut rows[counts[class]], start + strides[class]);
                items.iter_mut().for_each(|side| side.fill(0.0));
                for other in (0..=last).filter(|&other| other == last || counts[other] > 0) {
                    let from = usize::from(other == last);
                    let row = |plane: usize, start: usize| &wins[plane][start..][..end - from];
                    let size = classes[other].quantity as f32;
                    compare(
                        [row(other, start + from), row(other, next + from)],
                        [row(class, next + from), row(class, next + from - strides[other])],
                        (size * (counts[other] + from) as f32, size * from as f32),
                        measures[other].each_mut().map(|side| &mut side[from..]),
                        items.each_mut().map(|side| &mut side[from..]),
                    );
                }
                for (most, items) in measures[last + 1].iter_mut().zip(&items) {
                    let cells = most.iter_mut().zip(items).zip(&wins[class][next..][..end]);
                    cells.for_each(|((most, items), served)| *most = higher(*most, items / served));
                }
            }
            advance(&mut counts[..last], &shape[..last]);
        }
        Some(Self { rows, is_last })
    }

    /// The extremes of a `measure`, from this `count` up.
    fn from(&self, count: usize, measure: usize) -> [f64; 2] {
        let (row, place) = if self.is_last { (0, count) } else { (count, 0) };
        [0, 1].map(|side| {
            let rows = self.rows.iter().skip(row);
            let cells = rows.flat_map(|measures| measures[measure][side].iter().skip(place));
            cells.copied().fold(0.0, higher).into()
        })
    }
}

/// Compares the chances of some class `before` and `after` the new order, along a row. Each change
/// is divided by the lesser of the chances that the new order is `served` with and without one of
/// that class, and the `extremes` are updated. The changes in items are added to `items`: the class
/// asks for `first` items in the first cell, and for `more` further ones in each later cell.
fn compare(
    [before, after]: [&[f32]; 2],
    served: [&[f32]; 2],
    (first, more): (f32, f32),
    extremes: [&mut [f32]; 2],
    items: [&mut [f32]; 2],
) {
    vectorise(
        #[inline(always)]
        move || {
            let cells = before.len();
            let [after, with, without] = [after, served[0], served[1]].map(|row| &row[..cells]);
            let [most_gain, most_loss] = extremes.map(|row| &mut row[..cells]);
            let [gained, lost] = items.map(|row| &mut row[..cells]);
            for at in 0..cells {
                let (loss, asked) = (before[at] - after[at], first + more * at as i32 as f32);
                let relative = loss / -higher(-with[at], -without[at]);
                most_gain[at] = higher(most_gain[at], -relative);
                most_loss[at] = higher(most_loss[at], relative);
                gained[at] += asked * higher(0.0, -loss);
                lost[at] += asked * higher(0.0, loss);
            }
        },
    );
}
