//! The loop of the branch and bound.

use super::enumerate;
use super::market::{Answer, Instance};
use super::part::{Choice, Part};
use super::split::Split;
use super::sums::COUNT;
use super::survey::Survey;
use crate::run::Budget;
use crate::search::branch_and_bound::{ParallelTree, Tree, explore_in_parallel};
use crate::search::{Frontier, Open};

/// A part is bounded again before it is split if no more than this share of its choices or of its
/// slack is left. After less progress, the bound would change too little.
const WORTH_ANOTHER_PASS: f64 = 0.7;
/// Less slack tightens only the mix, so that must be at least this share of what is left to close.
const MOSTLY_MIX: f64 = 0.25;
/// Rounding gets one part in so many of the work. With large groups it costs more than a bound.
const SELDOM: u64 = 5;
/// A rounding tries the two best choices of so many owners, those most in doubt.
const IN_DOUBT: usize = 6;

/// What the search starts from, and when it may stop.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// What the best known plan nets, and a bound on every plan.
    pub revenue: f64,
    pub bound: f64,
    /// The bound at which a plan with a given revenue needs no more proof.
    pub good_enough: &'a (dyn Fn(f64) -> f64 + Sync),
    /// A part with no more combinations of choices than this is enumerated.
    pub few: usize,
    /// Whether the market overvalues its plans. Progress then shows only the known revenue.
    pub overvalues: bool,
    /// The work that is done on one thread, before the others are called on.
    pub work_alone: u64,
}

/// Looks for a better plan of `market` than the `goal` has, and for a lower bound.
pub fn run(market: &Instance, goal: Goal, budget: &mut Budget) -> Answer {
    let (revenue, target) = (goal.revenue, (goal.good_enough)(goal.revenue));
    let mut search = CellSearch { goal, offers: None, revenue, target, rest: 0 };
    let (mut whole, mut open) = (Part::whole(market, goal.bound), f64::NEG_INFINITY);
    if whole.keep(|_, _| true).is_some() {
        let frontier = Frontier::best_first(whole);
        open = explore_in_parallel(&mut search, frontier, goal.work_alone, budget);
    }
    Answer { bound: search.bound(open), offers: search.offers }
}

impl Open for Part<'_> {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.open[..]) + 2 * size_of_val(self.tally.chances())
    }
}

#[derive(Clone)]
struct CellSearch<'a> {
    goal: Goal<'a>,
    /// The offers of the best plan, if the search found it, and what the best plan nets.
    offers: Option<Vec<usize>>,
    revenue: f64,
    /// Only a plan that nets more than this is *worth finding*. It never falls.
    target: f64,

    /// The work that bounds may take before a relaxation is rounded again.
    rest: u64,
}

impl<'a> Tree for CellSearch<'a> {
    type Node = Part<'a>;

    fn branch(
        &mut self,
        mut part: Part<'a>,
        frontier: &mut Frontier<Part<'a>>,
        budget: &mut Budget,
    ) {
        if part.bound <= self.target {
            return;
        }
        match self.examine(&mut part, budget) {
            Some(Outcome::Split(split)) => {
                split.apply(part).for_each(|half| frontier.push(half));
            }
            Some(Outcome::Close(bound)) => frontier.close(part.bound.min(bound)),
            None => {}
        }
    }
}

impl ParallelTree for CellSearch<'_> {
    fn learn(&mut self, worker: Self) {
        if worker.revenue > self.revenue {
            (self.offers, self.revenue) = (worker.offers, worker.revenue);
        }
        (self.target, self.rest) = (self.target.max(worker.target), worker.rest);
    }

    fn report(&self, open: f64, budget: &mut Budget) {
        let revenue = if self.goal.overvalues { self.goal.revenue } else { self.revenue };
        budget.report(revenue, self.bound(open));
    }
}

/// What to do with a part that may hold a plan worth finding.
enum Outcome {
    Split(Split),
    /// Give it up with this bound, since it has been enumerated or no split would help.
    Close(f64),
}

