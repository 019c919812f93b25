//! Branch and bound.
