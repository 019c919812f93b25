use rand::RngExt;
use rand::seq::IndexedRandom;

use super::outcome::{Offers, TimedOffer, full_accuracy};
use super::scorer::Scorer;
use super::*;
use crate::evaluate::generator;
use crate::evaluate::quadrature::gauss_legendre;
use crate::kernel::on_every_path;
use crate::model::Customer;
use crate::testing::{self, Campaign, assert_near_optimal, assert_within};

const CURVES: [(&[f64], &[f64]); 4] = [
    (&[1.0, 5.0, 15.0, 60.0], &[0.5, 0.6, 0.7, 1.0]),
    (&[4.0, 20.0, 45.0], &[0.03, 0.4, 1.0]),
    (&[2.0, 3.0, 7.0, 8.0], &[0.0, 0.5, 0.5, 1.0]),
    (&[1e-3], &[1.0]),
];

/// A seeded sale that owns its columns.
struct Case {
    columns: [Vec<f64>; 2],
    items: usize,
    campaign: Campaign,
    timing: Timing<'static>,
    waited: Vec<f64>,
    order: Option<Vec<f64>>,
}

impl Case {
    fn new(seed: usize, customers: &[Customer], items: usize, slots: usize) -> Self {
        let (mut random, size) = (generator(29, seed as u64), customers.len());
        let ((after, share), declining) = (CURVES[seed % 4], random.random());
        let timing = Timing {
            delays: Delays { after, share, declining },
            deadline: 5.0 * slots as f64 - *[0.0, 1.5].choose(&mut random).unwrap(),
            expires_after: *[f64::INFINITY, f64::INFINITY, 5.0, 7.5].choose(&mut random).unwrap(),
        };
        let open = if seed.is_multiple_of(3) { 0.3 } else { 0.0 };
        let waited = (0..size)
            .map(|_| if random.random_bool(open) { 6.0 * random.random::<f64>() } else { f64::NAN })
            .collect();
        let tiers = *[1, 1, 3, 1000].choose(&mut random).unwrap();
        let order = (tiers > 1)
            .then(|| (0..size).map(|_| f64::from(random.random_range(0..tiers))).collect());
        let worth = customers.iter().map(|customer| customer.worth()).fold(0.0, f64::max);
        let campaign = Campaign::draw(seed, size, worth);
        Self { columns: testing::columns(customers), items, campaign, timing, waited, order }
    }

    fn sale(&self) -> Sale<'_> {
        let list = model::Sale::new(&self.columns[0], &self.columns[1], self.items);
        let list = model::Sale { rules: self.campaign.rules(), ..list };
        Sale { list, timing: self.timing, waited: Some(&self.waited) }
    }

    fn sending(&self) -> Sending<'_> {
        Sending { every: 5.0, order: self.order.as_deref(), already_sent: 0 }
    }

    fn problem(&self) -> Problem<'_> {
        Problem::new(self.sale(), self.sending())
    }
}

fn cases(count: usize, most: usize, slots: usize) -> impl Iterator<Item = Case> {
    let sales = testing::sales(count, most).enumerate();
    sales.map(move |(seed, (customers, items))| Case::new(seed, &customers, items, slots))
}

/// The definition: each customer's chance of winning is integrated apart, with enough nodes to be
/// exact, from tables of all the others.
fn naive_revenue(Offers { timing, items, offers, open }: &Offers) -> f64 {
    let accepted = |offer: &TimedOffer, time: f64| {
        let by = |time: f64| {
            1.0 - timing.delays.beyond((time - offer.time).clamp(0.0, timing.expires_after))
        };
        offer.recipient.probability * (by(time) - by(0.0))
    };
    let is_open = |time: f64, without: usize| {
        let others = (0..offers.len()).filter(|&other| other != without);
        let customer = |other| Customer { value: 0.0, probability: accepted(&offers[other], time) };
        testing::tables(&others.map(customer).collect::<Vec<_>>())[0]
            .iter()
            .take(*items)
            .sum::<f64>()
    };
    let delays = [&[0.0, timing.expires_after], timing.delays.after].concat();
    let mut cuts = vec![0.0, timing.deadline];
    cuts.extend(offers.iter().flat_map(|offer| delays.iter().map(|delay| offer.time + delay)));
    cuts.retain(|cut| (0.0..=timing.deadline).contains(cut));
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let rule = gauss_legendre(offers.len() / 2 + 1);
    let net = |(place, offer): (usize, &TimedOffer)| {
        let in_piece = |ends: &[f64]| {
            let node = |&(at, weight): &(f64, f64)| {
                weight * is_open(ends[0] + at * (ends[1] - ends[0]), place)
            };
            (accepted(offer, ends[1]) - accepted(offer, ends[0]))
                * rule.iter().map(node).sum::<f64>()
        };
        let (one, wins) = (offer.recipient, cuts.windows(2).map(in_piece).sum::<f64>());
        let goes_out = if place < *open { 1.0 } else { is_open(offer.time, place) };
        let turned_away = goes_out * accepted(offer, timing.deadline) - wins;
        one.value * wins - goes_out * one.offer_cost - one.turn_away_cost * turned_away
    };
    offers.iter().enumerate().map(net).sum()
}

