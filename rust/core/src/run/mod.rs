//! How work runs and how it stops.
//!
//! A job runs on a [`Pool`] while the calling thread watches it. Long loops call [`checkpoint`],
//! which abandons the job once the caller has lost interest. Searches also draw on a [`Budget`],
//! whose end is no error: they return what they have, with a [`Verdict`]. What each step costs
//! is in [`work`].

mod budget;
pub mod parallel;
mod pool;
mod verdict;
pub mod work;

pub use budget::Budget;
pub use pool::{Pool, Progress, checkpoint};
pub use verdict::{TRIMMED, Verdict, rounding_allowance, shortfall};
