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
//!
//! A `SCALED` tail multiplies C(k) by the probabilities of the last k candidates, and B(k) by those
//! of the k before the very last. The highest of each is then updated by a plain addition, which
//! many processors do beside their multiply-adds.

use std::array::from_fn;
use std::marker::PhantomData;

use pulp::Simd;

use crate::kernel::{Aligned, flatten};
use crate::model::ranking::Candidate;
use crate::run::rounding_allowance;

pub const DEPTH: usize = Levels::LEFT;
/// A scaled tail only *screens* subsets: it tests whether any could beat the best so far. That can
/// allow for more rounding. So it has more levels.
pub const SCREENED: usize = Above::<Above<Levels>>::LEFT;
type Levels = Above<Above<Above<Lowest>>>;
/// The last levels, whose tables fit in sixteen registers.
type Lowest = Above<Above<Above<Above<Leaf>>>>;
const BRANCHES: usize = 1 << (SCREENED - Lowest::LEFT);

/// Scaling by no less than this loses far less than `UNDERFLOW`, and no factor overflows, since
/// no value exceeds 1e250.
const LEAST_SCALE: f64 = 1e-40;
const UNDERFLOW: f64 = 1e-270;

/// α(k) and β(k) for one k.
pub type Row<S> = Aligned<[<S as Simd>::f64s; 2]>;

/// The constants of the last candidates, the very last first.
#[repr(align(64))]
pub struct Tail<S: Simd, const SCALED: bool> {
    /// For each candidate and k: what C(k) takes of C(k+1) and of B(k+1), and B(k) of B(k+1).
    factors: [[[S::f64s; 3]; SCREENED]; SCREENED],
    costs: [S::f64s; SCREENED],
    /// u₁ + … + uₖ₊₁, and the scales of C(k+1) and B(k+1).
    totals: [S::f64s; SCREENED],
    scales: [[S::f64s; 2]; SCREENED],
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Differences<S: Simd> {
    c: [S::f64s; SCREENED + 1],
    b: [S::f64s; SCREENED + 1],
}

impl<S: Simd> Tail<S, false> {
    #[inline(always)]
    pub fn new(simd: S, ranked: &[Candidate]) -> Self {
        Self::with_steps(simd, ranked, [1.0; SCREENED + 1])
    }

