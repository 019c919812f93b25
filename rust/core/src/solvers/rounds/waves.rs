//! The wave that a policy sends in any state, be it one that was not planned for.

use rustc_hash::FxHashMap;

use super::policy::{Horizon, Reader, Row, union};

/// Some waves, each after the number of items left that it is for.
type ByItems<'a> = Vec<(usize, &'a [usize])>;

pub struct Waves<'a> {
    /// The customers' positions. A set is given as runs of places in this order.
    pub order: &'a [usize],
    horizon: Horizon,
    used: Option<usize>,
    cap: usize,
    /// By the rounds that are over, and who has been contacted.
    planned: FxHashMap<(usize, &'a [usize]), ByItems<'a>>,
}

impl<'a> Waves<'a> {
    /// Reads a `policy` that was planned with this `cap` on each wave.
    pub fn new(policy: &'a [usize], cap: usize) -> Self {
        Self::of(Reader::new(policy).expect("the policy is whole"), cap)
    }

    pub(super) fn of(Reader { horizon, used, order, rows }: Reader<'a>, cap: usize) -> Self {
        let mut planned = FxHashMap::<_, Vec<_>>::default();
        for Row { gone, items, contacted, wave } in rows.filter(|row| Some(row.gone) < used) {
            planned.entry((gone, contacted)).or_default().push((items, wave));
        }
        Self { order, horizon, used, cap, planned }
    }

    /// Of the rows for these rounds and customers, the one whose items are nearest, with its wave.
    pub(super) fn nearest(
        &self,
        gone: usize,
        contacted: &[usize],
        items: usize,
    ) -> Option<(usize, Vec<usize>)> {
        let waves = self.planned.get(&(gone, contacted))?;
        let &(left, wave) = waves.iter().min_by_key(|(left, _)| left.abs_diff(items))?;
        Some((left, wave.to_vec()))
    }

    /// Follows the policy to its end. `send` gets each wave, and says how many items are then left.
    pub fn play(&self, mut send: impl FnMut(&[usize]) -> usize) {
        let (mut contacted, mut items) = (Vec::new(), self.horizon.items);
        for gone in 0..self.horizon.rounds {
            let wave = if self.used.is_some() {
                self.nearest(gone, &contacted, items).map(|(_, wave)| wave)
            } else {
                let start = contacted.last().copied().unwrap_or(0);
                let size = items.min(self.cap).min(self.order.len() - start);
                (size > 0).then(|| vec![start, start + size])
            };
            let Some(wave) = wave.filter(|_| items > 0) else { return };
            (items, contacted) = (send(&wave), union(&contacted, &wave));
        }
    }
}