fn keeps_rules(problem: &Problem, timetable: &[Entry]) -> bool {
    let mut slots = vec![usize::MAX; problem.candidates.len()];
    let is_new =
        |entry: &Entry| std::mem::replace(&mut slots[entry.rank], entry.slot) == usize::MAX;
    let in_slot = |slot| timetable.iter().filter(|entry| entry.slot == slot).count();
    timetable.iter().all(is_new)
        && timetable.iter().all(|entry| in_slot(entry.slot) <= problem.caps[entry.slot])
        && (0..slots.len())
            .all(|rank| slots[..problem.tier(rank)].iter().all(|&slot| slot <= slots[rank]))
}

/// Every timetable, whether or not it keeps the rules.
fn timetables(problem: &Problem) -> impl Iterator<Item = Vec<Entry>> {
    let (slots, size) = (problem.slots(), problem.candidates.len());
    (0..(slots + 1).pow(size as u32)).map(move |code| {
        let entry = |rank| Entry { slot: code / (slots + 1).pow(rank as u32) % (slots + 1), rank };
        (0..size).map(entry).filter(|entry| entry.slot < slots).collect()
    })
}

fn revenue(problem: &Problem, timetable: &[Entry]) -> f64 {
    problem.offers(timetable).outcome().accounts.net()
}

fn random_timetable(problem: &Problem, seed: usize) -> Vec<Entry> {
    let mut random = generator(1, seed as u64);
    let entry = |rank| Entry { slot: random.random_range(0..=problem.slots()), rank };
    (0..problem.candidates.len()).map(entry).filter(|entry| entry.slot < problem.slots()).collect()
}

fn budget() -> Budget {
    Budget::new(1e-9, None)
}

#[test]
fn a_revenue_is_that_of_the_definition() {
    on_every_path(|| {
        for (seed, case) in cases(60, 10, 6).enumerate() {
            let problem = case.problem();
            let offers = problem.offers(&random_timetable(&problem, seed));
            let (expected, accounts) = (naive_revenue(&offers), offers.outcome().accounts);
            assert_within(accounts.net(), expected, 1e-10 * accounts.size());
            let accuracy = full_accuracy(offers.offers.iter().map(|offer| offer.recipient));
            assert_within(
                offers.revenue(accuracy, &mut budget()),
                expected,
                1e-9 * accounts.size(),
            );
        }
    });
}

#[test]
fn margins_give_the_revenue_with_any_offer_more() {
    on_every_path(|| {
        for (seed, case) in cases(30, 50, 5).enumerate() {
            let problem = case.problem();
            let mut timetable = random_timetable(&problem, seed);
            let Some(last) = timetable.pop() else { continue };
            let accuracy = timeline::Accuracy::of(1e-12);
            let mut scorer = Scorer::new(&problem, &timetable, accuracy);
            let (front, back) = timetable.split_at(seed % (timetable.len() + 1));
            let prefix = scorer.tables(front, &mut budget());
            scorer.update(&prefix, back, 0..problem.slots(), &mut budget());
            for entry in (0..problem.slots()).map(|slot| Entry { slot, ..last }) {
                let accounts =
                    problem.offers(&[&timetable[..], &[entry]].concat()).outcome().accounts;
                assert_within(scorer.revenue_with(entry), accounts.net(), 1e-8 * accounts.size());
            }
        }
    });
}

#[test]
fn a_short_list_gets_the_best_timetable_there_is() {
    for case in cases(60, 6, 3).chain(cases(20, 9, 1)).chain(cases(10, 3, 9)) {
        let (problem, plan) = (case.problem(), solve(case.sale(), case.sending(), &mut budget()));
        let allowed = timetables(&problem).filter(|timetable| keeps_rules(&problem, timetable));
        let best = allowed.map(|timetable| revenue(&problem, &timetable)).fold(f64::MIN, f64::max);
        assert!(plan.verdict.optimal);
        assert_within(plan.verdict.revenue, best, 1e-8 * plan.outcome.accounts.size());
        assert!(best <= ceiling(&problem, &mut budget()) + 1e-10 * best.abs());
    }
}

#[test]
fn the_search_keeps_the_rules_and_comes_near_the_optimum() {
    // Lists of a few kinds of identical customer follow the usual ones.
    let kinds = testing::sales(30, 3).enumerate().map(|(seed, (kinds, _))| {
        let customers: Vec<_> = kinds.into_iter().cycle().take(8).collect();
        Case::new(seed, &customers, 1 + seed % 3, 4)
    });
    let compare = |case: Case| {
        let (problem, mut budget) = (case.problem(), budget());
        let bound = ceiling(&problem, &mut budget);
        let budget = budget.allow(search::default_work(&problem, 0));
        let found = search::improve(&problem, Vec::new(), bound, budget);
        let best = exhaustive::best(&problem, budget.limit(u64::MAX)).unwrap();
        assert!(keeps_rules(&problem, &found) && keeps_rules(&problem, &best));
        (revenue(&problem, &found), revenue(&problem, &best))
    };
    let pairs: Vec<_> = cases(60, 8, 4).chain(kinds).map(compare).collect();
    assert_near_optimal(&pairs, 0.99999, 0.999);
}

