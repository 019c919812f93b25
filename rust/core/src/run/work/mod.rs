//! The price of each kind of work, in the units of a [`Budget`](super::Budget).
//!
//! A unit is a nanosecond or two of one core. Each function here prices one step of a solver from
//! the sizes that its loops run over, and names what each of its terms pays for. Throughout,
//! `width` is the length of a [`Tally`](crate::evaluate::Tally)'s tables.
//!
//! # How the prices are measured
//!
//! They are round figures, and only the total over a search has to be right. This example runs one
//! search for each group of prices, and divides the time that it took by the units that it was
//! charged:
//!
//! ```sh
//! cargo bench -p lastcall-core --bench work
//! ```
//!
//! `docs/benchmarks.md` has the ratios. One that is far above the rest means that some step is
//! charged too little, so that the default budget lasts too long. No price bears on whether a bound
//! is true, but a change of price moves the point at which a search stops, and so can change a
//! plan.

pub mod bulk;
pub mod cells;
pub mod counts;
pub mod joint;
pub mod pricing;
pub mod priority;
pub mod rounds;
pub mod single;
