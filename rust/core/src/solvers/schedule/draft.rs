//! A timetable that is revised again and again, by a caller who plans many sales together.

use super::outcome::{loads, numbered};
use super::pauses::without_pauses;
use super::problem::{Candidate, Entry, Problem};
use super::sale::{Sale, Sending};
use super::search::{self, Effort};
use super::tables::{Margins, Tables};
use super::timeline::{Accuracy, Timeline};
use crate::run::{Budget, work};

/// The tolerance of the quadrature for the figures of a draft, which only steer.
const TOLERANCE: f64 = 1e-2;

/// An offer that is open or planned, and what it does for its sale.
#[derive(Clone, Copy, Debug, Default)]
pub struct DraftOffer {
    pub position: usize,
    /// The number of its send time, or None if it is open already.
    pub slot: Option<usize>,
    /// The chance that an item is left at its send time.
    pub goes_out: f64,
    pub win_chance: f64,
    /// What the sale would lose if its customer never accepted.
    pub gain: f64,
    /// As the sale saw it.
    probability: f64,
}

impl DraftOffer {
    /// Its position and its slot, unless it is open already.
    pub fn planned(&self) -> Option<(usize, usize)> {
        Some((self.position, self.slot?))
    }
}

/// What a revision may change, and how hard it tries.
#[derive(Clone, Copy)]
pub struct Revision<'a> {
    /// The offers before this slot stay as they are. The sale must exclude their customers.
    pub first: usize,
    /// For each position, what an offer must gain to be planned. Unlike a cost, that is not less
    /// for an offer which seldom goes out. Only a single sweep heeds it in full.
    pub tolls: &'a [f64],
    pub effort: Effort,
}

/// Improves a `draft`, which may have been made for other figures and exclusions, or for no order.
pub fn revise(
    sale: Sale,
    sending: Sending,
    draft: &[DraftOffer],
    Revision { first, tolls, effort }: Revision,
    budget: &mut Budget,
) -> Vec<DraftOffer> {
    let planned = || draft.iter().filter_map(DraftOffer::planned);
    let mut timetable: Vec<_> = planned().filter(|&(_, slot)| slot < first).collect();
    let mut problem = Problem::new(sale, sending);
    problem.candidates.iter_mut().for_each(|one| one.toll = tolls[one.position]);
    problem.caps[..first].fill(0);
    let fixed = timetable.iter().map(|&(at, slot)| sale.offer(at, slot as f64 * sending.every));
    problem.open = problem.open.with(fixed);
    problem.open.open = problem.open.offers.len();
    budget.spend(10 * work::CALL + work::sort(tolls.len()));

    let start = if problem.is_ordered() {
        down_the_queue(&problem, draft, first)
    } else {
        let mut slots = vec![None; tolls.len()];
        planned().for_each(|(position, slot)| slots[position] = Some(slot));
        let entry = |(one, rank): (&Candidate, _)| Some(Entry { slot: slots[one.position]?, rank });
        problem.candidates.iter().zip(0..).filter_map(entry).collect()
    };
    let found = search::touch_up(&problem, &start, effort, budget);
    let found = if first == 0 { without_pauses(&problem, found) } else { found };
    timetable.extend(found.iter().map(|own| (problem.candidates[own.rank].position, own.slot)));
    with_figures(sale, sending.every, &timetable, budget)
}

/// The timetable that keeps the order, and expects about as many acceptances from each slot as the
/// `draft` did.
fn down_the_queue(problem: &Problem, draft: &[DraftOffer], first: usize) -> Vec<Entry> {
    let mut masses = vec![0.0; problem.slots()];
    for offer in draft {
        offer.slot.into_iter().for_each(|slot| masses[slot] += offer.probability);
    }
    let (mut entries, mut wanted) = (Vec::new(), 0.0);
    for (slot, mass) in masses.into_iter().enumerate().skip(first).filter(|own| own.1 > 0.0) {
        wanted += mass;
        for rank in (entries.len()..problem.candidates.len()).take(problem.caps[slot]) {
            let probability = problem.recipient(rank).probability;
            if wanted < probability / 2.0 {
                break;
            }
            wanted -= probability;
            entries.push(Entry { slot, rank });
        }
    }
    entries
}

/// The open offers and those of a `timetable`, in order of time. The figures of each come from the
/// tables of all the others, which are shared by halving.
fn with_figures(
    sale: Sale,
    every: f64,
    timetable: &[(usize, usize)],
    budget: &mut Budget,
) -> Vec<DraftOffer> {
    let blank = |position, slot| DraftOffer { position, slot, ..DraftOffer::default() };
    let open = sale.open().map(|(at, offer)| (blank(at, None), offer));
    let timed =
        |&(at, slot): &(_, usize)| (blank(at, Some(slot)), sale.offer(at, slot as f64 * every));
    let mut all: Vec<_> = open.chain(timetable.iter().map(timed)).collect();
    all.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
    let (mut draft, offers): (Vec<_>, Vec<_>) = all.into_iter().unzip();

    let (width, loads) = (sale.list.items.min(offers.len() + 1), Vec::from_iter(loads(&offers)));
    let mut timeline = Timeline::new(&sale.timing, &loads, width, Accuracy::of(TOLERANCE));
    budget.spend(work::schedule::timeline(timeline.len()));
    let (offers, none) = (Vec::from_iter(numbered(&offers)), Tables::new(&timeline, width));
    let (mut stack, mut margins) = (vec![(0..offers.len(), none.clone())], Margins::default());
    while let Some((range, others)) = stack.pop() {
        if let [(send, recipient)] = offers[range.clone()] {
            margins.update(&timeline, [&others, &none], send..send + 1);
            budget.spend(work::schedule::margins(others.size(), timeline.len(), 1));
            let ((goes_out, wins), own) = (margins.chances(send), &mut draft[range.start]);
            (own.probability, own.goes_out) = (recipient.probability, goes_out);
            own.win_chance = wins * recipient.probability;
            own.gain = margins.gain(recipient, send) + goes_out * recipient.offer_cost;
        } else if !range.is_empty() {
            budget.spend(range.len() * work::schedule::add(others.size()));
            let middle = range.start.midpoint(range.end);
            let (left, right) = (range.start..middle, middle..range.end);
            for (own, rest, mut tables) in
                [(left.clone(), right.clone(), others.clone()), (right, left, others)]
            {
                offers[rest].iter().for_each(|&(send, one)| tables.add(&mut timeline, send, one));
                stack.push((own, tables));
            }
        }
    }
    draft
}