#[test]
fn a_long_list_keeps_the_rules_whenever_the_budget_ends() {
    for (seed, case) in cases(40, 600, 8).enumerate() {
        let mut budget = Budget::of_work(1e-9, 0);
        let problem = case.problem();
        let start = Batches { size: 2, interval: 1, revenue: 0.0 }.timetable(&problem);
        let bound = ceiling(&problem, &mut budget);
        budget.limit(1 << (12 + seed % 12));
        assert!(keeps_rules(&problem, &search::improve(&problem, start, bound, &mut budget)));
    }
}

#[test]
fn the_batches_are_the_best_of_every_size_and_interval() {
    for case in cases(40, 60, 6) {
        let (problem, plan) = (case.problem(), solve(case.sale(), case.sending(), &mut budget()));
        let pairs =
            (0..=problem.caps[1]).flat_map(|size| (1..=6).map(move |interval| (size, interval)));
        let all = pairs.map(|(size, interval)| Batches { size, interval, revenue: 0.0 });
        let best =
            all.map(|one| revenue(&problem, &one.timetable(&problem))).fold(f64::MIN, f64::max);
        assert_within(plan.batches.revenue, best, 1e-6 * plan.outcome.accounts.size());
        assert!(plan.verdict.revenue >= plan.batches.revenue);
    }
}

#[test]
fn closing_the_pauses_changes_no_revenue() {
    let mut moved = 0;
    for (seed, case) in cases(200, 5, 30).enumerate() {
        let problem = case.problem();
        let timetable = random_timetable(&problem, seed);
        let earlier = without_pauses(&problem, timetable.clone());
        let accounts = problem.offers(&timetable).outcome().accounts;
        assert_within(revenue(&problem, &earlier), accounts.net(), 1e-9 * accounts.size());
        assert_eq!(keeps_rules(&problem, &earlier), keeps_rules(&problem, &timetable));
        moved += usize::from(earlier.iter().any(|entry| !timetable.contains(entry)));
    }
    assert!(moved > 50);
}

#[test]
fn a_large_batch_is_scored_well_wherever_it_moves() {
    let mut random = generator(0, 0);
    let draw = |_| Customer { value: random.random(), probability: random.random() };
    let mut case = Case::new(4, &(0..150).map(draw).collect::<Vec<_>>(), 4, 8);
    (case.campaign.cap, case.order) = (None, Some((0..150).map(f64::from).collect()));
    let problem = case.problem();
    let timetable =
        Vec::from_iter((0..90).map(|rank| Entry { slot: 7 * (rank / 10).min(1), rank }));
    let outsiders = Vec::from_iter(90..150);
    for _ in 0..100 {
        let mut scorer = Scorer::new(&problem, &timetable, timeline::Accuracy::of(1e-3));
        let moved = runs::move_run(&timetable, &outsiders, &mut scorer, &mut random, &mut budget());
        let moved = moved.expect("there is no cap");
        let accounts = problem.offers(&moved.choice).outcome().accounts;
        assert_within(moved.revenue, accounts.net(), 1e-3 * accounts.size());
    }
}

#[test]
fn a_revised_draft_keeps_the_rules_and_knows_what_each_offer_adds() {
    for case in cases(120, 9, 4).filter(|case| case.items > 0) {
        let (sale, tolls) = (case.sale(), vec![0.0; case.waited.len()]);
        let revision = Revision { first: 0, tolls: &tolls, effort: Effort::Sweep };
        let budget = &mut Budget::new(0.0, None);
        let unordered = Sending { order: None, ..case.sending() };
        let draft = revise(sale, unordered, &[], revision, budget);
        let draft = revise(sale, case.sending(), &draft, revision, budget);

        let mut send_at = vec![f64::NAN; tolls.len()];
        draft
            .iter()
            .filter_map(DraftOffer::planned)
            .for_each(|(at, slot)| send_at[at] = 5.0 * slot as f64);
        let revenue = evaluate(sale, &send_at).accounts.net();
        let size: f64 =
            (0..tolls.len()).map(|at| sale.list.recipient(at).stake().worth().abs()).sum();
        for offer in draft.iter().filter(|offer| offer.slot.is_some()) {
            let (at, mut without) = (offer.position, send_at.clone());
            without[at] = f64::NAN;
            let gain = offer.gain - offer.goes_out * sale.list.rules.offer_cost.at(at);
            assert!(
                (revenue - evaluate(sale, &without).accounts.net() - gain).abs() <= 0.02 * size
            );

            let is_senior =
                |other: &usize| case.order.as_ref().is_some_and(|all| all[*other] > all[at]);
            let mut seniors =
                (0..tolls.len()).filter(is_senior).filter(|&other| sale.may_ask(other));
            assert!(sale.may_ask(at) && seniors.all(|other| send_at[other] <= send_at[at]));
            assert!(
                send_at.iter().filter(|&&time| time == send_at[at]).count()
                    <= sale.list.rules.cap()
            );
        }
    }
}
