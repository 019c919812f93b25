//! What following a policy costs, and how many it turns away.

use rustc_hash::FxHashMap;

use super::policy::{Reader, Row, members, union};
use super::wave::Terms;
use crate::evaluate::Tally;
use crate::model::ranking::Candidate;
use crate::model::{Accounts, Sale};
use crate::run::checkpoint;

/// The accounts of `policy`, whose net `revenue` is known, and the mean number that it turns away.
pub fn of(policy: &[usize], sale: &Sale, revenue: f64) -> (Accounts, f64) {
    let Reader { used, order, rows, .. } = Reader::new(policy).expect("the policy is whole");
    let (mut accounts, mut turned_away, terms) = (Accounts::default(), 0.0, Terms::of(sale));
    if used.is_none() && !sale.rules.offer_cost.is_zero() {
        // Each customer is asked just if those before leave an item.
        let mut before = Tally::default();
        for one in order.iter().map(|&at| Candidate::at(sale, at)) {
            checkpoint();
            accounts.offers += one.cost * before.expect(|count| f64::from(count < sale.items));
            before.add(one.into());
        }
    }
    // The chance of each number of items left, by the rounds that are over and who was contacted.
    let mut chances = FxHashMap::<_, FxHashMap<usize, f64>>::default();
    chances.entry((0, Vec::new())).or_default().insert(sale.items, 1.0);
    let mut waves = FxHashMap::default();
    for Row { gone, items, contacted, wave: set } in rows {
        checkpoint();
        let reached = chances.get_mut(&(gone, contacted.to_vec()));
        let Some(chance) = reached.and_then(|by_items| by_items.remove(&items)) else { continue };
        let wave = waves.entry(set).or_insert_with(|| {
            terms.wave(&members(order, set).map(|at| Candidate::at(sale, at)).collect::<Vec<_>>())
        });
        accounts.add(wave.accounts(items), chance);
        turned_away += chance * wave.tally.turnout(items).expected_turned_away;
        if used.is_some_and(|used| gone + 1 < used) {
            let next = chances.entry((gone + 1, union(contacted, set))).or_default();
            for (count, odds) in (wave.tally.first()..items).zip(wave.tally.chances()) {
                *next.entry(items - count).or_default() += chance * odds;
            }
        }
    }
    (Accounts { gross: revenue + accounts.offers + accounts.turn_aways, ..accounts }, turned_away)
}