impl CellSearch<'_> {
    /// A bound on every plan, given one on those of the frontier.
    fn bound(&self, frontier: f64) -> f64 {
        frontier.max(self.target).min(self.goal.bound)
    }

    /// Bounds `part` and fixes what it can. None means that no plan in it is worth finding.
    fn examine(&mut self, part: &mut Part, budget: &mut Budget) -> Option<Outcome> {
        loop {
            part.narrow()?;
            let is_personal = part.menus().all(|menu| part.copies(menu[0]) == 1.0);
            if is_personal && enumerate::count(part.menus(), self.goal.few).is_some() {
                let most = self.try_plans(part, &[], &part.menus().collect::<Vec<_>>(), budget);
                return Some(Outcome::Close(most));
            }
            let (choices, slack) = (part.open.len(), part.ceilings[0] - self.target);
            let before = budget.spent();
            let survey = Survey::new(part, self.target, budget);
            self.rest = self.rest.saturating_sub(budget.spent() - before);
            let survey = survey?;
            let Some(guide) = survey.found.first() else { return Some(Outcome::Close(part.bound)) };
            if self.rest == 0 {
                let before = budget.spent();
                self.round(part, &guide.losses, budget);
                self.rest = (SELDOM - 1) * (budget.spent() - before);
            }
            (part.bound > self.target).then_some(())?;

            let excess = guide.bound - self.target;
            let split = Split::choose(part, &survey, excess);
            let mix_will_shrink =
                excess < WORTH_ANOTHER_PASS * slack && survey.looseness.mix > MOSTLY_MIX * excess;
            survey.fix(part, self.target, budget)?;
            let many_went = (part.open.len() as f64) < WORTH_ANOTHER_PASS * choices as f64;
            let is_stale = split.is_some_and(|split| !split.divides(part));
            if !(many_went || mix_will_shrink || is_stale) || budget.is_spent() {
                return Some(split.map_or(Outcome::Close(part.bound), Outcome::Split));
            }
        }
    }

    /// Tries the plans that take each choice with no loss, or the next best where that is close.
    fn round(&mut self, part: &Part, losses: &[f64], budget: &mut Budget) {
        let mut losses = losses.iter();
        let two_best = |menu: &[Choice]| {
            let mut best = [(f64::INFINITY, menu[0]); 2];
            for (&choice, &loss) in menu.iter().zip(&mut losses) {
                if loss < best[1].0 {
                    best = if loss < best[0].0 {
                        [(loss, choice), best[0]]
                    } else {
                        [best[0], (loss, choice)]
                    };
                }
            }
            let [(_, first), (loss, second)] = best;
            let shift = (part.at(first).probability - part.at(second).probability).abs();
            (if part.copies(first) == 1.0 { loss / shift } else { f64::INFINITY }, [first, second])
        };
        let mut pairs: Vec<_> = part.menus().map(two_best).collect();
        let few = IN_DOUBT
            .min(self.goal.few.ilog2() as usize)
            .min(pairs.len() - 1)
            .min(pairs.iter().filter(|pair| pair.0.is_finite()).count());
        pairs.select_nth_unstable_by(few, |a, b| a.0.total_cmp(&b.0));
        let (unsure, sure) = pairs.split_at_mut(few);
        unsure.iter_mut().for_each(|(_, pair)| pair.sort_by_key(|choice| choice.index()));
        let sure: Vec<_> = sure.iter().map(|(_, [best, _])| *best).collect();
        self.try_plans(
            part,
            &sure,
            &unsure.iter().map(|(_, pair)| &pair[..]).collect::<Vec<_>>(),
            budget,
        );
    }

    /// Tries the members and the `sure`, with any choices from the `menus`. Returns a bound on
    /// those.
    fn try_plans(
        &mut self,
        part: &Part,
        sure: &[Choice],
        menus: &[&[Choice]],
        budget: &mut Budget,
    ) -> f64 {
        let is_offer = |choice: &Choice| part.is_offer(*choice);
        let offers =
            sure.iter().copied().filter(is_offer).map(|choice| part.copies(choice) as usize).sum();
        let Some(slots) = (part.cell[COUNT][1] as usize).checked_sub(offers) else {
            return f64::NEG_INFINITY;
        };
        let joiners =
            sure.iter().filter(|&choice| is_offer(choice) || part.at(*choice).cost != 0.0);
        let copies =
            |&choice: &Choice| std::iter::repeat_n(part.at(choice), part.copies(choice) as usize);
        let joiners: Vec<_> = joiners.flat_map(copies).collect();
        let best = enumerate::best(part, &joiners, menus, slots, budget);
        if best.revenue > self.revenue {
            let added = sure.iter().copied().chain(best.choices).filter(is_offer);
            self.offers = Some(part.offers().chain(added.map(Choice::index)).collect());
            self.revenue = best.revenue;
            self.target = self.target.max((self.goal.good_enough)(best.revenue));
        }
        if best.revenue.is_finite() { best.revenue + best.rounding } else { best.revenue }
    }
}
