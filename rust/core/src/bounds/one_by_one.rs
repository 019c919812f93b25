//! Asking one customer at a time, from the highest value down, until the items are gone.
//!
//! No policy earns more, so this is the bound that the others are measured against. Working it out
//! also shows how far down the value order a sale can reach, and the list is cut off there. A
//! *place* is a rank in that order, counted from 0. The list has three sections:
//!
//! ```text
//! 0 ........ safe ................ tail ............ entries.len()
//!   cannot        the items may run     adds little      adds almost
//!   sell out      out anywhere here     revenue          nothing
//! ```

use std::ops::Range;

use crate::evaluate::{Tally, surely_last};
use crate::model::ranking::{Candidate, Ranking};
use crate::model::{Customer, Rules, Sale};
use crate::run::{checkpoint, rounding_allowance};

/// The list ends where all who are left could add only this share of the revenue, which is far
/// below the default gap. The bound still counts it.
const NEGLIGIBLE: f64 = 1e-13;
/// Its tail begins where they could add only this share, so that coarse waves there lose little.
const SLIGHT: f64 = 1e-6;
/// This many candidates are kept beyond the end of the list. A last wave skips likely customers for
/// unlikely ones, and so can reach further down than asking one by one does.
const BEHIND: usize = 1024;

/// The customers whom the sale can reach, and what asking them one by one would earn. The dynamic
/// programmes for a sale in waves all work on this list.
pub struct OneByOne<'a> {
    /// The simplified rules that each wave along this list must keep.
    pub rules: Rules<'a>,
    /// The candidates in order of value, down to where the rest could add only negligible revenue.
    pub entries: Vec<Candidate>,
    /// The next few, whom only a wave that skips part of the list could reach.
    pub behind: Vec<Candidate>,
    /// The items, or the number of candidates if that is smaller.
    pub items: usize,
    /// This many customers at the front are sure not to sell out, and can all be in the first wave.
    pub safe: usize,
    /// The place from which all remaining customers together could add only little revenue.
    pub tail: usize,
    /// The expected revenue of asking one customer at a time.
    pub revenue: f64,
    /// The most that those beyond the list could add to it.
    cut_off_revenue: f64,
    /// For each place from `safe` on, what is known of those before it.
    places: Vec<Place>,
    /// The greatest width of the tally of any prefix of the list.
    pub width: usize,
}

struct Place {
    /// The numbers of items that may have been sold, short of all.
    sold: Range<usize>,
    /// The chance that an item is left.
    unsold: f64,
    /// The chance that the customer just before took the last item but one, so that the last goes
    /// on sale here.
    down_to_one: f64,
}

impl<'a> OneByOne<'a> {
    /// Lists the customers whom `sale` does not exclude, by value. The sale must have an item, and
    /// no other rule.
    pub fn new(sale: Sale) -> Self {
        let mut ranking = Ranking::new(sale, 0.0);
        // With more items than candidates, the number makes no difference.
        let items = ranking.top(sale.items).len().max(1);
        Self::from_order(|place| ranking.get(place), items, Rules::default())
    }

    /// Asks the customers in the given `order`, which may be any. The revenue is then not an upper
    /// bound.
    pub fn along(order: &[Candidate], items: usize, rules: Rules<'a>) -> Self {
        Self::from_order(|place| order.get(place).copied(), items.min(order.len() + 1), rules)
    }

    fn from_order(
        mut at: impl FnMut(usize) -> Option<Candidate>,
        items: usize,
        rules: Rules<'a>,
    ) -> Self {
        // `mass` is the expected number who accept among the first `safe` customers.
        let (mut entries, mut mass) = (Vec::new(), 0.0);
        while let Some(next) = at(entries.len()).filter(|_| entries.len() < rules.cap()) {
            mass += next.probability;
            if !surely_last(items, mass) {
                break;
            }
            entries.push(next);
        }

        // From there on, each customer earns their worth times the chance that an item is left.
        let (safe, mut tally) = (entries.len(), Tally::of(&entries[..]));
        let (mut revenue, mut cut_off_revenue, mut width) = (tally.revenue(items), 0.0, 0);
        let (mut places, mut down_to_one, mut tail) = (Vec::new(), f64::from(items == 1), safe);
        loop {
            checkpoint();
            width = tally.width().max(width);
            let sold = tally.first().min(items)..(tally.first() + tally.width()).min(items);
            let chances = &tally.chances()[..sold.len()];
            let next = at(entries.len());
            let unsold: f64 = chances.iter().sum();
            places.push(Place { sold: sold.clone(), unsold, down_to_one });
            let Some(next) = next else { break };
            let most_remaining = unsold * (items - sold.start) as f64 * next.value;
            if most_remaining <= NEGLIGIBLE * revenue {
                cut_off_revenue = most_remaining;
                break;
            }
            tail += usize::from(most_remaining > SLIGHT * revenue);
            revenue += unsold * Customer::from(next).worth();
            down_to_one = if items > 1 { tally.chance(items - 2) * next.probability } else { 0.0 };
            tally.add(next.into());
            entries.push(next);
        }
        let behind = (entries.len()..entries.len() + BEHIND).map_while(at).collect();
        Self { rules, entries, behind, items, safe, tail, revenue, cut_off_revenue, places, width }
    }

    /// No policy earns more, however many rounds it has.
    pub fn ceiling(&self) -> f64 {
        self.revenue + self.cut_off_revenue + rounding_allowance(self.revenue, self.places.len())
    }

    /// Each of the entries, with the chance that their turn comes.
    pub fn turns(&self) -> impl Iterator<Item = (&Candidate, f64)> {
        let later = self.places.iter().map(|place| place.unsold);
        self.entries.iter().zip(std::iter::repeat_n(1.0, self.safe).chain(later))
    }

    /// The number of rounds that is *ample*: it leaves time to make just one offer for each item
    /// left. Then nobody is ever turned away, and the sale earns what asking one by one does. A
    /// wave has at most `cap` offers.
    pub fn ample(&self, cap: usize) -> usize {
        (self.entries.len() + 1).saturating_sub(self.items.min(cap)).max(2)
    }

    /// How many can have accepted among the first `place` customers, short of selling out. `place`
    /// must be 0 or at least `safe`, since no wave ends between those.
    pub fn sold(&self, place: usize) -> Range<usize> {
        if place == 0 { 0..1 } else { self.places[place - self.safe].sold.clone() }
    }

    /// The chance that asking one by one comes down to the last item just before `place`.
    pub fn down_to_one(&self, place: usize) -> f64 {
        self.places[place - self.safe].down_to_one
    }
}
