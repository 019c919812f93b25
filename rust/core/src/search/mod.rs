//! General search algorithms, which know nothing of sales.
//!
//! - [`branch_and_bound`] explores a tree whose open nodes wait in a [`Frontier`].
//! - [`local`] improves a set by adding, removing and exchanging members.
//! - [`line`](mod@line) finds a local maximum of a function of one variable.
//! - [`prices`] moves the Lagrange multipliers of many limits.

pub mod branch_and_bound;
mod frontier;
pub mod line;
pub mod local;
mod path;
pub mod prices;

pub use frontier::{Frontier, Open};
pub use path::Path;
