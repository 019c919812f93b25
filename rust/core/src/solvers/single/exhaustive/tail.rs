//! The last levels of the recursion, unrolled, at 3.5 multiply-adds a set.
//!
//! In forward differences, A(k) = Δᵏα(0) and B(k+1) = Δᵏβ(1), taking a customer needs no q:
//! B′(k) = B(k) + p B(k+1) and A′(k) = A(k) + p (A(k+1) + v B(k+1)). Number the candidates from
//! the last, with values u₁ ≤ u₂ ≤ …, and keep C(k) = A(k) + (u₁ + … + uₖ) B(k) in place of A. Then
//!
//! C′(k) = C(k) + p C(k+1) + p (v − uₖ₊₁) B(k+1),
//!
//! whose last term vanishes for the highest k, so the highest B is never needed. The revenue is
//! C(0). Differences can magnify rounding by up to 3 a level, which is why there are few levels.

use std::marker::PhantomData;

use pulp::Simd;

use crate::model::ranking::Candidate;

pub const DEPTH: usize = 7;
type Levels = Above<Above<Above<Above<Above<Above<Above<Leaf>>>>>>>;

/// The constants of the last candidates, the very last first.
pub struct Tail<S: Simd> {
    probabilities: [S::f64s; DEPTH],
    costs: [S::f64s; DEPTH],
    /// p (v − uₖ₊₁), for each candidate and k.
    spreads: [[S::f64s; DEPTH]; DEPTH],
    /// u₁ + … + uₖ₊₁.
    totals: [S::f64s; DEPTH],
}

#[derive(Clone, Copy)]
struct Differences<S: Simd> {
    c: [S::f64s; DEPTH + 1],
    b: [S::f64s; DEPTH + 1],
}

impl<S: Simd> Tail<S> {
    #[inline(always)]
    pub fn new(simd: S, ranked: &[Candidate]) -> Self {
        let zeros = [simd.splat_f64s(0.0); DEPTH];
        let mut tail =
            Self { probabilities: zeros, costs: zeros, spreads: [zeros; DEPTH], totals: zeros };
        let mut total = 0.0;
        for (level, one) in ranked.iter().rev().enumerate() {
            total += one.value;
            tail.totals[level] = simd.splat_f64s(total);
            tail.probabilities[level] = simd.splat_f64s(one.probability);
            tail.costs[level] = simd.splat_f64s(one.cost);
            for (spread, other) in tail.spreads[level].iter_mut().zip(ranked.iter().rev()) {
                *spread = simd.splat_f64s(one.surplus(other.value));
            }
        }
        tail
    }

    /// In each lane, the best revenue of any subset of the tail. With `RULES` it is net of costs,
    /// and of the `penalties` for each size of subset.
    #[inline(always)]
    pub fn best<const RULES: bool>(
        &self,
        simd: S,
        rows: &[[S::f64s; 2]],
        penalties: &[S::f64s],
    ) -> S::f64s {
        let mut tables =
            Differences::<S> { c: [rows[0][0]; DEPTH + 1], b: [rows[0][1]; DEPTH + 1] };
        for (k, &[alpha, beta]) in rows[..=DEPTH].iter().enumerate() {
            (tables.c[k], tables.b[k]) = (alpha, beta);
        }
        for order in 1..DEPTH + 1 {
            for k in (1..DEPTH + 1).rev() {
                if k >= order {
                    tables.c[k] = simd.sub_f64s(tables.c[k], tables.c[k - 1]);
                }
                if k > order {
                    tables.b[k] = simd.sub_f64s(tables.b[k], tables.b[k - 1]);
                }
            }
        }
        for k in 1..DEPTH + 1 {
            tables.c[k] = simd.mul_add_e_f64s(self.totals[k - 1], tables.b[k], tables.c[k]);
        }
        let mut best = [simd.splat_f64s(f64::NEG_INFINITY); DEPTH + 1];
        Levels::visit::<S, RULES>(simd, self, &tables, 0, &mut best);
        if !RULES {
            return simd.max_f64s(best[0], best[1]);
        }
        let mut overall = simd.splat_f64s(f64::NEG_INFINITY);
        for (&best, &penalty) in best.iter().zip(penalties) {
            overall = simd.max_f64s(overall, simd.add_f64s(best, penalty));
        }
        overall
    }
}

/// A depth as a type, so that the compiler unrolls the recursion.
trait Level {
    const LEFT: usize;

    /// Raises `best` by every subset of the candidates that are left, `taken` being in already.
    fn visit<S: Simd, const RULES: bool>(
        simd: S,
        tail: &Tail<S>,
        tables: &Differences<S>,
        taken: usize,
        best: &mut [S::f64s; DEPTH + 1],
    );
}

struct Leaf;
struct Above<L>(PhantomData<L>);

impl Level for Leaf {
    const LEFT: usize = 0;

    #[inline(always)]
    fn visit<S: Simd, const RULES: bool>(
        simd: S,
        _: &Tail<S>,
        tables: &Differences<S>,
        taken: usize,
        best: &mut [S::f64s; DEPTH + 1],
    ) {
        // Without a cap the size is of no interest, but two running maxima overlap better than one.
        let best = &mut best[if RULES { taken } else { taken % 2 }];
        *best = simd.max_f64s(*best, tables.c[0]);
    }
}

impl<L: Level> Level for Above<L> {
    const LEFT: usize = L::LEFT + 1;

    #[inline(always)]
    fn visit<S: Simd, const RULES: bool>(
        simd: S,
        tail: &Tail<S>,
        tables: &Differences<S>,
        taken: usize,
        best: &mut [S::f64s; DEPTH + 1],
    ) {
        L::visit::<S, RULES>(simd, tail, tables, taken, best);
        let (p, spreads) = (tail.probabilities[L::LEFT], &tail.spreads[L::LEFT]);
        let mut next = *tables;
        for (k, &spread) in spreads[..Self::LEFT].iter().enumerate() {
            next.c[k] = simd.mul_add_e_f64s(p, tables.c[k + 1], tables.c[k]);
            if k < L::LEFT {
                next.c[k] = simd.mul_add_e_f64s(spread, tables.b[k + 1], next.c[k]);
                next.b[k] = simd.mul_add_e_f64s(p, tables.b[k + 1], tables.b[k]);
            }
        }
        if RULES {
            next.c[0] = simd.sub_f64s(next.c[0], tail.costs[L::LEFT]);
        }
        L::visit::<S, RULES>(simd, tail, &next, taken + 1, best);
    }
}