    /// In each lane, the best revenue of any subset of the tail. With `RULES` it is net of costs,
    /// and of the `penalties` for each size of subset.
    #[inline(always)]
    pub fn best<const RULES: bool>(
        &self,
        simd: S,
        rows: &[Row<S>],
        penalties: &[S::f64s],
    ) -> S::f64s {
        let mut best = Maxima::<S, RULES>([simd.splat_f64s(f64::NEG_INFINITY); DEPTH + 1]);
        Levels::visit(simd, self, &self.differences(simd, rows), 0, &mut best);
        let best = best.0;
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

impl<S: Simd> Tail<S, true> {
    /// None means that the probabilities are too small to scale by.
    #[inline(always)]
    pub fn scaled(simd: S, ranked: &[Candidate]) -> Option<Self> {
        let steps = from_fn(|k| ranked.iter().rev().nth(k).map_or(1.0, |one| one.probability));
        (steps.iter().product::<f64>() >= LEAST_SCALE).then_some(())?;
        Some(Self::with_steps(simd, ranked, steps))
    }

    /// Whether every subset in every lane surely earns less than `threshold`, costs aside. No entry
    /// of the tables and no sum of worths exceeds `size`. Unlike a maximum, this test leaves the
    /// multiply-add units free.
    #[inline(always)]
    pub fn is_below(
        &self,
        simd: S,
        rows: &[Row<S>],
        [threshold, size]: [f64; 2],
        branches: &mut Branches<S>,
    ) -> bool {
        let margin = rounding_allowance(size, 2 * 3_usize.pow(SCREENED as u32)) + UNDERFLOW;
        let mut tables = self.differences(simd, rows);
        tables.c[0] = simd.sub_f64s(tables.c[0], simd.splat_f64s(threshold - margin));
        branches.count = 0;
        Above::<Above<Levels>>::visit(simd, self, &tables, 0, branches);
        let mut signs = Signs::<S>([tables.c[0]; 4]);
        for branch in &branches.tables {
            Lowest::visit(simd, self, branch, 0, &mut signs);
        }
        let [a, b, c, d] = signs.0;
        let signs = simd.and_f64s(simd.and_f64s(a, b), simd.and_f64s(c, d));
        flatten::<S>(&[signs]).iter().fold(true, |all, sign| all & sign.is_sign_negative())
    }
}

impl<S: Simd, const SCALED: bool> Tail<S, SCALED> {
    /// The tail in which each scale is the one before times the next of the `steps`.
    #[inline(always)]
    fn with_steps(simd: S, ranked: &[Candidate], steps: [f64; SCREENED + 1]) -> Self {
        let zero = simd.splat_f64s(0.0);
        let mut tail = Self {
            factors: [[[zero; 3]; SCREENED]; SCREENED],
            costs: [zero; SCREENED],
            totals: [zero; SCREENED],
            scales: [[zero; 2]; SCREENED],
        };
        let (mut total, mut scale) = (0.0, 1.0);
        for (k, other) in ranked.iter().rev().enumerate() {
            let (step, next) = (steps[k], steps[k + 1]);
            (total, scale) = (total + other.value, scale * step);
            tail.costs[k] = simd.splat_f64s(other.cost);
            tail.totals[k] = simd.splat_f64s(total);
            tail.scales[k] = [scale, scale * next / steps[0]].map(|x| simd.splat_f64s(x));
            for (factors, one) in tail.factors.iter_mut().zip(ranked.iter().rev()).skip(k) {
                let (p, spread) = (one.probability, one.surplus(other.value) * steps[0]);
                factors[k] =
                    [p / step, spread / (step * next), p / next].map(|x| simd.splat_f64s(x));
            }
        }
        tail
    }

    #[inline(always)]
    fn differences(&self, simd: S, rows: &[Row<S>]) -> Differences<S> {
        let depth = if SCALED { SCREENED } else { DEPTH };
        let mut tables =
            Differences::<S> { c: [rows[0].0[0]; SCREENED + 1], b: [rows[0].0[1]; SCREENED + 1] };
        for (k, &Aligned([alpha, beta])) in rows[..=depth].iter().enumerate() {
            (tables.c[k], tables.b[k]) = (alpha, beta);
        }
        for order in 1..depth + 1 {
            for k in (1..depth + 1).rev() {
                if k >= order {
                    tables.c[k] = simd.sub_f64s(tables.c[k], tables.c[k - 1]);
                }
                if k > order {
                    tables.b[k] = simd.sub_f64s(tables.b[k], tables.b[k - 1]);
                }
            }
        }
        for k in 1..depth + 1 {
            tables.c[k] = simd.mul_add_e_f64s(self.totals[k - 1], tables.b[k], tables.c[k]);
            if SCALED {
                tables.c[k] = simd.mul_f64s(tables.c[k], self.scales[k - 1][0]);
                tables.b[k] = simd.mul_f64s(tables.b[k], self.scales[k - 1][1]);
            }
        }
        tables
    }
}

/// What is recorded about the subsets as they are visited.
trait Record<S: Simd> {
    const NET_OF_COSTS: bool = false;
    /// This many of the last candidates are left undecided.
    const LEFT: usize = 0;

    fn add(&mut self, simd: S, size: usize, tables: &Differences<S>);
}

/// The tables before the [`Lowest`] levels. Were all levels unrolled as one, the compiler would
/// spend more time on moving registers to memory than on arithmetic.
pub struct Branches<S: Simd> {
    tables: [Differences<S>; BRANCHES],
    count: usize,
}

impl<S: Simd> Branches<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zeros = [simd.splat_f64s(0.0); SCREENED + 1];
        Self { tables: [Differences { c: zeros, b: zeros }; BRANCHES], count: 0 }
    }
}

impl<S: Simd> Record<S> for Branches<S> {
    const LEFT: usize = Lowest::LEFT;

