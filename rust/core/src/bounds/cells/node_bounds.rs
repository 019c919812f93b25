//! Computes the fine and the coarse bound on a node, and applies reduced-cost fixing.

use super::coarse;
use super::fine::Fine;
use super::fit::Fit;
use super::moves::Moves;
use super::node::Node;
use super::relaxation::Relaxation;
use super::sums::{COUNT, Looseness, MASS, Sums};
use crate::run::{Budget, work};

/// The tolerance of a plane, as a share of the distance from its node's bound to the target. More
/// accuracy would only cost time, until the bound is close to the target.
const PLANE_TOLERANCE: f64 = 0.02;
/// The fine bound guides the branching and rounding, unless it exceeds the coarse one by this
/// share.
const FAR_OFF: f64 = 0.2;
/// New losses replace the old unless their slack is this many times as large. They are worth some
/// more slack, since they suit the narrower cell.
const WEAKER: f64 = 2.0;
/// No multiplier need be more than this many times what an item is worth.
const MOST_MULTIPLIER: f64 = 2.0;

pub struct NodeBounds {
    /// The relaxations that did not overflow, with the better guide first.
    pub relaxations: Vec<Relaxation>,
    /// Why the fine bound is loose, and how much each open choice adds to the error from the mix.
    pub looseness: Looseness,
    pub mix_errors: Vec<f64>,
}

impl NodeBounds {
    /// Narrows the cell of `node` and lowers its bound. None means that no plan in it nets more
    /// than `target`.
    pub fn new(node: &mut Node, target: f64, budget: &mut Budget) -> Option<Self> {
        budget.spend(work::cells::moves(node.open.len()));
        let moves = Moves::new(node, target)?;
        let fit = Fit::new(&moves);
        fit.narrow(node)?;

        let (excess, radii) = (node.bound - target, radii(node, fit.level(node)));
        let relax =
            |plane, budget: &mut _| Relaxation::new(node, &moves, plane, radii, target, budget);
        let Fine { plane, looseness, mix_errors } =
            Fine::new(node, &fit, PLANE_TOLERANCE * excess, budget);
        let mut relaxations = Vec::from_iter(relax(plane, budget));
        // The coarse bound is needed only where the fine one gains nothing.
        if relaxations.first().is_none_or(|fine| fine.bound > node.bound) {
            let radii = [radii[MASS], radii[COUNT], radii[MASS]];
            relaxations.extend(relax(coarse::plane(node, &moves, radii, target, budget), budget));
        }
        if let [fine, coarse] = &relaxations[..]
            && fine.bound - coarse.bound > FAR_OFF * coarse.bound.abs()
        {
            relaxations.reverse();
        }
        node.bound = relaxations.iter().map(|one| one.bound).fold(node.bound, f64::min);
        (node.bound > target).then(|| Self {
            relaxations,
            looseness,
            mix_errors: moves.spread(|at| mix_errors[at]),
        })
    }

    /// Reduced-cost fixing: rules out each choice and each end of a range that would take a bound
    /// down to `target`. It stores the losses in `node` for the next pass. None means that the node
    /// can be pruned.
    pub fn fix(mut self, node: &mut Node, target: f64, budget: &mut Budget) -> Option<()> {
        let (cell, has_both) = (node.cell, self.relaxations.len() == 2);
        for (kind, one) in self.relaxations.iter().enumerate() {
            if one.bound - target < WEAKER * (node.ceilings[kind] - target)
                || (kind == 0 && has_both)
            {
                node.ceilings[kind] = one.bound;
                node.open
                    .iter_mut()
                    .zip(&one.losses)
                    .for_each(|(choice, &loss)| choice.losses[kind] = loss);
            }
            for (axis, range) in one.cut(cell, target).into_iter().enumerate() {
                node.limit(axis, range)?;
            }
        }
        if let Some(dominance) = &node.instance.dominance {
            for one in &mut self.relaxations {
                dominance.add_up(node.menus().map(|menu| menu[0].group()), &mut one.losses, budget);
            }
        }
        node.keep(|place, _| {
            self.relaxations.iter().all(|one| one.bound - one.losses[place] > target)
        })
    }
}

/// How large the multiplier of each sum may need to be, if an item is worth about `level`.
fn radii(node: &Node, level: f64) -> Sums {
    let (mut likeliest, mut highest_cost) = (0.0_f64, 0.0_f64);
    for one in node.open.iter().map(|&choice| node.at(choice)) {
        (likeliest, highest_cost) = (likeliest.max(one.probability), highest_cost.max(one.cost));
    }
    let item = MOST_MULTIPLIER * (level.abs() + node.instance.turn_away);
    [item * likeliest + highest_cost, item, item, item]
}
