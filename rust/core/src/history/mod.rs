//! Learning from a log of offers, and forecasting with what was learnt. `docs/history.md` has the
//! model.
//!
//! It is a mixed logistic model with a cure fraction. The log-odds that an offer is ever accepted
//! are the sum of its features' effects, by the [`Design`], and of one effect for each [`Factor`],
//! such as its customer and its sale. Effects are normal, with variances that are estimated too.
//! Replies come after a random delay, so an offer that closed early is *censored*.
//!
//! # Steps
//!
//! The effects of the factors get normal posteriors, by Gaussian variational approximation.
//! [`fit`] repeats these steps until nothing moves:
//!
//! 1. Take a step in the [`curve`] of delays, together with the intercept. Fewer acceptances and
//!    slower ones look much alike, so apart they would converge slowly.
//! 2. For each factor in turn, take a Newton step in its [`effects`], together with the
//!    coefficients of the features, for the same reason.
//! 3. Update each [`variance`], by restricted maximum likelihood under a weak prior.
//!
//! Each takes time linear in the log. The [`forecast`] of a plan is simulated.

mod curve;
mod design;
mod effects;
mod fit;
pub mod forecast;
mod likelihood;
mod matrix;
#[cfg(test)]
mod tests;
mod variance;

pub use curve::Curve;
pub use design::{Design, Feature};
pub use effects::{Effects, Factor};
pub use fit::{Fit, Log, fit};
pub use matrix::Matrix;
