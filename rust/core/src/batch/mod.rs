//! Many sales at once, whose customers are the rows of one table.
//!
//! Nothing here knows a solver. A task gets the number of a sale and the
//! [`Selection`](crate::model::Selection) of its rows, and takes from the table what it needs.

mod groups;
mod independent;

pub use groups::Groups;
pub use independent::{map, plan};
