//! One pass of both bounds over a part, and what they rule out.

use super::coarse;
use super::fine::Fine;
use super::fit::Fit;
use super::moves::Moves;
use super::part::Part;
use super::relaxation::Relaxation;
use super::sums::Looseness;
use super::sums::{COUNT, MASS, Sums};
use crate::run::{Budget, work};

/// A plane may leave out waves worth this share of the way from its part's bound to the target.
/// More would only cost time, until the bound is nearly there.
const ROUGHLY: f64 = 0.02;
/// The fine bound is the better guide to a part, unless it is this share above the coarse one.
const FAR_OFF: f64 = 0.2;
/// New losses replace the old unless their slack is this many times as large. They are worth some
/// more slack, since they suit the narrower cell.
const WEAKER: f64 = 2.0;
/// No multiplier need be more than this many times what an item is worth.
const DEAREST: f64 = 2.0;

pub struct Survey {
    /// The relaxations that did not overflow, with the better guide first.
    pub found: Vec<Relaxation>,
    /// Why the fine bound is loose, and how much of its mix each open choice is to blame for.
    pub looseness: Looseness,
    pub blame: Vec<f64>,
}

impl Survey {
    /// Narrows the cell of `part` and lowers its bound. None means that no plan in it nets more
    /// than `target`.
    pub fn new(part: &mut Part, target: f64, budget: &mut Budget) -> Option<Self> {
        budget.spend(work::cells::moves(part.open.len()));
        let moves = Moves::new(part, target)?;
        let fit = Fit::new(&moves);
        fit.narrow(part)?;

        let (excess, radii) = (part.bound - target, radii(part, fit.level(part)));
        let relax =
            |plane, budget: &mut _| Relaxation::new(part, &moves, plane, radii, target, budget);
        let Fine { plane, looseness, blame } = Fine::new(part, &fit, ROUGHLY * excess, budget);
        let mut found = Vec::from_iter(relax(plane, budget));
        // The coarse bound is needed only where the fine one gains nothing.
        if found.first().is_none_or(|fine| fine.bound > part.bound) {
            let radii = [radii[MASS], radii[COUNT], radii[MASS]];
            found.extend(relax(coarse::plane(part, &moves, radii, target, budget), budget));
        }
        if let [fine, coarse] = &found[..]
            && fine.bound - coarse.bound > FAR_OFF * coarse.bound.abs()
        {
            found.reverse();
        }
        part.bound = found.iter().map(|one| one.bound).fold(part.bound, f64::min);
        (part.bound > target).then(|| Self {
            found,
            looseness,
            blame: moves.spread(|at| blame[at]),
        })
    }

    /// Rules out each choice and each end of a range that would take a bound down to `target`, and
    /// leaves the losses in `part` for the next pass. None closes the part.
    pub fn fix(mut self, part: &mut Part, target: f64, budget: &mut Budget) -> Option<()> {
        let (cell, has_both) = (part.cell, self.found.len() == 2);
        for (kind, one) in self.found.iter().enumerate() {
            if one.bound - target < WEAKER * (part.ceilings[kind] - target)
                || (kind == 0 && has_both)
            {
                part.ceilings[kind] = one.bound;
                part.open
                    .iter_mut()
                    .zip(&one.losses)
                    .for_each(|(choice, &loss)| choice.losses[kind] = loss);
            }
            for (axis, range) in one.cut(cell, target).into_iter().enumerate() {
                part.limit(axis, range)?;
            }
        }
        if let Some(dominance) = &part.market.dominance {
            for one in &mut self.found {
                dominance.add_up(part.menus().map(|menu| menu[0].owner()), &mut one.losses, budget);
            }
        }
        part.keep(|place, _| self.found.iter().all(|one| one.bound - one.losses[place] > target))
    }
}

/// How large the price of each sum may need to be, where items go for about `level`.
fn radii(part: &Part, level: f64) -> Sums {
    let (mut likeliest, mut dearest) = (0.0_f64, 0.0_f64);
    for one in part.open.iter().map(|&choice| part.at(choice)) {
        (likeliest, dearest) = (likeliest.max(one.probability), dearest.max(one.cost));
    }
    let item = DEAREST * (level.abs() + part.market.turn_away);
    [item * likeliest + dearest, item, item, item]
}
