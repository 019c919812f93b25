//! Trying every timetable, where the rules leave few.
//!
//! The timetables form a tree. The children of one each have one more offer, to a candidate of
//! later rank than all who are asked so far, so one set of margins gives the revenue of them all.

use std::ops::Range;

use super::outcome::full_accuracy;
use super::problem::{Entry, Problem};
use super::tables::{Margins, Tables};
use super::timeline::Timeline;
use crate::run::{Budget, work};

/// So many timetables take some milliseconds for a few items.
const MOST_TIMETABLES: usize = 100_000;
/// A longer timetable is among so few only in a queue with one slot, which takes quadratic time.
const MOST_OFFERS: usize = 5_000;
/// Two revenues are equal if they differ by less than this share.
const TIE: f64 = 1e-12;

/// A timetable, with what the rules allow to follow it.
#[derive(Clone)]
struct Node {
    /// The number of its offers.
    length: usize,
    /// The candidates who could be asked next.
    ranks: Range<usize>,
    /// The last slot that an earlier tier than theirs uses, and the last that any offer does.
    earliest: usize,
    latest: usize,
    /// Whether a candidate has been passed over, so that no later tier can be asked.
    has_gap: bool,
    room: Vec<usize>,
}

impl Node {
    fn root(problem: &Problem) -> Self {
        let (ranks, room) = (tier_from(problem, 0), problem.caps.clone());
        Self { length: 0, ranks, earliest: 0, latest: 0, has_gap: false, room }
    }

    fn children(&self) -> impl Iterator<Item = Entry> {
        let slots = (self.earliest..self.room.len()).filter(|&slot| self.room[slot] > 0);
        slots.flat_map(|slot| self.ranks.clone().map(move |rank| Entry { slot, rank }))
    }

    fn child(&self, problem: &Problem, Entry { slot, rank }: Entry) -> Self {
        let mut child = self.clone();
        child.length += 1;
        child.room[slot] -= 1;
        child.latest = self.latest.max(slot);
        child.has_gap |= rank > self.ranks.start;
        child.ranks.start = rank + 1;
        if child.ranks.is_empty() && !child.has_gap {
            (child.ranks, child.earliest) = (tier_from(problem, rank + 1), child.latest);
        }
        child
    }
}

/// The ranks of the tier that starts at `first`.
fn tier_from(problem: &Problem, first: usize) -> Range<usize> {
    first..problem.candidates.partition_point(|candidate| candidate.tier <= first)
}

/// Visits every timetable that has children, with its `state`, until `visit` returns false.
/// Returns whether it never did.
///
/// The first child has the largest subtree. It comes last and by a loop, so that the recursion
/// stays shallow however long a queue is.
fn walk<State: Clone, Context>(
    problem: &Problem,
    (mut node, mut state): (Node, State),
    context: &mut Context,
    visit: &impl Fn(&mut Context, &Node, &State) -> bool,
    extend: &impl Fn(&mut Context, &Node, &mut State, Entry),
) -> bool {
    loop {
        let Some(first) = node.children().next() else { return true };
        if !visit(context, &node, &state) {
            return false;
        }
        // A child with the very last candidate has no children of its own.
        let has_more = |entry: &Entry| entry.rank + 1 < problem.candidates.len();
        for entry in node.children().skip(1).filter(has_more) {
            let child = node.child(problem, entry);
            if child.children().next().is_some() {
                let mut state = state.clone();
                extend(context, &node, &mut state, entry);
                if !walk(problem, (child, state), context, visit, extend) {
                    return false;
                }
            }
        }
        extend(context, &node, &mut state, first);
        node = node.child(problem, first);
    }
}

/// Whether there are few enough timetables to try them all, and there was time to count them.
pub fn is_small(problem: &Problem, mut budget: Budget) -> bool {
    let count = |(found, budget): &mut (usize, &mut Budget), node: &Node, (): &()| {
        let slots = node.room[node.earliest..].iter().filter(|&&room| room > 0).count();
        *found += slots * node.ranks.len();
        budget.spend(work::CALL);
        *found <= MOST_TIMETABLES && node.length < MOST_OFFERS && !budget.is_spent()
    };
    walk(problem, (Node::root(problem), ()), &mut (1, &mut budget), &count, &|_, _, (), _| ())
}

/// Of timetables that earn the same, that with the fewest offers is taken, and then the earliest.
fn lateness(timetable: &[Entry]) -> (usize, usize) {
    (timetable.len(), timetable.iter().map(|entry| entry.slot).sum())
}

struct Search<'a> {
    timeline: Timeline,
    margins: Margins,
    /// The timetable that is being visited is the start of this.
    path: Vec<Entry>,
    best: Vec<Entry>,
    revenue: f64,
    budget: &'a mut Budget,
}

/// The best timetable, or None if the budget ends first.
pub fn best(problem: &Problem, budget: &mut Budget) -> Option<Vec<Entry>> {
    let recipients = problem.candidates.iter().map(|candidate| candidate.recipient);
    let all_at_once = recipients.clone().map(|recipient| recipient.probability).sum::<f64>();
    let spare = all_at_once.min(problem.caps[problem.slots() - 1] as f64);
    let slots = vec![[0.0, spare]; problem.slots()];
    let (timeline, open) = problem.timeline(&slots, full_accuracy(recipients));
    let none = Tables::new(&timeline, open.width());

    let visit = |search: &mut Search, node: &Node, tables: &Tables| {
        search.margins.update(&search.timeline, [tables, &none], 0..problem.slots());
        for entry in node.children() {
            let gain = search.margins.gain(problem.recipient(entry.rank), entry.slot);
            let (revenue, slack) = (search.margins.revenue + gain, TIE * search.revenue.abs());
            if revenue > search.revenue + slack
                || (revenue >= search.revenue - slack && node.length < search.best.len())
            {
                let timetable = [&search.path[..node.length], &[entry]].concat();
                if revenue > search.revenue + slack || lateness(&timetable) < lateness(&search.best)
                {
                    (search.best, search.revenue) = (timetable, revenue.max(search.revenue));
                }
            }
        }
        let instants = search.timeline.len();
        search.budget.spend(work::schedule::margins(tables.size(), instants, problem.slots()));
        !search.budget.is_spent()
    };
    let extend = |search: &mut Search, node: &Node, tables: &mut Tables, entry: Entry| {
        search.path.truncate(node.length);
        search.path.push(entry);
        tables.add(&mut search.timeline, entry.slot, problem.recipient(entry.rank));
        search.budget.spend(2 * work::schedule::add(tables.size()));
    };
    let (margins, revenue) = (Margins::default(), open.total());
    let mut search = Search { timeline, margins, path: vec![], best: vec![], revenue, budget };
    let is_proved = walk(problem, (Node::root(problem), open), &mut search, &visit, &extend);
    is_proved.then_some(search.best)
}
