//! What each way of choosing orders returns.

/// The places of some orders in their list, and a proved bound on every offer to that list.
pub struct Answer {
    pub chosen: Vec<usize>,
    pub bound: f64,
}
