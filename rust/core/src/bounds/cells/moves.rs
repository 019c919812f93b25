//! The plans of a node, as departures from one *reference* plan.
//!
//! The reference gives each free group its choice of least loss, and any other choice is a *move*.
//! The moves of a plan that is worth finding can lose only a limited amount together, which is the
//! *slack*. That is a knapsack constraint, so it limits any other sum over those moves. The
//! resulting upper bound on a sum is its [reach](Moves::reach).

use std::array::from_fn;

use super::ellipsoid::dot;
use super::node::{Choice, Node};
use super::sums::{AXES, MASS, Sums, VARIANCE, terms};
use crate::kernel::columns::{At, Block, Column, LANES, tabulate, total, total_of_best};
use crate::model::sum;
use crate::run::rounding_allowance;

/// The relative tolerance on a reach. This is enough for a term of second order.
const REACH_TOLERANCE: f64 = 0.1;
/// The limit on the steps of a search for a multiplier. Meeting the tolerance takes about five.
const MOST_STEPS: usize = 16;

/// The probabilities and the worths p v of some choices.
pub struct Offers {
    pub probability: Column,
    pub worth: Column,
}

impl Offers {
    /// p (v − `level`).
    #[inline(always)]
    pub fn surplus(&self, at: At, level: f64) -> f64 {
        self.worth[at] - level * self.probability[at]
    }
}

/// The plan that gives each free group its choice of least loss.
pub struct Reference {
    /// Its offers, and how many customers get each.
    pub offers: Offers,
    pub copies: Column,
    /// Its [`terms`], and its cost.
    pub sums: Sums,
    pub cost: f64,
}

/// The moves of a node, laid out for vector kernels. A lane of a block holds the moves of one
/// group, and spare places hold moves that change nothing.
pub struct Moves {
    pub reference: Reference,
    pub blocks: Vec<Block>,
    /// The place of each open choice, unless it is in the reference.
    places: Vec<Option<At>>,
    pub from: Offers,
    pub to: Offers,
    /// What each move adds to the sums, to the cost and to the loss.
    pub terms: [Column; AXES],
    pub cost: Column,
    pub loss: Column,
    /// How many customers can make it.
    pub copies: Column,
    /// The most that the moves of a plan can lose together, if it is worth finding.
    pub slack: f64,
    /// Further knapsack constraints, on the second kind of loss, the mass and the variance. Each
    /// has a weight for every move, which is the term of the choice that it leads to, and a
    /// capacity. A constraint that the slack implies is left out.
    limits: Vec<(Column, f64)>,
}

