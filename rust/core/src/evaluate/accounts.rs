//! What an offer earns and pays, where the first to reply win.

use super::Tally;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::{Accounts, OneOrEach, Rules};

/// The accounts of an offer to `members`, whose `tally` is known.
///
/// The cost of turning away is summed directly. As a difference of two revenues, it would lose its
/// digits wherever a high cost is seldom paid.
pub fn accounts(members: &[Candidate], tally: &Tally, items: usize, rules: &Rules) -> Accounts {
    let turn_aways = match rules.turn_away_cost {
        OneOrEach::One(0.0) => 0.0,
        OneOrEach::One(cost) => cost * tally.turnout(items).expected_turned_away,
        OneOrEach::Each(_) => {
            let owed = |one: &Candidate| rules.recipient(one.position, (*one).into()).owed();
            Tally::of(&members.iter().map(owed).collect::<Vec<_>>()[..]).value_turned_away(items)
        }
    };
    Accounts { gross: tally.revenue(items), offers: cost_of(members), turn_aways }
}
