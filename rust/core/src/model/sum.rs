//! Compensated summation.

/// The tolerance within which a sum of chances counts as reaching a whole number. In floating
/// point, ten times 0.1 adds up to just under 1.
pub const MET: f64 = 1e-9;

/// A sum whose rounding error does not grow with the number of terms.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let kept = rounded - self.rounded;
        self.lost += (self.rounded - (rounded - kept)) + (term - kept);
        self.rounded = rounded;
    }

    pub fn total(self) -> f64 {
        self.rounded + self.lost
    }
}

/// The sum of `terms`.
pub fn total(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = Sum::default();
    terms.into_iter().for_each(|term| sum.add(term));
    sum.total()
}
