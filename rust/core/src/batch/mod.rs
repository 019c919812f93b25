//! Many sales at once, whose customers are the rows of one table.
//!
//! Where the sales are [`independent`], nothing here knows the solver. A task gets the number of a
//! sale and the [`Selection`](crate::model::Selection) of its rows, and takes from the table what
//! it needs. Where they share customers, the [`links`] sort them into groups, and each group is
//! planned as one in [`shared`], or over time in [`day`]. The [`greedy`] lists are the baselines
//! with which plans are compared, and [`play`] simulates any plan.

pub mod day;
mod greedy;
mod groups;
mod independent;
mod links;
pub mod play;
mod progress;
mod shared;

pub use greedy::{Quota, down_the_ranking};
pub use groups::Groups;
pub use independent::{map, plan};
pub use links::{Allowance, Sharing, linked_by_allowances};
pub use shared::{TooLarge, plan_shared};
