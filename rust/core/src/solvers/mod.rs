//! The problems, and the mathematics of each. All the others build on [`single`].

pub mod bulk;
mod cells;
mod crew;
mod frontier;
pub mod joint;
mod peak;
pub mod pricing;
pub mod priority;
pub mod rounds;
pub mod single;
