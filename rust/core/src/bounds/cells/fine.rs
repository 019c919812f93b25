//! The fine bound (Theorem 10), whose error is of second order in the size of a cell.
//!
//! The cell and the slack nearly fix each wave of the [`Spectrum`], so that it is close to its
//! [`Tangent`], which is a sum over the moves. Waves for which they do not are bounded by their
//! height.

use super::fit::Fit;
use super::moves::{Moves, Offers};
use super::part::Part;
use super::plane::{Plane, extent};
use super::spectrum::{FARTHEST, Line, Spectrum};
use super::sums::{Looseness, MASS};
use super::tangent::Tangent;
use crate::kernel::columns::{Column, tabulate, total};
use crate::run::{Budget, work};

pub struct Fine {
    pub plane: Plane,
    pub looseness: Looseness,
    /// How much each move adds to the mix.
    pub blame: Column,
}

/// The surpluses u = p (v − λ) of the free owners.
struct Surpluses {
    level: f64,
    /// Over the reference: Σ u, Σ u p and Σ |u|.
    sum: f64,
    crowding: f64,
    scatter: f64,
    /// The size of the change that each move makes, and the most that those add up to.
    changes: Column,
    changed: f64,
}

impl Surpluses {
    fn new(moves: &Moves, level: f64) -> Self {
        let Moves { reference, from, to, .. } = moves;
        let [sum, crowding, scatter] = total(
            reference.rows(),
            #[inline(always)]
            |at| {
                let u = reference.copies[at] * reference.offers.surplus(at, level);
                [u, u * reference.offers.probability[at], u.abs()]
            },
        );
        let [changes] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| [(to.surplus(at, level) - from.surplus(at, level)).abs()],
        );
        Self { level, sum, crowding, scatter, changed: moves.reach(&changes), changes }
    }
}

impl Fine {
    /// The plane above `part`. It may be `tolerance` too high.
    pub fn new(part: &Part, fit: &Fit, tolerance: f64, budget: &mut Budget) -> Self {
        let (moves, surpluses) = (fit.moves, Surpluses::new(fit.moves, fit.level(part)));
        let Surpluses { level, scatter, changed, .. } = surpluses;
        let spectrum = Spectrum::new(part, level, scatter + changed, tolerance);
        let extent = extent(part, moves, level);
        let mut fine = Self::of_lines(part, moves, &spectrum, &surpluses, extent);

        // Each unit of |u| may earn `doubt` more than the lines and the tangents allow.
        let (mut doubt, mut failure, mut tried) = (spectrum.win_chance.error, None, 0);
        for wave in &spectrum.waves {
            let share = wave.win_chance.norm() * wave.heights[1];
            let stake = wave.revenue.norm() * wave.heights[0] + share * (scatter + changed);
            if stake * spectrum.waves.len() as f64 > tolerance {
                // Past a wave that has no good tangent, none has.
                if failure.is_none() && (wave.point - 1.0).norm() * part.middle(MASS).1 > FARTHEST {
                    failure = Some(Looseness::of_mass());
                }
                if failure.is_none() {
                    let tangent = Tangent::new(part, fit, wave, level);
                    tried += 1;
                    let error = tangent.error(changed).min(stake);
                    fine.blame_on(&tangent, error);
                    if error < stake || wave.is_concave() {
                        tangent.add_to(&mut fine.plane, moves, extent);
                        fine.looseness.add(error, tangent.causes);
                        continue;
                    }
                    failure = Some(tangent.causes);
                }
                fine.looseness.add(stake, failure.unwrap_or_default());
            }
            fine.plane.constant += wave.most_of(wave.revenue) * wave.heights[0];
            doubt += share;
        }
        fine.plane.constant += doubt * scatter;
        fine.plane.size += doubt * extent;
        [fine.plane.gains] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let more = moves.to.surplus(at, level).abs() - moves.from.surplus(at, level).abs();
                [fine.plane.gains[at] + doubt * more]
            },
        );
        let rows = moves.rows() + moves.reference.rows();
        budget.spend(work::cells::plane(rows, spectrum.length, spectrum.waves.len(), tried));
        fine
    }

    /// The plane without the waves: a line in the mass, and a chance of winning that falls with the
    /// mass of the others.
    fn of_lines(
        part: &Part,
        moves: &Moves,
        spectrum: &Spectrum,
        surpluses: &Surpluses,
        extent: f64,
    ) -> Self {
        let (Spectrum { revenue, win_chance, .. }, reference) = (spectrum, &moves.reference);
        let Surpluses { level, sum, crowding, scatter, changed, .. } = *surpluses;
        let (Line { constant, slope, error }, (mass, radius)) = (*win_chance, part.middle(MASS));
        let (share, drift, rate) =
            (constant + slope * mass, slope.abs() * radius, revenue.slope + slope * sum);
        let [gains] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let won = |side: &Offers| {
                    side.surplus(at, level) * (share - slope * side.probability[at])
                };
                let won = won(&moves.to) - won(&moves.from) + drift * surpluses.changes[at];
                [rate * moves.terms[MASS][at] + won - moves.cost[at]]
            },
        );
        let most_mass = part.cell[MASS][1] + 2.0 * reference.sums[MASS];
        let weight = 2.0 + constant.abs() + slope.abs() * most_mass;
        let plane = Plane {
            constant: revenue.constant
                + revenue.error
                + rate * reference.sums[MASS]
                + (constant * sum - slope * crowding)
                - (part.cost + reference.cost),
            gains,
            size: spectrum.size + part.cost.abs() + weight * extent + rate.abs() * most_mass,
            steps: part.steps + spectrum.length + moves.rows() + reference.rows(),
        };
        let mut looseness = Looseness::default();
        let whole = if spectrum.waves.is_empty() {
            revenue.error + error * (scatter + changed)
        } else {
            0.0
        };
        looseness.add(drift * changed + whole, Looseness::of_mass());
        Self { plane, looseness, blame: Column::zeros(moves.rows()) }
    }

    /// Shares the `error` of a wave out among the moves, as its `tangent` misses them.
    fn blame_on(&mut self, tangent: &Tangent, error: f64) {
        let rate = error / tangent.distance;
        [self.blame] = tabulate(
            self.blame.rows(),
            #[inline(always)]
            |at| [self.blame[at] + rate * tangent.misses[at]],
        );
    }
}
