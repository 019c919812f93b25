//! Vector kernels, each written once against [`pulp::Simd`].
//!
//! The instruction set is chosen here and nowhere else: AVX-512, AVX2 or NEON where the processor
//! has it, and portable code elsewhere or where `LASTCALL_PORTABLE` is set.

pub mod columns;
pub mod convolve;
pub mod instants;
pub mod lanes;
pub mod logarithm;
pub mod masked;
pub mod sums;

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

/// The widest vector holds this many `f64`.
pub const MAX_LANES: usize = 8;

static DETECTED: LazyLock<Arch> = LazyLock::new(|| {
    let portable = std::env::var_os("LASTCALL_PORTABLE").is_some_and(|value| !value.is_empty());
    if portable { Arch::Scalar } else { Arch::new() }
});

/// Runs `kernel` on the best instruction set. A closure marked `#[inline(always)]` is a kernel
/// too, which the compiler vectorises as it can.
#[inline]
pub fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    #[cfg(test)]
    if let Some(arch) = FORCED.get() {
        return arch.dispatch(kernel);
    }
    DETECTED.dispatch(kernel)
}

/// [`dispatch`] for a long closure. The `FnOnce` bound makes the compiler call it directly, whereas
/// a shim that is not inlined would leave it on the baseline instruction set.
#[inline]
pub fn vectorise<T>(kernel: impl FnOnce() -> T) -> T {
    dispatch(kernel)
}

/// How many `f64` a vector holds on the chosen instruction set.
pub fn lane_count() -> usize {
    struct Count;
    impl WithSimd for Count {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    dispatch(Count)
}

/// Aligns its contents to a cache line. The vectors of `pulp` need not be aligned so, and one that
/// straddles two lines is slow.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Aligned<T>(pub T);

/// The vector at the start of `slice`.
#[inline(always)]
pub fn load<S: Simd>(slice: &[f64]) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&slice[..S::F64_LANES]))
}

/// The numbers in `vectors`, in order.
#[inline(always)]
pub fn flatten<S: Simd>(vectors: &[S::f64s]) -> &[f64] {
    bytemuck::cast_slice(vectors)
}

#[cfg(test)]
thread_local! {
    static FORCED: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) };
}

/// Runs `test` once on each instruction set that this processor has.
#[cfg(test)]
pub(crate) fn on_every_path(test: impl Fn()) {
    let mut paths = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    paths.extend(pulp::x86::V3::try_new().map(Arch::V3));
    paths.dedup_by_key(|arch| std::mem::discriminant(arch));
    for arch in paths {
        FORCED.set(Some(arch));
        test();
    }
    FORCED.set(None);
}
