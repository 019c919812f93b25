//! The problems beyond the [plain](crate::plain) sale. Each builds on that, and none on another.

pub mod bulk;
pub mod joint;
pub mod pricing;
pub mod rounds;
pub mod schedule;
