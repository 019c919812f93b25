//! What an item is worth to those who are served later.

use crate::evaluate::Tally;
use crate::evaluate::priority::Sold;
use crate::kernel::sums::dot;
use crate::model::Margin;

/// What the tiers from some point on would lose if one more item were gone, for each number sold.
pub struct ItemValues {
    first: usize,
    values: Vec<f64>,
}

impl ItemValues {
    /// Only the last of the `items` has any `value`.
    pub fn of_last(items: usize, value: f64) -> Self {
        Self { first: items.saturating_sub(1), values: vec![value; items.min(1)] }
    }

    /// The values from this `count` on, as the number of leading zeros and the entries after them.
    fn starting_at(&self, count: usize) -> (usize, &[f64]) {
        let values = self.values.get(count.saturating_sub(self.first)..).unwrap_or_default();
        (self.first.saturating_sub(count), values)
    }

    /// The mean loss if `more` have accepted beyond what is `sold`.
    pub fn mean(&self, sold: &Sold, more: usize) -> f64 {
        let (skipped, values) = self.starting_at(sold.counts().start + more);
        dot(sold.chances().get(skipped..).unwrap_or_default(), values)
    }

    /// The margin for a newcomer who is alone in their tier, and comes after what is `sold`.
    pub fn margin(&self, sold: &Sold) -> Margin {
        Margin { win_chance: sold.share(1), displaced: self.mean(sold, 0) }
    }

    /// The item values just before a `block` of members. `sold` is what is sold of the `items`
    /// before the block, and `gain` is what the block gains from the last item, given the number
    /// left.
    pub fn before(
        &self,
        block: &Tally,
        gain: impl Fn(usize) -> f64,
        sold: &Sold,
        items: usize,
    ) -> Self {
        // Without a member who is sure to accept, one fewer is sold.
        let first = sold.counts().start.saturating_sub(1);
        let counts = first..sold.counts().end.min(items);
        let mut values: Vec<_> = counts.map(|count| gain(items - count)).collect();
        for (start, chance) in (first + block.first()..).zip(block.chances()) {
            let (skipped, later) = self.starting_at(start);
            let terms = values.iter_mut().skip(skipped).zip(later);
            terms.for_each(|(sum, later)| *sum += chance * later);
        }
        Self { first, values }
    }
}
