//! A node of the search tree. Some customers' choices are fixed, the others have some choices left,
//! and the sums over those others lie in a cell.

use std::array::from_fn;

use super::instance::Instance;
use super::sums::{AXES, COUNT, Cell, LIKELY, MASS, Sums, VARIANCE, is_whole, terms};
use crate::evaluate::Tally;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::sum::total;
use crate::search::Path;

/// Each range is widened by this share of its terms, which is more than rounding takes from it.
const LEEWAY: f64 = 16.0 * f64::EPSILON;
/// A merge of tallies has no more rounding error than this many plain updates.
const MERGE_STEPS: usize = 64;

/// A choice that is still open.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    index: u32,
    group: u32,
    /// See [`Node::ceilings`].
    pub losses: [f64; 2],
}

impl Choice {
    pub fn index(self) -> usize {
        self.index as usize
    }

    pub fn group(self) -> usize {
        self.group as usize
    }
}

#[derive(Clone)]
pub struct Node<'a> {
    pub instance: &'a Instance<'a>,
    /// The offers of the members, in the batches in which they were admitted.
    offers: Path<Vec<usize>>,
    /// The *members* are the customers who are forced or whose choice is fixed. These fields have
    /// their tally, the number of updates that it took, the variance of the number who accept, Σ p
    /// |v|, and the cost of their offers.
    pub tally: Tally,
    pub steps: usize,
    pub variance: f64,
    pub worth: f64,
    pub cost: f64,
    /// The sums over the members who are not forced.
    taken: Sums,
    /// The choices left to the other groups, which are *free*, in the instance's order.
    pub open: Vec<Choice>,
    pub cell: Cell,
    /// The bounds of two earlier relaxations. A plan in the node that is worth finding nets no more
    /// than either of them, less the matching losses of its choices. The first is the better guide
    /// to where the best plan lies.
    pub ceilings: [f64; 2],
    /// The best upper bound on the plans in the node that are worth finding.
    pub bound: f64,
}

impl<'a> Node<'a> {
    /// The root node, which has every plan of `instance`. None of them nets more than `bound`.
    pub fn whole(instance: &'a Instance, bound: f64) -> Self {
        let choice = |(one, index): (&Candidate, u32)| Choice {
            index,
            group: one.position as u32,
            losses: [0.0; 2],
        };
        Self {
            instance,
            offers: Path::ROOT,
            tally: Tally::of(instance.forced),
            steps: 0,
            variance: total(instance.forced.iter().map(|one| one.variance())),
            worth: total(instance.forced.iter().map(|one| one.surplus(0.0).abs())),
            cost: cost_of(instance.forced),
            taken: [0.0; AXES],
            open: instance.choices.iter().zip(0..).map(choice).collect(),
            cell: [
                [0.0, instance.slots as f64],
                instance.mass,
                [0.0, f64::INFINITY],
                [0.0, f64::INFINITY],
            ],
            ceilings: [f64::INFINITY; 2],
            bound,
        }
    }

    /// The offers of the members who are not forced.
    pub fn offers(&self) -> impl Iterator<Item = usize> {
        self.offers.iter().flatten().copied()
    }

    /// The open choices of each free group.
    pub fn menus(&self) -> impl Iterator<Item = &[Choice]> {
        self.open.chunk_by(|a, b| a.group == b.group)
    }

    #[inline]
    pub fn at(&self, choice: Choice) -> Candidate {
        self.instance.choices[choice.index()]
    }

    #[inline]
    pub fn is_offer(&self, choice: Choice) -> bool {
        self.at(choice).probability > 0.0
    }

    /// How many customers may take `choice`.
    #[inline]
    pub fn copies(&self, choice: Choice) -> f64 {
        self.instance.copies[choice.group()]
    }

    /// The middle of the range of one sum, and how far that is from its ends.
    pub fn middle(&self, axis: usize) -> (f64, f64) {
        let [least, most] = self.cell[axis];
        (least.midpoint(most), (most - least) / 2.0)
    }

    /// Keeps the choices for which `stays` is true, given their places among the open ones. A
    /// single customer who is left with one choice becomes a member. None means that some group has
    /// no choice left.
    pub fn keep(&mut self, stays: impl Fn(usize, Candidate) -> bool) -> Option<()> {
        let (mut open, mut taken, mut place) = (Vec::with_capacity(self.open.len()), Vec::new(), 0);
        for menu in self.menus() {
            let start = open.len();
            for &choice in menu {
                open.extend(stays(place, self.at(choice)).then_some(choice));
                place += 1;
            }
            match open[start..] {
                [] => return None,
                [only] if self.copies(only) == 1.0 => taken.extend(open.pop()),
                _ => {}
            }
        }
        open.shrink_to_fit();
        self.open = open;
        self.admit(taken);
        Some(())
    }

