//! The plans of a part, as departures from one *reference* plan.
//!
//! The reference gives each free owner their choice of least loss, and any other choice is a
//! *move*. A plan that is worth finding can afford only so much loss, which limits how far any sum
//! over its moves can [reach](Moves::reach).

use std::array::from_fn;

use super::ellipsoid::dot;
use super::part::{Choice, Part};
use super::sums::{AXES, MASS, Sums, VARIANCE, terms};
use crate::kernel::columns::{At, Block, Column, LANES, tabulate, total, total_of_best};
use crate::model::sum;
use crate::run::rounding_allowance;

/// A reach is found to within this share, which is enough for a term of second order.
const ROUGHLY: f64 = 0.1;
/// That takes about five steps.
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

pub struct Reference {
    /// Its offers, and how many customers get each.
    pub offers: Offers,
    pub copies: Column,
    /// Its [`terms`], and its cost.
    pub sums: Sums,
    pub cost: f64,
}

/// A lane of a block holds the moves of one owner. Spare places hold moves that change nothing.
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
    /// Other sums that are limited, unless the slack implies it: the second kind of loss, the mass
    /// and the variance. Each has the term of the choice that each move leads to, and its limit.
    limits: Vec<(Column, f64)>,
}

impl Moves {
    /// The moves of `part`, for plans that net more than `target`. None means that none does.
    pub fn new(part: &Part, target: f64) -> Option<Self> {
        let menus: Vec<_> = part.menus().collect();
        let cheapest = |menu: &&[Choice]| {
            *menu
                .iter()
                .min_by(|a, b| a.losses[0].total_cmp(&b.losses[0]))
                .expect("no menu is empty")
        };
        let chosen: Vec<_> = menus.iter().map(cheapest).collect();
        let lost = sum::total(chosen.iter().map(|&choice| choice.losses[0] * part.copies(choice)));
        let [slack, other_slack] =
            part.ceilings.map(|most| most - target + rounding_allowance(most, 0));
        let slack = slack - lost;
        (slack >= 0.0 && other_slack >= 0.0).then_some(())?;

        let (mut blocks, mut rows) = (Vec::new(), 0);
        for menus in menus.chunks(LANES) {
            let start = rows;
            rows += menus.iter().map(|menu| menu.len() - 1).max().unwrap_or(0);
            let copies = |lane: usize| menus.get(lane).map_or(0.0, |menu| part.copies(menu[0]));
            blocks.push(Block { rows: start..rows, weights: from_fn(copies) });
        }
        let mut columns = [(); 8].map(|()| Column::zeros(rows));
        let mut places = Vec::with_capacity(part.open.len());
        for (number, (menu, &own)) in menus.iter().zip(&chosen).enumerate() {
            let (from, copies) = (part.at(own), part.copies(own));
            let mut at = At { row: blocks[number / LANES].rows.start, lane: number % LANES };
            for &choice in *menu {
                places.push((choice.index() != own.index()).then_some(at));
                if choice.index() != own.index() {
                    let to = part.at(choice);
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
            reference: Reference::new(part, chosen),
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
        let limits = taken.into_iter().zip([MASS, VARIANCE].map(|axis| part.cell[axis][1]));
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

    /// The change in one sum, from the reference to the end of its range that a `price` favours.
    pub fn room(&self, part: &Part, axis: usize, price: f64) -> f64 {
        part.cell[axis][usize::from(price > 0.0)] - self.reference.sums[axis]
    }

    /// The size of the terms, where the changes in the sums are combined with these `factors`.
    pub fn size_of(&self, part: &Part, factors: Sums) -> f64 {
        let most = from_fn(|axis| part.cell[axis][1] + 2.0 * self.reference.sums[axis]);
        dot(factors.map(f64::abs), most)
    }

    /// No moves within the slack and the cell add up to more of these `sizes`.
    pub fn reach(&self, sizes: &Column) -> f64 {
        let limits = self.limits.iter().map(|(weights, room)| (weights, *room));
        let all = [(&self.loss, self.slack)].into_iter().chain(limits);
        all.map(|(weights, room)| self.knapsack(sizes, weights, room).0)
            .fold(f64::INFINITY, f64::min)
    }

    /// A bound on the `sizes` of moves whose `weights` fit in `room`, and its rate γ.
    ///
    /// For any γ ≥ 0, the sizes add up to at most γ · room + Σ max(0, size − γ · weight), where
    /// each customer makes their best move. Cutting planes find a good γ.
    fn knapsack(&self, sizes: &Column, weights: &Column, room: f64) -> (f64, f64) {
        let taken = |rate: f64| self.taken(sizes, weights, rate);
        // The size and the weight of moves that weigh too much, and of some that do not.
        let (mut over, mut under) = (taken(0.0), [0.0; 2]);
        let mut best = (over[0], 0.0);
        for _ in 0..MOST_STEPS {
            let rate = (over[0] - under[0]) / (over[1] - under[1]);
            let mixed = under[0] + rate * (room - under[1]);
            if over[1] <= room || !(rate > 0.0 && best.0 > (1.0 + ROUGHLY) * mixed) {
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

    /// The total size and weight of each customer's best move, at this `rate` of exchange.
    fn taken(&self, sizes: &Column, weights: &Column, rate: f64) -> [f64; 2] {
        let [surplus, weight] = total_of_best(
            &self.blocks,
            #[inline(always)]
            |at| [sizes[at] - rate * weights[at], weights[at]],
        );
        [surplus + rate * weight, weight]
    }

    /// How much each move should count in a fit, so that the weighted sum of the squares of some
    /// sizes is about the square of their reach. It favours those that shift most mass for least.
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
        let has_groups =
            self.blocks.iter().flat_map(|block| block.weights).any(|copies| copies > 1.0);
        for _ in 0..if has_groups { MOST_STEPS } else { 0 } {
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
                // A shift that is lost in rounding must not divide.
                let (shift, price) = (shifts[at].max(1e-16), rate * self.loss[at]);
                let chance = shift * shift / (shift * shift + price * price);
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
    fn new(part: &Part, mut chosen: Vec<Choice>) -> Self {
        let cost = sum::total(chosen.iter().map(|&one| part.copies(one) * part.at(one).cost));
        chosen.retain(|&choice| part.at(choice).probability > 0.0);
        let probability = Column::of(chosen.iter().map(|&choice| part.at(choice).probability));
        let worth = Column::of(chosen.iter().map(|&choice| part.at(choice).surplus(0.0)));
        let copies = Column::of(chosen.iter().map(|&choice| part.copies(choice)));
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
