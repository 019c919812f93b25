//! The complex logarithm without a branch, so that a loop over it becomes vector code.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, PI, SQRT_2};

use num_complex::Complex64 as Complex;

use super::columns::select;

/// The principal logarithm of a `z` whose size is from 1e-150 to 1e150. Each part is right to
/// within 1e-15, or that share of itself if it is larger than 1.
#[inline(always)]
pub fn ln(z: Complex) -> Complex {
    Complex::new(0.5 * real_ln(z.norm_sqr()), angle(z))
}

#[inline(always)]
fn real_ln(x: f64) -> f64 {
    // Write x as 2^power times a number from 1/√2 to √2. The power is read as a float by laying
    // its bits below those of 2^52.
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    let biased = (x * SQRT_2).to_bits() >> 52;
    let power = f64::from_bits(TWO_TO_52.to_bits() | biased) - (TWO_TO_52 + 1023.0);
    let near_one = x * f64::from_bits((2046 - biased) << 52);
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    power * LN_2 + 2.0 * ratio * odd_series::<10>(ratio * ratio)
}

#[inline(always)]
fn angle(z: Complex) -> f64 {
    let (x, y) = (z.re.abs(), z.im.abs());
    let (small, large) = (select(y > x, x, y), select(y > x, y, x));
    // Turn back by the nearest of 0, π/8 and π/4, which leaves about π/16 at most.
    let nearest = |eighth: f64, quarter: f64| {
        select(small > 0.668 * large, quarter, select(small > 0.199 * large, eighth, 0.0))
    };
    let (slope, turn) = (nearest(SQRT_2 - 1.0, 1.0), nearest(FRAC_PI_8, FRAC_PI_4));
    let rest = (small - slope * large) / (large + slope * small);
    let octant = turn + rest * odd_series::<11>(-rest * rest);
    let quadrant = select(y > x, FRAC_PI_2 - octant, octant);
    select(z.re < 0.0, PI - quadrant, quadrant).copysign(z.im)
}

/// 1 + x/3 + x²/5 + …, to this many `TERMS`.
#[inline(always)]
fn odd_series<const TERMS: usize>(x: f64) -> f64 {
    let mut sum = 0.0;
    for term in (0..TERMS).rev() {
        sum = sum * x + 1.0 / (2 * term + 1) as f64;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_library() {
        for step in -20_000..=20_000 {
            let size =
                10_f64.powf(f64::from(step % 301) / [2.1, 100.0, 1e9][(step & 15) as usize % 3]);
            let z = Complex::from_polar(size, PI * f64::from(step) / 20_001.0);
            let (got, expected) = (ln(z), z.ln());
            assert!((got.re - expected.re).abs() <= 1e-15 * expected.re.abs().max(1.0), "{z}");
            assert!((got.im - expected.im).abs() <= 1e-15, "{z}");
        }
        assert_eq!(ln(Complex::ONE), Complex::ZERO);
    }
}
