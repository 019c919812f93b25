//! The loop of the branch and bound.

use super::enumerate;
use super::market::{Answer, Market};
use super::part::{COUNT, Choice, Part};
use super::split::Split;
use super::survey::Survey;
use crate::run::Budget;
use crate::run::work::cells as work;
use crate::solvers::crew;
use crate::solvers::frontier::Open;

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
}

/// Looks for a better plan of `market` than the `goal` has, and for a lower bound.
pub fn run(market: &Market, goal: Goal, budget: &mut Budget) -> Answer {
    let (revenue, target) = (goal.revenue, (goal.good_enough)(goal.revenue));
    let mut search = Search { goal, offers: None, revenue, target, dropped: revenue, rest: 0 };
    let mut whole = Part::whole(market, goal.bound);
    let proved = match whole.keep(|_, _| true) {
        Some(()) => crew::explore(&mut search, whole, budget),
        None => target,
    };
    Answer { offers: search.offers, bound: goal.bound.min(proved) }
}

impl Open for (Part<'_>, Split) {
    fn bound(&self) -> f64 {
        self.0.bound
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.0.open[..]) + 2 * size_of_val(self.0.tally.chances())
    }
}

#[derive(Clone)]
struct Search<'a> {
    goal: Goal<'a>,
    /// The offers of the best plan, if the search found it, and what the best plan nets.
    offers: Option<Vec<usize>>,
    revenue: f64,
    /// Only a plan that nets more than this is *worth finding*. It never falls.
    target: f64,
    /// The highest bound on any plans that were given up though they may be worth finding.
    dropped: f64,
    /// The work that bounds may take before a relaxation is rounded again.
    rest: u64,
}

impl<'a> crew::Search for Search<'a> {
    type Node = (Part<'a>, Split);
    type Child = Part<'a>;

    fn split(&mut self, (part, split): Self::Node, budget: &mut Budget) -> Vec<Part<'a>> {
        if part.bound <= self.target {
            return Vec::new();
        }
        budget.spend(work::split(part.open.len()));
        split.apply(part).collect()
    }

    fn give_up(&mut self, bound: f64) {
        self.dropped = self.dropped.max(bound);
    }

    fn learn(&mut self, copy: Self) {
        if copy.revenue > self.revenue {
            (self.offers, self.revenue) = (copy.offers, copy.revenue);
        }
        (self.target, self.rest) = (self.target.max(copy.target), copy.rest);
        self.give_up(copy.dropped);
    }

    fn report(&self, open: f64, budget: &mut Budget) -> f64 {
        let bound = open.max(self.dropped).max(self.target);
        let revenue = if self.goal.overvalues { self.goal.revenue } else { self.revenue };
        budget.report(revenue, bound.min(self.goal.bound));
        bound
    }

    /// Bounds `part` and fixes what it can.
    fn examine(&mut self, mut part: Part<'a>, budget: &mut Budget) -> Option<Self::Node> {
        loop {
            part.narrow()?;
            let is_personal = part.menus().all(|menu| part.copies(menu[0]) == 1.0);
            if is_personal && enumerate::count(part.menus(), self.goal.few).is_some() {
                let most = self.try_plans(&part, &[], &part.menus().collect::<Vec<_>>(), budget);
                self.give_up(part.bound.min(most));
                return None;
            }
            let (choices, slack) = (part.open.len(), part.ceilings[0] - self.target);
            let before = budget.spent();
            let survey = Survey::new(&mut part, self.target, budget);
            self.rest = self.rest.saturating_sub(budget.spent() - before);
            let survey = survey?;
            let Some(guide) = survey.found.first() else { return self.abandon(&part) };
            if self.rest == 0 {
                let before = budget.spent();
                self.round(&part, &guide.losses, budget);
                self.rest = (SELDOM - 1) * (budget.spent() - before);
            }
            (part.bound > self.target).then_some(())?;

            let excess = guide.bound - self.target;
            let split = Split::choose(&part, &survey, excess);
            let mix_will_shrink =
                excess < WORTH_ANOTHER_PASS * slack && survey.looseness.mix > MOSTLY_MIX * excess;
            survey.fix(&mut part, self.target, budget)?;
            let many_went = (part.open.len() as f64) < WORTH_ANOTHER_PASS * choices as f64;
            let is_stale = split.is_some_and(|split| !split.divides(&part));
            if !(many_went || mix_will_shrink || is_stale) || budget.is_spent() {
                let Some(split) = split else { return self.abandon(&part) };
                return Some((part, split));
            }
        }
    }
}

impl Search<'_> {
    fn abandon<T>(&mut self, part: &Part) -> Option<T> {
        self.dropped = self.dropped.max(part.bound);
        None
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
