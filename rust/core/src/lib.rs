//! The mathematics of a last-minute offer.
//!
//! A seller has `items` to sell. Each customer who gets the offer accepts independently, and the
//! items go to those who accept, in random order. The modules are layers, and each uses only
//! those listed before it:
//!
//! 1. [`run`]: threads, interruption, budgets and verdicts.
//! 2. [`kernel`]: vector code.
//! 3. [`evaluate`]: what a given offer earns.
//! 4. [`solve`]: who should get the offer.
//! 5. [`bulk`], [`rounds`] and [`pricing`]: orders of several items, offers sent in waves, and a
//!    price for each customer.
//!
//! The caller checks the input: values are finite, probabilities lie in [0, 1], and slices that
//! describe the same customers are equally long.

pub mod evaluate;
pub mod kernel;
pub mod model;
pub mod run;
pub mod solvers;
#[cfg(test)]
mod testing;
