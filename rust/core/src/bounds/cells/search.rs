//! The loop of the branch and bound.

use super::enumerate;
use super::instance::{Answer, Instance};
use super::node::{Choice, Node};
use super::node_bounds::NodeBounds;
use super::split::Split;
use super::sums::COUNT;
use crate::run::Budget;
use crate::search::branch_and_bound::{ParallelTree, Tree, explore_in_parallel};
use crate::search::{Frontier, Open};

/// A node is bounded again before it is split if no more than this share of its choices or of its
/// slack is left. After less progress, the bound would change too little.
const WORTH_ANOTHER_PASS: f64 = 0.7;
/// Less slack reduces only the error from the mix. So it justifies another pass only if that error
/// is at least this share of the distance from the bound to the target.
const MOSTLY_MIX: f64 = 0.25;
/// The rounding heuristic gets one unit of work in this many. With large groups it costs more than
/// a bound.
const ROUNDING_RATIO: u64 = 5;
/// The rounding heuristic tries both of the two best choices for at most this many customers, those
/// for whom the two are closest.
const MOST_UNDECIDED: usize = 6;

/// What the search starts from, and when it may stop.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// What the best known plan nets, and a bound on every plan.
    pub revenue: f64,
    pub bound: f64,
    /// The bound at which a plan with a given revenue needs no more proof.
    pub good_enough: &'a (dyn Fn(f64) -> f64 + Sync),
    /// A node with no more combinations of choices than this is enumerated.
    pub few: usize,
    /// Whether the instance overvalues its plans. Progress then shows only the known revenue.
    pub overvalues: bool,
    /// The work that is done on one thread before more workers are started.
    pub work_alone: u64,
}

/// Looks for a better plan of `instance` than the `goal` has, and for a tighter upper bound.
pub fn run(instance: &Instance, goal: Goal, budget: &mut Budget) -> Answer {
    let (revenue, target) = (goal.revenue, (goal.good_enough)(goal.revenue));
    let mut search = CellSearch { goal, offers: None, revenue, target, work_until_rounding: 0 };
    let (mut whole, mut open) = (Node::whole(instance, goal.bound), f64::NEG_INFINITY);
    if whole.keep(|_, _| true).is_some() {
        let frontier = Frontier::best_first(whole);
        open = explore_in_parallel(&mut search, frontier, goal.work_alone, budget);
    }
    Answer { bound: search.bound(open), offers: search.offers }
}

impl Open for Node<'_> {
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
    /// The pruning threshold: only a plan that nets more is *worth finding*. It never falls.
    target: f64,
    /// The work that bounds may take before a relaxation is rounded to a plan again.
    work_until_rounding: u64,
}

impl<'a> Tree for CellSearch<'a> {
    type Node = Node<'a>;

    fn branch(
        &mut self,
        mut node: Node<'a>,
        frontier: &mut Frontier<Node<'a>>,
        budget: &mut Budget,
    ) {
        if node.bound <= self.target {
            return;
        }
        match self.examine(&mut node, budget) {
            Some(Outcome::Split(split)) => {
                split.apply(node).for_each(|half| frontier.push(half));
            }
            Some(Outcome::Close(bound)) => frontier.close(node.bound.min(bound)),
            None => {}
        }
    }
}

impl ParallelTree for CellSearch<'_> {
    fn learn(&mut self, worker: Self) {
        if worker.revenue > self.revenue {
            (self.offers, self.revenue) = (worker.offers, worker.revenue);
        }
        (self.target, self.work_until_rounding) =
            (self.target.max(worker.target), worker.work_until_rounding);
    }

    fn report(&self, open: f64, budget: &mut Budget) {
        let revenue = if self.goal.overvalues { self.goal.revenue } else { self.revenue };
        budget.report(revenue, self.bound(open));
    }
}

/// What to do with a node that may hold a plan worth finding.
enum Outcome {
    Split(Split),
    /// Close the node with this bound, since it has been enumerated or no split would help.
    Close(f64),
}

