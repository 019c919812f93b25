//! The mathematics of a last-minute offer.
//!
//! A seller has `items` to sell. Each customer who gets the offer accepts independently, and the
//! items go to those who accept, in random order. The modules are layers, and each uses only
//! those listed before it:
//!
//! 1. [`run`]: threads, interruption, budgets, estimates of work, and the check of a revenue
//!    against its bound.
//! 2. [`kernel`]: vector code.
//! 3. [`model`]: customers, a sale and its rules, and the ranking by value.
//! 4. [`evaluate`]: what a given offer earns.
//! 5. [`search`]: branch and bound, local search and line search, independent of any problem.
//! 6. [`bounds`]: the bounds that several searches use.
//! 7. [`plain`]: who should get the offer in a plain sale.
//! 8. [`solvers`]: the same with orders of several items, in waves, at prices to be chosen, and
//!    for sales that share customers.
//! 9. [`batch`]: any solver on many sales at once.
//! 10. [`history`]: chances and delays from a log of offers, and forecasts under its spread.
//!
//! The caller checks the input: values are finite, probabilities lie in [0, 1], and slices that
//! describe the same customers are equally long.

// The outlines link to private modules, and are best read with `--document-private-items`.
#![allow(rustdoc::private_intra_doc_links)]

pub mod batch;
mod bounds;
pub mod evaluate;
pub mod history;
pub mod kernel;
pub mod model;
pub mod plain;
pub mod run;
mod search;
pub mod solvers;
#[cfg(test)]
mod testing;