    #[inline(always)]
    fn add(&mut self, _: S, _: usize, tables: &Differences<S>) {
        let Differences { c, b } = &mut self.tables[self.count];
        c[..=Self::LEFT].copy_from_slice(&tables.c[..=Self::LEFT]);
        b[1..Self::LEFT].copy_from_slice(&tables.b[1..Self::LEFT]);
        self.count += 1;
    }
}

/// The best revenue. With `RULES` there is one for each size of subset.
struct Maxima<S: Simd, const RULES: bool>([S::f64s; DEPTH + 1]);

impl<S: Simd, const RULES: bool> Record<S> for Maxima<S, RULES> {
    const NET_OF_COSTS: bool = RULES;

    #[inline(always)]
    fn add(&mut self, simd: S, size: usize, tables: &Differences<S>) {
        // Without a cap the size is of no interest, but two running maxima overlap better than one.
        let best = &mut self.0[if RULES { size } else { size % 2 }];
        *best = simd.max_f64s(*best, tables.c[0]);
    }
}

/// The sign bit is set if all the revenues are negative. Four accumulators alternate, so that a
/// step need not wait for the one before it.
struct Signs<S: Simd>([S::f64s; 4]);

impl<S: Simd> Record<S> for Signs<S> {
    #[inline(always)]
    fn add(&mut self, simd: S, size: usize, tables: &Differences<S>) {
        self.0[size % 4] = simd.and_f64s(self.0[size % 4], tables.c[0]);
    }
}

/// A depth as a type, so that the compiler unrolls the recursion.
trait Level {
    const LEFT: usize;

    /// Adds to the `record` every subset of the candidates that are left, `taken` being in already.
    fn visit<S: Simd, R: Record<S>, const SCALED: bool>(
        simd: S,
        tail: &Tail<S, SCALED>,
        tables: &Differences<S>,
        taken: usize,
        record: &mut R,
    );
}

struct Leaf;
struct Above<L>(PhantomData<L>);

impl Level for Leaf {
    const LEFT: usize = 0;

    #[inline(always)]
    fn visit<S: Simd, R: Record<S>, const SCALED: bool>(
        simd: S,
        _: &Tail<S, SCALED>,
        tables: &Differences<S>,
        taken: usize,
        record: &mut R,
    ) {
        record.add(simd, taken, tables);
    }
}

impl<L: Level> Level for Above<L> {
    const LEFT: usize = L::LEFT + 1;

    #[inline(always)]
    fn visit<S: Simd, R: Record<S>, const SCALED: bool>(
        simd: S,
        tail: &Tail<S, SCALED>,
        tables: &Differences<S>,
        taken: usize,
        record: &mut R,
    ) {
        if Self::LEFT == R::LEFT {
            return record.add(simd, taken, tables);
        }
        L::visit(simd, tail, tables, taken, record);
        let (factors, Differences { c, b }) = (&tail.factors[L::LEFT], tables);
        let mut next = *tables;
        for k in 0..Self::LEFT {
            // Unscaled, the two outer factors are p whatever k is, and one register holds them.
            let [p, _, _] = factors[0];
            let [of_c, spread, of_b] = if SCALED { factors[k] } else { [p, factors[k][1], p] };
            next.c[k] = match SCALED && k == L::LEFT {
                true => simd.add_f64s(c[k + 1], c[k]),
                false => simd.mul_add_e_f64s(of_c, c[k + 1], c[k]),
            };
            if k < L::LEFT {
                next.c[k] = simd.mul_add_e_f64s(spread, b[k + 1], next.c[k]);
                next.b[k] = match SCALED && k + 1 == L::LEFT {
                    true => simd.add_f64s(b[k + 1], b[k]),
                    false => simd.mul_add_e_f64s(of_b, b[k + 1], b[k]),
                };
            }
        }
        if R::NET_OF_COSTS {
            next.c[0] = simd.sub_f64s(next.c[0], tail.costs[L::LEFT]);
        }
        L::visit(simd, tail, &next, taken + 1, record);
    }
}
