//! The fine bound (Theorem 10), whose error is of second order in the size of a cell.
//!
//! The cell and the slack nearly fix each mode of the [`Spectrum`], so a mode can be replaced by
//! its linearisation, the [`Tangent`], which is a sum over the moves. Where that would err too
//! much, the mode is bounded by its greatest magnitude instead.

use super::fit::Fit;
use super::moves::{Moves, Offers};
use super::node::Node;
use super::plane::{Plane, extent};
use super::spectrum::{FARTHEST, Line, Spectrum};
use super::sums::{Looseness, MASS};
use super::tangent::Tangent;
use crate::kernel::columns::{Column, tabulate, total};
use crate::run::{Budget, work};

pub struct Fine {
    pub plane: Plane,
    pub looseness: Looseness,
    /// How much each move contributes to the error that is due to the [mix](Looseness).
    pub mix_errors: Column,
}

/// The surpluses u = p (v − λ) of the free groups.
struct Surpluses {
    level: f64,
    /// Over the reference: Σ u, Σ u p and Σ |u|.
    sum: f64,
    weighted_sum: f64,
    abs_surplus: f64,
    /// The absolute change in u that each move makes, and the most that those changes add up to.
    changes: Column,
    changed: f64,
}

impl Surpluses {
    fn new(moves: &Moves, level: f64) -> Self {
        let Moves { reference, from, to, .. } = moves;
        let [sum, weighted_sum, abs_surplus] = total(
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
        Self { level, sum, weighted_sum, abs_surplus, changed: moves.reach(&changes), changes }
    }
}

impl Fine {
    /// The fine bound on `node`, as a plane. Modes that together are worth no more than `tolerance`
    /// are not linearised, so the plane may be that much too high.
    pub fn new(node: &Node, fit: &Fit, tolerance: f64, budget: &mut Budget) -> Self {
        let (moves, surpluses) = (fit.moves, Surpluses::new(fit.moves, fit.level(node)));
        let Surpluses { level, abs_surplus, changed, .. } = surpluses;
        let spectrum = Spectrum::new(node, level, abs_surplus + changed, tolerance);
        let extent = extent(node, moves, level);
        let mut fine = Self::of_lines(node, moves, &spectrum, &surpluses, extent);

        // Each unit of |u| may earn `error_rate` more than the lines and the tangents allow.
        let (mut error_rate, mut failure, mut tried) = (spectrum.win_chance.error, None, 0);
        for mode in &spectrum.modes {
            let share = mode.win_chance.norm() * mode.heights[1];
            let magnitude = mode.revenue.norm() * mode.heights[0] + share * (abs_surplus + changed);
            if magnitude * spectrum.modes.len() as f64 > tolerance {
                // Once a mode has no good tangent, the later ones are taken to have none.
                if failure.is_none() && (mode.point - 1.0).norm() * node.middle(MASS).1 > FARTHEST {
                    failure = Some(Looseness::of_mass());
                }
                if failure.is_none() {
                    let tangent = Tangent::new(node, fit, mode, level);
                    tried += 1;
                    let error = tangent.error(changed).min(magnitude);
                    fine.attribute_error(&tangent, error);
                    if error < magnitude || mode.is_concave() {
                        tangent.add_to(&mut fine.plane, moves, extent);
                        fine.looseness.add(error, tangent.causes);
                        continue;
                    }
                    failure = Some(tangent.causes);
                }
                fine.looseness.add(magnitude, failure.unwrap_or_default());
            }
            fine.plane.constant += mode.most_of(mode.revenue) * mode.heights[0];
            error_rate += share;
        }
        fine.plane.constant += error_rate * abs_surplus;
        fine.plane.size += error_rate * extent;
        [fine.plane.gains] = tabulate(
            moves.rows(),
            #[inline(always)]
            |at| {
                let more = moves.to.surplus(at, level).abs() - moves.from.surplus(at, level).abs();
                [fine.plane.gains[at] + error_rate * more]
            },
        );
        let rows = moves.rows() + moves.reference.rows();
        budget.spend(work::cells::plane(rows, spectrum.length, spectrum.modes.len(), tried));
        fine
    }

    /// The plane for the linear part of the spectrum, without its modes. It has a line in the mass,
    /// and a chance of winning that falls with the mass of the others.
    fn of_lines(
        node: &Node,
        moves: &Moves,
        spectrum: &Spectrum,
        surpluses: &Surpluses,
        extent: f64,
    ) -> Self {
        let (Spectrum { revenue, win_chance, .. }, reference) = (spectrum, &moves.reference);
        let Surpluses { level, sum, weighted_sum, abs_surplus, changed, .. } = *surpluses;
        let (Line { constant, slope, error }, (mass, radius)) = (*win_chance, node.middle(MASS));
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
        let most_mass = node.cell[MASS][1] + 2.0 * reference.sums[MASS];
        let weight = 2.0 + constant.abs() + slope.abs() * most_mass;
        let plane = Plane {
            constant: revenue.constant
                + revenue.error
                + rate * reference.sums[MASS]
                + (constant * sum - slope * weighted_sum)
                - (node.cost + reference.cost),
            gains,
            size: spectrum.size + node.cost.abs() + weight * extent + rate.abs() * most_mass,
            steps: node.steps + spectrum.length + moves.rows() + reference.rows(),
        };
        let mut looseness = Looseness::default();
        let whole = if spectrum.modes.is_empty() {
            revenue.error + error * (abs_surplus + changed)
        } else {
            0.0
        };
        looseness.add(drift * changed + whole, Looseness::of_mass());
        Self { plane, looseness, mix_errors: Column::zeros(moves.rows()) }
    }

    /// Shares the `error` of a mode among the moves, in proportion to their residuals in `tangent`.
    fn attribute_error(&mut self, tangent: &Tangent, error: f64) {
        let rate = error / tangent.distance;
        [self.mix_errors] = tabulate(
            self.mix_errors.rows(),
            #[inline(always)]
            |at| [self.mix_errors[at] + rate * tangent.residuals[at]],
        );
    }
}