impl Moves {
    /// The moves of `node`, for plans that net more than `target`. None means that none does.
    pub fn new(node: &Node, target: f64) -> Option<Self> {
        let menus: Vec<_> = node.menus().collect();
        let cheapest = |menu: &&[Choice]| {
            *menu
                .iter()
                .min_by(|a, b| a.losses[0].total_cmp(&b.losses[0]))
                .expect("no menu is empty")
        };
        let chosen: Vec<_> = menus.iter().map(cheapest).collect();
        let lost = sum::total(chosen.iter().map(|&choice| choice.losses[0] * node.copies(choice)));
        let [slack, other_slack] =
            node.ceilings.map(|most| most - target + rounding_allowance(most, 0));
        let slack = slack - lost;
        (slack >= 0.0 && other_slack >= 0.0).then_some(())?;

        let (mut blocks, mut rows) = (Vec::new(), 0);
        for menus in menus.chunks(LANES) {
            let start = rows;
            rows += menus.iter().map(|menu| menu.len() - 1).max().unwrap_or(0);
            let copies = |lane: usize| menus.get(lane).map_or(0.0, |menu| node.copies(menu[0]));
            blocks.push(Block { rows: start..rows, weights: from_fn(copies) });
        }
        let mut columns = [(); 8].map(|()| Column::zeros(rows));
        let mut places = Vec::with_capacity(node.open.len());
        for (number, (menu, &own)) in menus.iter().zip(&chosen).enumerate() {
            let (from, copies) = (node.at(own), node.copies(own));
            let mut at = At { row: blocks[number / LANES].rows.start, lane: number % LANES };
            for &choice in *menu {
                places.push((choice.index() != own.index()).then_some(at));
                if choice.index() != own.index() {
                    let to = node.at(choice);
                    let entries = [
                        from.probability,
                        from.surplus(0.0),
                        to.probability,
                        to.surplus(0.0),
                        to.cost - from.cost,
                        choice.losses[0] - own.losses[0],
                        choice.losses[1],
                        copies,
                    ];
                    columns.iter_mut().zip(entries).for_each(|(column, entry)| column[at] = entry);
                    at.row += 1;
                }
            }
        }
        let [from, from_worth, to, to_worth, cost, loss, other_loss, copies] = columns;
        let terms = tabulate(
            rows,
            #[inline(always)]
            |at| {
                let (from, to) = (terms(from[at]), terms(to[at]));
                [to[0] - from[0], to[1] - from[1], to[2] - from[2], to[3] - from[3]]
            },
        );
        let taken = tabulate(
            rows,
            #[inline(always)]
            |at| [to[at], to[at] * (1.0 - to[at])],
        );
        let mut moves = Self {
            limits: Vec::new(),
            reference: Reference::new(node, chosen),
            blocks,
            places,
            from: Offers { probability: from, worth: from_worth },
            to: Offers { probability: to, worth: to_worth },
            terms,
            cost,
            loss,
            copies,
            slack,
        };
        let limits = taken.into_iter().zip([MASS, VARIANCE].map(|axis| node.cell[axis][1]));
        for (sizes, most) in [(other_loss, other_slack)].into_iter().chain(limits) {
            if most.is_finite() && moves.reach(&sizes) > most {
                moves.limits.push((sizes, most));
            }
        }
        Some(moves)
    }

    pub fn rows(&self) -> usize {
        self.loss.rows()
    }

    #[inline(always)]
    pub fn terms_at(&self, at: At) -> Sums {
        let [a, b, c, d] = &self.terms;
        [a[at], b[at], c[at], d[at]]
    }

    /// The `entry` of each open choice that is a move, and 0 for those of the reference.
    pub fn spread(&self, entry: impl Fn(At) -> f64) -> Vec<f64> {
        self.places.iter().map(|at| at.map_or(0.0, &entry)).collect()
    }

    /// The change in one sum, from the reference to the end of its range that `multiplier` favours.
    pub fn room(&self, node: &Node, axis: usize, multiplier: f64) -> f64 {
        node.cell[axis][usize::from(multiplier > 0.0)] - self.reference.sums[axis]
    }

    /// The magnitude of a linear combination of the changes in the sums, with these `factors`. It
    /// scales the allowance for rounding.
    pub fn size_of(&self, node: &Node, factors: Sums) -> f64 {
        let most = from_fn(|axis| node.cell[axis][1] + 2.0 * self.reference.sums[axis]);
        dot(factors.map(f64::abs), most)
    }

    /// An upper bound on the total of these `sizes`, over any moves that keep within the slack and
    /// the cell.
    pub fn reach(&self, sizes: &Column) -> f64 {
        let limits = self.limits.iter().map(|(weights, room)| (weights, *room));
        let all = [(&self.loss, self.slack)].into_iter().chain(limits);
        all.map(|(weights, room)| self.knapsack(sizes, weights, room).0)
            .fold(f64::INFINITY, f64::min)
    }

