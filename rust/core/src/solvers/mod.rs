//! Four problems, and the mathematics of each. The last three build on the first.

pub mod bulk;
pub mod pricing;
pub mod rounds;
pub mod single;
