//! How near the hottest kernels come to one core's peak rate of multiply-adds.
//!
//! cargo bench -p lastcall-core --bench peak

use std::array::from_fn;
use std::hint::black_box;
use std::time::Instant;

use lastcall_core::kernel::{convolve::convolve, dispatch, lane_count};
use lastcall_core::model::Sale;
use lastcall_core::plain::{Method, solve};
use lastcall_core::run::Budget;
use pulp::{Simd, WithSimd};

const STEPS: usize = 1_000_000;
const CHAINS: usize = 12;

/// Independent multiply-adds that never leave the registers.
struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let half = simd.splat_f64s(black_box(0.5));
        let mut chains = black_box([half; CHAINS]);
        for _ in 0..STEPS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, half, half);
            }
        }
        simd.reduce_sum_f64s(black_box(chains)[0])
    }
}

/// The multiply-adds a second of `call`, which does `count` of them, in its best of a few runs.
fn rate<T>(count: f64, call: impl Fn() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        black_box(call());
        count / start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(0.0, f64::max)
}

fn main() {
    let table: Vec<_> = (1..=2000).map(|k| f64::from(k).sin().abs()).collect();
    let sale = Sale::new(&table[..26], &table[26..52], 3);
    let enumerate = || solve(sale, Method::Exhaustive, &mut Budget::new(1e-9, None));
    // A shared machine is slower for seconds at a time, so the three take many turns.
    let turn = |_| {
        [
            rate((STEPS * CHAINS * lane_count()) as f64, || dispatch(Peak)),
            rate(4e6, || convolve(&table, &table, 0..3999)),
            rate(3.5 * f64::from(1 << 26), enumerate),
        ]
    };
    let better = |best: [f64; 3], new: [f64; 3]| from_fn(|at| best[at].max(new[at]));
    let rates @ [peak, ..] = (0..300).map(turn).fold([0.0; 3], better);
    for (name, rate) in ["peak", "convolution", "exhaustive"].into_iter().zip(rates) {
        println!(
            "{name:12} {:5.1}e9 a second, {:3.0}% of the peak",
            rate / 1e9,
            100.0 * rate / peak
        );
    }
}
