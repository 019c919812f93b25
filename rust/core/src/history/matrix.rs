//! A small symmetric matrix, with a row for each coefficient.

use std::ops::{Index, IndexMut};

/// Products are added only on and below the diagonal, which is all that an inverse reads.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub size: usize,
    /// Row after row.
    pub entries: Vec<f64>,
}

/// The entries of a vector that are not 0, each after its index. The indices ascend.
pub type Sparse = [(usize, f64)];

impl Matrix {
    pub fn zeros(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size] }
    }

    /// Adds `weight` times the outer product of `vector` with itself.
    #[inline]
    pub fn add_product(&mut self, vector: &Sparse, weight: f64) {
        for (place, &(row, left)) in vector.iter().enumerate() {
            let (row, left) = (&mut self.entries[row * self.size..], weight * left);
            vector[..=place].iter().for_each(|&(column, right)| row[column] += left * right);
        }
    }

    /// The whole inverse of a positive definite matrix, by Gauss–Jordan elimination.
    pub fn inverse(mut self) -> Self {
        let size = self.size;
        for (row, column) in (0..size).flat_map(|row| (0..row).map(move |column| (row, column))) {
            self[(column, row)] = self[(row, column)];
        }
        for pivot in 0..size {
            let divisor = std::mem::replace(&mut self[(pivot, pivot)], 1.0);
            let scaled: Vec<_> = (0..size).map(|column| self[(pivot, column)] / divisor).collect();
            for (number, row) in self.entries.chunks_mut(size).enumerate() {
                if number == pivot {
                    row.copy_from_slice(&scaled);
                } else {
                    let times = std::mem::take(&mut row[pivot]);
                    row.iter_mut().zip(&scaled).for_each(|(entry, part)| *entry -= times * part);
                }
            }
        }
        self
    }

    /// The product of a whole matrix and a vector.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let dot = |row: &[f64]| row.iter().zip(vector).map(|(a, b)| a * b).sum();
        self.entries.chunks(self.size).map(dot).collect()
    }

    /// The variance of a weighted sum, where this whole matrix is the covariance of its terms.
    #[inline]
    pub fn variance_of(&self, weights: &Sparse) -> f64 {
        let row =
            |&(row, weight): &(usize, f64)| weight * dot(weights, &self.entries[row * self.size..]);
        weights.iter().map(row).sum::<f64>().max(0.0)
    }
}

#[inline]
pub fn dot(sparse: &Sparse, dense: &[f64]) -> f64 {
    sparse.iter().map(|&(index, entry)| entry * dense[index]).sum()
}

pub fn add(sums: &mut [f64], more: &[f64]) {
    sums.iter_mut().zip(more).for_each(|(sum, entry)| *sum += entry);
}

/// A gradient and its information, summed over some offers.
pub type Sums = (Vec<f64>, Matrix);

pub fn merged(mut sums: Sums, more: Sums) -> Sums {
    add(&mut sums.0, &more.0);
    add(&mut sums.1.entries, &more.1.entries);
    sums
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}
