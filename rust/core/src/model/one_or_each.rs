//! An option that is one number for all, or a number for each.

use super::Selection;

/// One entry that holds for every customer or sale, or an entry for each of them.
#[derive(Clone, Copy, Debug)]
pub enum OneOrEach<'a, T = f64> {
    One(T),
    Each(&'a [T]),
}

impl<T: Default> Default for OneOrEach<'_, T> {
    fn default() -> Self {
        Self::One(T::default())
    }
}

impl<'a, T: Copy> OneOrEach<'a, T> {
    /// The entries of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        match self {
            Self::One(_) => self,
            Self::Each(entries) => Self::Each(rows.of(entries)),
        }
    }

    #[inline]
    pub fn at(self, index: usize) -> T {
        match self {
            Self::One(entry) => entry,
            Self::Each(entries) => entries[index],
        }
    }

    /// The one entry, or all of them.
    pub fn entries(&self) -> &[T] {
        match self {
            Self::One(entry) => std::slice::from_ref(entry),
            Self::Each(entries) => entries,
        }
    }
}

impl OneOrEach<'_> {
    pub fn is_zero(&self) -> bool {
        self.entries().iter().all(|&entry| entry == 0.0)
    }

    /// Like [`is_zero`](Self::is_zero) for [simplified](Self::simplified) entries, but without a
    /// pass over them.
    #[inline]
    pub fn is_single_zero(&self) -> bool {
        matches!(self, Self::One(0.0))
    }

    /// The same entries, as one if they are all equal.
    pub fn simplified(self) -> Self {
        self.shared().map_or(self, Self::One)
    }

    /// The entry that all share, if they do.
    pub fn shared(&self) -> Option<f64> {
        let first = self.entries().first().copied().unwrap_or_default();
        self.entries().iter().all(|&entry| entry == first).then_some(first)
    }
}
