//! The default method.

use super::field::{Answer, Field};
use super::local::{self, Moves};
use super::{prefix, relaxation};
use crate::run::Budget;

pub fn solve(field: &mut Field, budget: &mut Budget) -> Answer {
    let bound = relaxation::bound(field);
    let length = prefix::best(field);
    let start = field.ranking.top(length).to_vec();
    Answer { chosen: local::improve(field, &start, Moves::Swap, bound, budget), bound }
}
