//! The ways to choose who gets the offer.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Branch and bound, to a proof if the budget allows.
    Auto,
    /// Every subset.
    Exhaustive,
    /// The best prefix.
    Threshold,
    /// The prefix that rounds the LP relaxation.
    Lp,
    /// The prefix that rounds LP₂. For one item.
    Lp2,
    /// The prefix that maximises Σ v p / (1 + Σ p). For one item.
    Hyperbolic,
    /// The best single addition or removal, until none gains.
    InOut,
    /// Like [`InOut`](Self::InOut), with exchanges too.
    Swap,
}

/// The error when there are more `candidates` than the `most` that enumeration accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooMany {
    pub candidates: usize,
    pub most: usize,
}