impl CellSearch<'_> {
    /// A bound on every plan, given one on those of the frontier.
    fn bound(&self, frontier: f64) -> f64 {
        frontier.max(self.target).min(self.goal.bound)
    }

    /// Bounds `node` and fixes what it can. None means that no plan in it is worth finding.
    fn examine(&mut self, node: &mut Node, budget: &mut Budget) -> Option<Outcome> {
        loop {
            node.narrow()?;
            let are_single_customers = node.menus().all(|menu| node.copies(menu[0]) == 1.0);
            if are_single_customers && enumerate::count(node.menus(), self.goal.few).is_some() {
                let most = self.try_plans(node, &[], &node.menus().collect::<Vec<_>>(), budget);
                return Some(Outcome::Close(most));
            }
            let (choices, slack) = (node.open.len(), node.ceilings[0] - self.target);
            let before = budget.spent();
            let bounds = NodeBounds::new(node, self.target, budget);
            self.work_until_rounding =
                self.work_until_rounding.saturating_sub(budget.spent() - before);
            let bounds = bounds?;
            let Some(guide) = bounds.relaxations.first() else {
                return Some(Outcome::Close(node.bound));
            };
            if self.work_until_rounding == 0 {
                let before = budget.spent();
                self.round(node, &guide.losses, budget);
                self.work_until_rounding = (ROUNDING_RATIO - 1) * (budget.spent() - before);
            }
            (node.bound > self.target).then_some(())?;

            let excess = guide.bound - self.target;
            let split = Split::choose(node, &bounds, excess);
            let mix_will_shrink =
                excess < WORTH_ANOTHER_PASS * slack && bounds.looseness.mix > MOSTLY_MIX * excess;
            bounds.fix(node, self.target, budget)?;
            let many_went = (node.open.len() as f64) < WORTH_ANOTHER_PASS * choices as f64;
            let is_stale = split.is_some_and(|split| !split.divides(node));
            if !(many_went || mix_will_shrink || is_stale) || budget.is_spent() {
                return Some(split.map_or(Outcome::Close(node.bound), Outcome::Split));
            }
        }
    }

    /// The rounding heuristic. It gives each group its choice with no loss, and also tries the
    /// second best choice for the few customers for whom that is close.
    fn round(&mut self, node: &Node, losses: &[f64], budget: &mut Budget) {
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
            let shift = (node.at(first).probability - node.at(second).probability).abs();
            (if node.copies(first) == 1.0 { loss / shift } else { f64::INFINITY }, [first, second])
        };
        let mut pairs: Vec<_> = node.menus().map(two_best).collect();
        let few = MOST_UNDECIDED
            .min(self.goal.few.ilog2() as usize)
            .min(pairs.len() - 1)
            .min(pairs.iter().filter(|pair| pair.0.is_finite()).count());
        pairs.select_nth_unstable_by(few, |a, b| a.0.total_cmp(&b.0));
        let (unsure, sure) = pairs.split_at_mut(few);
        unsure.iter_mut().for_each(|(_, pair)| pair.sort_by_key(|choice| choice.index()));
        let sure: Vec<_> = sure.iter().map(|(_, [best, _])| *best).collect();
        self.try_plans(
            node,
            &sure,
            &unsure.iter().map(|(_, pair)| &pair[..]).collect::<Vec<_>>(),
            budget,
        );
    }

    /// Tries each plan that has the members, the `sure` choices and one choice from each of the
    /// `menus`, and updates the incumbent. Returns an upper bound on those plans.
    fn try_plans(
        &mut self,
        node: &Node,
        sure: &[Choice],
        menus: &[&[Choice]],
        budget: &mut Budget,
    ) -> f64 {
        let is_offer = |choice: &Choice| node.is_offer(*choice);
        let offers =
            sure.iter().copied().filter(is_offer).map(|choice| node.copies(choice) as usize).sum();
        let Some(slots) = (node.cell[COUNT][1] as usize).checked_sub(offers) else {
            return f64::NEG_INFINITY;
        };
        let joiners =
            sure.iter().filter(|&choice| is_offer(choice) || node.at(*choice).cost != 0.0);
        let copies =
            |&choice: &Choice| std::iter::repeat_n(node.at(choice), node.copies(choice) as usize);
        let joiners: Vec<_> = joiners.flat_map(copies).collect();
        let best = enumerate::best(node, &joiners, menus, slots, budget);
        if best.revenue > self.revenue {
            let added = sure.iter().copied().chain(best.choices).filter(is_offer);
            self.offers = Some(node.offers().chain(added.map(Choice::index)).collect());
            self.revenue = best.revenue;
            self.target = self.target.max((self.goal.good_enough)(best.revenue));
        }
        if best.revenue.is_finite() { best.revenue + best.rounding } else { best.revenue }
    }
}