    /// Makes members of the customers who have `taken` these choices.
    fn admit(&mut self, mut taken: Vec<Choice>) {
        for (kind, ceiling) in self.ceilings.iter_mut().enumerate() {
            *ceiling -= (1.0 - LEEWAY) * total(taken.iter().map(|choice| choice.losses[kind]));
        }
        self.cost += total(taken.iter().map(|&choice| self.at(choice).cost));
        taken.retain(|&choice| self.at(choice).probability > 0.0);
        if taken.is_empty() {
            return;
        }
        let joiners: Vec<_> = taken.iter().map(|&choice| self.at(choice)).collect();
        self.tally = self.tally.merge(&Tally::of(&joiners[..]));
        self.steps += MERGE_STEPS;
        self.worth += total(joiners.iter().map(|one| one.surplus(0.0).abs()));
        let sum = |axis: usize| total(joiners.iter().map(|one| terms(one.probability)[axis]));
        self.variance += sum(VARIANCE);
        self.taken = from_fn(|axis| self.taken[axis] + sum(axis));
        for axis in [COUNT, LIKELY] {
            let sum = sum(axis);
            self.cell[axis] = self.cell[axis].map(|count| count - sum);
        }
        for axis in [MASS, VARIANCE] {
            let ([least, most], sum) = (self.cell[axis], sum(axis));
            self.cell[axis] = [least - sum - LEEWAY * most, most - sum + LEEWAY * most];
        }
        let offers = taken.iter().map(|choice| choice.index()).collect();
        self.offers = self.offers.then(offers);
    }

    /// Narrows one range of the cell to the given one. None means that it is now empty.
    pub fn limit(&mut self, axis: usize, [least, most]: [f64; 2]) -> Option<()> {
        let [least, most] = [least - LEEWAY * least.abs(), most + LEEWAY * most.abs()];
        let [least, most] =
            if is_whole(axis) { [least.ceil(), most.floor()] } else { [least, most] };
        let range = &mut self.cell[axis];
        *range = [range[0].max(least), range[1].min(most)];
        (range[0] <= range[1]).then_some(())
    }

    /// Drops the choices that do not fit in the cell, and narrows each range to what the others
    /// allow. None means that the node is empty.
    pub fn narrow(&mut self) -> Option<()> {
        let most = self.cell.map(|[_, most]| most);
        let (dominance, in_all) =
            (&self.instance.dominance, from_fn(|axis| most[axis] + self.taken[axis]));
        let fits = |one: Candidate| {
            one.probability == 0.0
                || (terms(one.probability).iter().zip(most).all(|(a, b)| *a <= b)
                    && dominance.as_ref().is_none_or(|order| order.has_room(one.position, in_all)))
        };
        if !self.open.iter().all(|&choice| fits(self.at(choice))) {
            self.keep(|_, one| fits(one))?;
        }
        let chances = self.open.iter().map(|&choice| self.at(choice).probability);
        let (low, high) = (chances.filter(|&chance| chance > 0.0))
            .fold((1.0, f64::MIN_POSITIVE), |(low, high), p| (p.min(low), p.max(high)));
        let customers = self.menus().map(|menu| self.copies(menu[0])).sum();
        self.limit(COUNT, [0.0, customers])?;
        self.limit(MASS, [0.0, f64::INFINITY])?;
        self.limit(COUNT, [self.cell[MASS][0] / high, self.cell[MASS][1] / low])?;
        self.limit(MASS, [self.cell[COUNT][0] * low, self.cell[COUNT][1] * high])?;
        let [least, most] = self.cell[MASS];
        self.limit(VARIANCE, [least * (1.0 - high), most * (1.0 - low)])?;
        // Rounding a probability to 0 or 1 moves it by at most twice its variance.
        let off = 2.0 * self.cell[VARIANCE][1] + LEEWAY * most;
        self.limit(
            LIKELY,
            [0.0, if high > 0.5 { self.cell[COUNT][1].min(2.0 * most) } else { 0.0 }],
        )?;
        self.limit(LIKELY, [least - off, most + off])?;
        self.limit(MASS, [self.cell[LIKELY][0] - off, self.cell[LIKELY][1] + off])
    }
}
