//! How an exact evaluation gives up when it turns out too costly.

use crate::run::checkpoint;

/// The [work](crate::run::work) that an exact method may still do.
pub struct Allowance(pub usize);

impl Allowance {
    /// Takes `work` out of the allowance, if it is there. This is also a [`checkpoint`].
    pub fn take(&mut self, work: usize) -> Option<()> {
        checkpoint();
        self.0 = self.0.checked_sub(work)?;
        Some(())
    }
}
