//! How work runs and how it stops.
//!
//! A job runs on a [`Pool`] while the calling thread watches it. Long loops call [`checkpoint`],
//! which abandons the job if the caller has interrupted it. Searches also spend a [`Budget`].
//! Running out is no error: a search then returns its best plan, with a [`Verdict`] on how good
//! that is. [`work`] estimates the cost of each step.

mod budget;
pub mod parallel;
mod pool;
mod verdict;
pub mod work;

pub use budget::Budget;
pub use pool::{Pool, Progress, checkpoint};
pub use verdict::{TRIMMED, Verdict, rounding_allowance, shortfall};
