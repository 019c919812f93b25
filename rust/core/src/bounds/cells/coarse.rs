//! The coarse bound (Theorem 9), which needs no more than a rough range for the mass.
//!
//! Each value is split into a common *level* λ and the rest. At most m items are won, which bounds
//! what the level earns. The rest is earned with a chance of winning, for which the range of the
//! mass gives limits. The bound is tight where the stock is nearly sure to sell out, or nearly sure
//! not to.

use super::ellipsoid::minimise;
use super::moves::{Moves, Offers};
use super::node::Node;
use super::plane::{Plane, extent};
use super::sums::{COUNT, MASS, VARIANCE};
use crate::evaluate::least_share;
use crate::kernel::columns::{At, Column, select, tabulate, total, total_of_best};
use crate::run::{Budget, work};

/// The coarse bound on `node`, as a plane. Its level is chosen to bring the bound down towards
/// `target`. `radii` say how large the level and the multipliers of the count and of the mass may
/// need to be.
pub fn plane(
    node: &Node,
    moves: &Moves,
    radii: [f64; 3],
    target: f64,
    budget: &mut Budget,
) -> Plane {
    let bound = Coarse::new(node, moves);
    let ([level, ..], _) = minimise(radii, target, |[level, per_offer, per_mass]| {
        budget.spend(2 * work::cells::step(moves.rows() + bound.copies.rows()));
        let rate = bound.rate(level);
        let [surplus, gain_slope, count, mass] = total_of_best(
            &moves.blocks,
            #[inline(always)]
            |at| {
                let ([gain, gain_slope], [count, mass]) =
                    (bound.gain(at, level, rate), [moves.terms[COUNT][at], moves.terms[MASS][at]]);
                [gain - per_offer * count - per_mass * mass, gain_slope, count, mass]
            },
        );
        let [constant, slope] = bound.constant(level);
        let room = [moves.room(node, COUNT, per_offer), moves.room(node, MASS, per_mass)];
        let height = constant + surplus + per_offer * room[0] + per_mass * room[1];
        (height, [slope + gain_slope, room[0] - count, room[1] - mass])
    });
    let rate = bound.rate(level);
    let [gains] = tabulate(
        moves.rows(),
        #[inline(always)]
        |at| [bound.gain(at, level, rate)[0]],
    );
    let scale = level.abs() + node.instance.turn_away;
    let size = extent(node, moves, scale)
        + node.worth
        + node.cost.abs()
        + scale * (bound.most + bound.items);
    let steps = node.steps + moves.rows() + bound.copies.rows();
    Plane { constant: bound.constant(level)[0], gains, size: 4.0 * size, steps }
}

struct Coarse<'a> {
    node: &'a Node<'a>,
    moves: &'a Moves,
    /// The offers of the members and of the reference, how many get each, and their total mass.
    offers: Offers,
    copies: Column,
    mass: f64,
    items: f64,
    /// The range of the mass of a whole plan.
    least: f64,
    most: f64,
    /// Nobody who accepts wins less often than this.
    worst_chance: f64,
}

impl<'a> Coarse<'a> {
    fn new(node: &'a Node, moves: &'a Moves) -> Self {
        let (instance, reference) = (node.instance, &moves.reference);
        let members = node.offers().map(|index| instance.choices[index]);
        let members = members.chain(instance.forced.iter().copied());
        let mut all: Vec<_> = members.map(|one| [one.probability, one.surplus(0.0), 1.0]).collect();
        let settled = crate::model::sum::total(all.iter().map(|one| one[0]));
        let columns = [&reference.offers.probability, &reference.offers.worth, &reference.copies];
        all.extend(reference.copies.places().map(|at| columns.map(|column| column[at])));
        let [probability, worth, copies] =
            [0, 1, 2].map(|kind| Column::of(all.iter().map(|one| one[kind])));

        let ([least, most], items) =
            (node.cell[MASS].map(|mass| mass + settled), instance.items as f64);
        Self {
            node,
            moves,
            offers: Offers { probability, worth },
            copies,
            items,
            mass: settled + reference.sums[MASS],
            least: least * (1.0 - 4.0 * f64::EPSILON),
            most: most * (1.0 + 4.0 * f64::EPSILON),
            worst_chance: least_share(instance.items, most, node.variance + node.cell[VARIANCE][1]),
        }
    }

    /// The most that one of the `offers` earns beyond the `level`, and its derivative by the level.
    #[inline(always)]
    fn beyond(&self, offers: &Offers, at: At, level: f64) -> [f64; 2] {
        let (items, probability) = (self.items, offers.probability[at]);
        let (surplus, others_mass) = (offers.surplus(at, level), self.least - probability);
        let best_chance = items / select(others_mass > items, others_mass, items);
        let chance = select(surplus > 0.0, best_chance, self.worst_chance);
        [surplus * chance, -probability * chance]
    }

    /// What each unit of mass earns at the `level`, and its derivative by the level.
    #[inline(always)]
    fn rate(&self, level: f64) -> [f64; 2] {
        if self.most > self.node.instance.items as f64 {
            [-self.node.instance.turn_away, 0.0]
        } else {
            [level.max(0.0), f64::from(level > 0.0)]
        }
    }

    #[inline(always)]
    fn gain(&self, at: At, level: f64, rate: [f64; 2]) -> [f64; 2] {
        let Moves { from, to, terms, cost, .. } = self.moves;
        let (from, to) = (self.beyond(from, at, level), self.beyond(to, at, level));
        let mass = terms[MASS][at];
        [to[0] - from[0] + rate[0] * mass - cost[at], to[1] - from[1] + rate[1] * mass]
    }

    /// The bound on the reference itself, and its slope in the `level`.
    fn constant(&self, level: f64) -> [f64; 2] {
        let [beyond, slope] = total(
            self.copies.rows(),
            #[inline(always)]
            |at| self.beyond(&self.offers, at, level).map(|term| self.copies[at] * term),
        );
        // The payoff of the count is concave, and both its lines pass through its corner.
        let (items, rate) = (self.node.instance.items as f64, self.rate(level));
        let cost = self.node.cost + self.moves.reference.cost;
        [
            beyond + level.max(0.0) * items + rate[0] * (self.mass - items) - cost,
            slope + f64::from(level > 0.0) * items + rate[1] * (self.mass - items),
        ]
    }
}