    /// The Lagrangian bound on a knapsack problem: the most that the `sizes` of moves can add up
    /// to, if their `weights` fit in `room`. Returns the bound and its multiplier γ.
    ///
    /// For any γ ≥ 0, the sizes add up to at most γ · room + Σ max(0, size − γ · weight), where
    /// each customer makes their best move. Cutting planes find a good γ.
    fn knapsack(&self, sizes: &Column, weights: &Column, room: f64) -> (f64, f64) {
        let taken = |rate: f64| self.taken(sizes, weights, rate);
        // The total size and weight of a set of moves that exceeds the room, and of one that fits.
        let (mut over, mut under) = (taken(0.0), [0.0; 2]);
        let mut best = (over[0], 0.0);
        for _ in 0..MOST_STEPS {
            let rate = (over[0] - under[0]) / (over[1] - under[1]);
            let mixed = under[0] + rate * (room - under[1]);
            if over[1] <= room || !(rate > 0.0 && best.0 > (1.0 + REACH_TOLERANCE) * mixed) {
                break;
            }
            let [size, weight] = taken(rate);
            let bound = size + rate * (room - weight);
            if bound < best.0 {
                best = (bound + rounding_allowance(size + bound, self.rows()), rate);
            }
            *(if weight > room { &mut over } else { &mut under }) = [size, weight];
        }
        (best.0 + rounding_allowance(best.0, self.rows()), best.1)
    }

    /// The total size and weight if each customer makes the move with the best size − `rate` ·
    /// weight.
    fn taken(&self, sizes: &Column, weights: &Column, rate: f64) -> [f64; 2] {
        let [surplus, weight] = total_of_best(
            &self.blocks,
            #[inline(always)]
            |at| [sizes[at] - rate * weights[at], weights[at]],
        );
        [surplus + rate * weight, weight]
    }

    /// The weight of each move in the regression of a [`Fit`](super::fit::Fit). The weights favour
    /// the moves that shift most mass for least loss. They are scaled so that the weighted sum of
    /// the squares of some sizes is about the square of their reach.
    pub fn weights(&self) -> Column {
        let [shifts] = tabulate(
            self.rows(),
            #[inline(always)]
            |at| [self.terms[MASS][at].abs()],
        );
        let reach = self.reach(&shifts);
        let mut rate = self.knapsack(&shifts, &self.loss, self.slack).1;
        // A large group could make a poor move thousands of times, and outweigh all the good ones.
        // So the rate is raised until only as much is shifted as the cell allows.
        let has_large_groups =
            self.blocks.iter().flat_map(|block| block.weights).any(|copies| copies > 1.0);
        for _ in 0..if has_large_groups { MOST_STEPS } else { 0 } {
            let [shifted, lost] = self.taken(&shifts, &self.loss, rate);
            if shifted <= reach || lost <= 0.0 {
                break;
            }
            rate = (2.0 * rate).max(shifted / lost);
        }
        let [likelihood] = tabulate(
            self.rows(),
            #[inline(always)]
            |at| {
                // The floor keeps us from dividing by a shift that is only rounding error.
                let (shift, penalty) = (shifts[at].max(1e-16), rate * self.loss[at]);
                let chance = shift * shift / (shift * shift + penalty * penalty);
                [self.copies[at] * chance * chance / shift]
            },
        );
        let [squares] = total(
            self.rows(),
            #[inline(always)]
            |at| [likelihood[at] * shifts[at] * shifts[at]],
        );
        let scale = if squares > 0.0 { reach * reach / squares } else { 0.0 };
        let [weights] = tabulate(
            self.rows(),
            #[inline(always)]
            |at| [scale * likelihood[at]],
        );
        weights
    }
}

impl Reference {
    fn new(node: &Node, mut chosen: Vec<Choice>) -> Self {
        let cost = sum::total(chosen.iter().map(|&one| node.copies(one) * node.at(one).cost));
        chosen.retain(|&choice| node.at(choice).probability > 0.0);
        let probability = Column::of(chosen.iter().map(|&choice| node.at(choice).probability));
        let worth = Column::of(chosen.iter().map(|&choice| node.at(choice).surplus(0.0)));
        let copies = Column::of(chosen.iter().map(|&choice| node.copies(choice)));
        let sums = total(
            copies.rows(),
            #[inline(always)]
            |at| terms(probability[at]).map(|term| copies[at] * term),
        );
        Self { offers: Offers { probability, worth }, copies, sums, cost }
    }

    pub fn rows(&self) -> usize {
        self.copies.rows()
    }
}
