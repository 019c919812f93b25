//! The decisions on the way from the root of a tree to a node.

use std::sync::Arc;

/// A persistent stack: a node shares the decisions of its parent, and so is cheap to copy.
#[derive(Clone, Default)]
pub struct Path<T>(Option<Arc<(T, Path<T>)>>);

impl<T> Path<T> {
    pub const ROOT: Self = Self(None);

    /// This path, followed by one more `decision`.
    pub fn then(&self, decision: T) -> Self {
        Self(Some(Arc::new((decision, Self(self.0.clone())))))
    }

    /// The decisions, the latest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.as_deref(), |(_, earlier)| earlier.0.as_deref())
            .map(|(decision, _)| decision)
    }
}

impl<T> Drop for Path<T> {
    /// Frees a long path in a loop, where recursion could overflow the stack.
    fn drop(&mut self) {
        while let Some((_, mut earlier)) = self.0.take().and_then(Arc::into_inner) {
            self.0 = earlier.0.take();
        }
    }
}
