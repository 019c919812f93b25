//! The list of one sale while a search changes it, with what each customer adds to it.
//!
//! These figures only guide the search. Any list that it keeps is [evaluated](LinkedSale::evaluate)
//! afresh.

use std::sync::Arc;

use super::margins::{Margin, Margins};
use super::sale::{LinkedSale, Offers};
use crate::run::Budget;

/// With priorities, the gains without a member take a whole evaluation. On a list of more than this
/// many, the gains with the member are used as an approximation.
const FEW: usize = 12;
/// For the same reason, stale gains are kept through one change for every so many members.
const MEMBERS_A_CHANGE: usize = 24;

/// What each customer who is not on some list would add to it.
#[derive(Clone)]
pub enum Gains {
    /// Where the first to reply win.
    Margin(Margin),
    /// With priorities there is a figure for each position.
    Each(Arc<[f64]>),
}

impl Gains {
    #[inline]
    pub fn of(&self, sale: &LinkedSale, at: usize) -> f64 {
        match self {
            Self::Margin(margin) => margin.gain(&sale.entries[at]),
            Self::Each(gains) => gains[at],
        }
    }
}

pub struct List<'a> {
    sale: &'a LinkedSale<'a>,
    members: Vec<usize>,
    /// For each position, its index among the members.
    indices: Vec<Option<u32>>,
    // Each of the rest is worked out when it is first asked for.
    /// Where the first to reply win.
    margins: Option<Margins>,
    gains: Option<Gains>,
    /// The changes since those were worked out.
    stale: usize,
    /// The gains without each member, by index.
    without: Vec<Option<Gains>>,
}

impl<'a> List<'a> {
    pub fn new(sale: &'a LinkedSale<'a>, members: &[usize]) -> Self {
        let indices = vec![None; sale.entries.len()];
        let mut list = Self {
            sale,
            members: vec![],
            indices,
            margins: None,
            gains: None,
            stale: 0,
            without: vec![],
        };
        list.reset(members);
        list
    }

    /// The members, in no order.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    #[inline]
    pub fn has(&self, at: usize) -> bool {
        self.indices[at].is_some()
    }

    /// Whether the cap allows another offer.
    pub fn has_room(&self) -> bool {
        self.members.len() < self.sale.cap()
    }

    pub fn is(&self, members: &[usize]) -> bool {
        members.len() == self.members.len() && members.iter().all(|&at| self.has(at))
    }

    pub fn evaluate(&self, budget: &mut Budget) -> Offers {
        self.sale.evaluate(self.members.clone(), budget)
    }

    pub fn reset(&mut self, members: &[usize]) {
        if !self.is(members) {
            self.members.drain(..).for_each(|at| self.indices[at] = None);
            self.members.extend(members);
            (0..).zip(members).for_each(|(index, &at)| self.indices[at] = Some(index));
            (self.margins, self.gains) = (None, None);
            self.without.clear();
        }
    }

    pub fn add(&mut self, at: usize, budget: &mut Budget) {
        self.indices[at] = Some(self.members.len() as u32);
        self.members.push(at);
        self.follow(at, budget);
    }

    pub fn remove(&mut self, at: usize, budget: &mut Budget) {
        let index = self.index(at);
        self.indices[self.members[self.members.len() - 1]] = Some(index as u32);
        self.indices[at] = None;
        self.members.swap_remove(index);
        self.follow(at, budget);
    }

    /// The net revenue of the list with this customer, less that without them.
    #[inline]
    pub fn gain(&mut self, at: usize, budget: &mut Budget) -> f64 {
        let sale = self.sale;
        if self.has(at) && sale.priorities.is_none() {
            return self.gains_without(at, budget).of(sale, at);
        }
        self.gains(budget).of(sale, at)
    }

    /// What others would add in the place of `member`, who is among them.
    #[inline]
    pub fn gains_without(&mut self, member: usize, budget: &mut Budget) -> Gains {
        let index = self.index(member);
        match self.without.get(index) {
            Some(Some(known)) => known.clone(),
            _ => self.work_out_without(member, budget),
        }
    }

    #[inline]
    fn gains(&mut self, budget: &mut Budget) -> &Gains {
        if self.gains.is_none() {
            self.stale = 0;
            self.gains = Some(match &self.sale.priorities {
                Some(priorities) => Gains::Each(priorities.gains(&self.members, budget).collect()),
                None => Gains::Margin(self.margins(budget).margin()),
            });
        }
        self.gains.as_ref().expect("it was just worked out")
    }

    fn work_out_without(&mut self, member: usize, budget: &mut Budget) -> Gains {
        let (index, stake) = (self.index(member), self.sale.sale.recipient(member).stake());
        let gains = match &self.sale.priorities {
            Some(_) if self.members.len() > FEW => return self.gains(budget).clone(),
            Some(priorities) => {
                let others = [&self.members[..index], &self.members[index + 1..]].concat();
                Gains::Each(priorities.gains(&others, budget).collect())
            }
            None => Gains::Margin(loop {
                match self.margins(budget).without(stake, budget) {
                    Some(margin) => break margin,
                    None => self.margins = None,
                }
            }),
        };
        if !self.margins.as_ref().is_some_and(Margins::is_long) {
            self.without.resize(self.members.len(), None);
            self.without[index] = Some(gains.clone());
        }
        gains
    }

    fn margins(&mut self, budget: &mut Budget) -> &Margins {
        self.margins.get_or_insert_with(|| {
            let stakes: Vec<_> =
                self.members.iter().map(|&at| self.sale.sale.recipient(at).stake()).collect();
            Margins::new(&stakes, self.sale.sale.items, budget)
        })
    }

    fn index(&self, member: usize) -> usize {
        self.indices[member].expect("a member") as usize
    }

    /// Takes note that this customer has just joined or left.
    fn follow(&mut self, at: usize, budget: &mut Budget) {
        let (stake, joins) = (self.sale.sale.recipient(at).stake(), self.has(at));
        self.margins.take_if(|margins| !margins.follow(stake, joins, budget));
        self.stale += 1;
        if self.sale.priorities.is_none() || self.stale * MEMBERS_A_CHANGE > self.members.len() {
            self.gains = None;
        }
        self.without.clear();
    }
}
