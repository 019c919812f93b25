//! Each bound alone, on a plan that is followed into ever smaller parts; then the whole search.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::fine::Fine;
use super::fit::Fit;
use super::moves::Moves;
use super::part::Part;
use super::relaxation::Relaxation;
use super::split::Split;
use super::sums::{AXES, Sums, is_whole, terms};
use super::survey::Survey;
use super::*;
use crate::evaluate::generator;
use crate::kernel::on_every_path;
use crate::model::Customer;
use crate::model::ranking::{Candidate, cost_of};
use crate::run::Budget;
use crate::testing;

/// The choice of each customer, as an index into the market's.
type Plan = Vec<usize>;

/// Awkward sales, in which some are forced, some stand for many, and the rest have short menus.
fn for_markets(count: usize, most: usize, mut test: impl FnMut(usize, &Instance)) {
    for (seed, (customers, items)) in testing::sales(count, most).enumerate() {
        let mut random = generator(11, seed as u64);
        let top = customers.iter().map(|one| one.worth()).fold(0.0, f64::max);
        let [has_forced, has_copies, has_costs] = [(); 3].map(|()| random.random_bool(0.3));
        let (mut forced, mut choices, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        for Customer { value, probability } in customers {
            let cost = f64::from(has_costs) * top * random.random::<f64>().powi(4);
            let one = Candidate { value, probability, cost, position: copies.len() };
            if has_forced && random.random_bool(0.3) {
                forced.push(Candidate { value: value * random.random_range(-1.0..1.0), ..one });
                continue;
            }
            choices.push(Candidate { value: 0.0, probability: 0.0, cost: -0.01 * cost, ..one });
            for share in &[0.2, 0.5, 1.0][random.random_range(0..3)..] {
                let value = value * (2.0 - share);
                choices.push(Candidate { value, probability: probability * share, ..one });
            }
            copies.push(if has_copies {
                *[1.0, 1.0, 2.0, 7.0].choose(&mut random).unwrap()
            } else {
                1.0
            });
        }
        let market = Instance {
            items: [1, items, items * (1 + copies.len() / 20)][seed % 3],
            turn_away: top * [0.0, 0.0, 0.05, 1.0, 30.0][seed % 5],
            forced: &forced,
            choices,
            slots: if seed % 7 < 2 { random.random_range(0..=copies.len()) } else { usize::MAX },
            copies,
            mass: [0.0, f64::INFINITY],
            dominance: None,
        };
        test(seed, &market);
    }
}

/// The indices of the choices of each customer.
fn menus(market: &Instance) -> Vec<Vec<usize>> {
    let menu = |owner| {
        (0..market.choices.len()).filter(|&at| market.choices[at].position == owner).collect()
    };
    let each = |(owner, &copies): (usize, &f64)| vec![menu(owner); copies as usize];
    market.copies.iter().enumerate().flat_map(each).collect()
}

/// What `plan` nets by the naive tables, or −∞ if it breaks the cap.
fn net(market: &Instance, plan: &[usize]) -> f64 {
    let mut all: Vec<_> = plan.iter().map(|&index| market.choices[index]).collect();
    if all.iter().filter(|one| one.probability > 0.0).count() > market.slots {
        return f64::NEG_INFINITY;
    }
    all.extend(market.forced);
    let customers: Vec<Customer> =
        all.iter().filter(|one| one.probability > 0.0).map(|&one| one.into()).collect();
    let [chances, _] = testing::tables(&customers);
    let lost = chances
        .iter()
        .enumerate()
        .map(|(k, chance)| chance * k.saturating_sub(market.items) as f64);
    testing::revenue_by_tables(&customers, market.items)
        - market.turn_away * lost.sum::<f64>()
        - cost_of(&all)
}

/// The size against which a revenue's rounding is judged.
fn scale(market: &Instance) -> f64 {
    let size = |one: &Candidate| {
        one.surplus(0.0).abs() + one.cost.abs() + market.turn_away * one.probability
    };
    market.choices.iter().chain(market.forced).map(size).sum()
}

/// A random plan, improved by so many `sweeps`. Good plans are the ones that bounds come close to.
fn some_plan(market: &Instance, seed: usize, sweeps: usize) -> Plan {
    let (menus, mut random) = (menus(market), generator(12, seed as u64));
    let (mut slots, eager) = (market.slots, random.random::<f64>().powi(2));
    let mut draw = |menu: &Vec<usize>| {
        let is_offer = slots > 0 && random.random_bool(eager);
        slots -= usize::from(is_offer);
        if is_offer { *menu[1..].choose(&mut random).unwrap() } else { menu[0] }
    };
    let mut plan: Plan = menus.iter().map(&mut draw).collect();
    for (customer, menu) in menus.iter().enumerate().cycle().take(sweeps * menus.len()) {
        let mut with = |choice: usize| {
            plan[customer] = choice;
            (net(market, &plan), choice)
        };
        let best = menu.iter().map(|&choice| with(choice)).max_by(|a, b| a.0.total_cmp(&b.0));
        plan[customer] = best.unwrap().1;
    }
    plan
}

/// The places among the open choices of those that `plan` takes, unless it is not in `part`.
fn places(part: &Part, plan: &[usize]) -> Option<Vec<usize>> {
    let (choices, offers) = (&part.market.choices, part.offers().collect::<Vec<_>>());
    let mut places = Vec::new();
    for &index in plan {
        if part.open.iter().any(|open| open.owner() == choices[index].position) {
            places.push(part.open.iter().position(|open| open.index() == index)?);
        } else if choices[index].probability > 0.0 && !offers.contains(&index) {
            return None;
        }
    }
    let holds = |(sum, [least, most]): (f64, [f64; 2])| (least..=most).contains(&sum);
    let is_inside = sums(part, &places).into_iter().zip(part.cell).all(holds);
    (is_inside && offers.iter().all(|offer| plan.contains(offer))).then_some(places)
}

fn sums(part: &Part, places: &[usize]) -> Sums {
    let terms = |place: &usize| terms(part.at(part.open[*place]).probability);
    std::array::from_fn(|axis| {
        crate::model::sum::total(places.iter().map(|place| terms(place)[axis]))
    })
}

#[test]
fn no_bound_or_fixing_loses_a_plan_that_beats_the_target() {
    let (mut tight, mut all) = ([0; 2], 0);
    let mut test = |seed: usize, market: &Instance| {
        let (plan, mut random) = (some_plan(market, seed, seed % 2), generator(13, seed as u64));
        let (revenue, budget) = (net(market, &plan), &mut Budget::new(0.0, None));
        let least = revenue - 1e-14 * scale(market);
        let target = least - revenue.abs() * [1e-13, 1e-13, 1e-3, 0.1][seed / 2 % 4] - 1e-300;
        let mut part = Part::whole(market, f64::INFINITY);
        for _ in 0..14 {
            part.narrow().expect("the plan is left");
            if part.open.is_empty() {
                return;
            }
            let taken = places(&part, &plan).expect("the plan is left");
            let (moves, radii) = (Moves::new(&part, target).unwrap(), [scale(market); AXES]);
            let tolerance = revenue.abs() * [0.0, 1e-6, 1e-2][seed / 8 % 3];
            let fine = Fine::new(&part, &Fit::new(&moves), tolerance, budget).plane;
            let coarse = coarse::plane(
                &part,
                &moves,
                [scale(market) * [1.0, 1.0, 1e17][seed / 11 % 3]; 3],
                target,
                budget,
            );
            for (plane, tight) in [fine, coarse].into_iter().zip(&mut tight) {
                let found = Relaxation::new(&part, &moves, plane, radii, target, budget).unwrap();
                let bound =
                    found.bound - taken.iter().map(|&place| found.losses[place]).sum::<f64>();
                assert!(bound >= least, "{bound} < {revenue} with seed {seed}");
                *tight += usize::from(bound - revenue < 1e-3 * revenue.abs());
            }
            all += 1;

            // Go on as the search would, but into the side that holds the plan.
            part.bound = part.bound.min(revenue + scale(market));
            let survey = Survey::new(&mut part, target, budget).expect("the plan is left");
            let chosen = Split::choose(&part, &survey, survey.found[0].bound - target);
            let axis = random.random_range(0..AXES);
            let near =
                sums(&part, &taken)[axis] * (1.0 + random.random_range(-1.0_f64..1.0).powi(9));
            let close = Split::Sum(axis, if is_whole(axis) { near.floor() } else { near });
            let split =
                chosen.filter(|_| !seed.is_multiple_of(3) && random.random()).unwrap_or(close);
            survey.fix(&mut part, target, budget).expect("the plan is left");
            if matches!(split, Split::From(_))
                || places(&part, &plan).is_some_and(|left| left.len() == taken.len())
            {
                part = split
                    .apply(part)
                    .find(|side| places(side, &plan).is_some())
                    .expect("one side holds it");
            }
        }
    };
    on_every_path(|| {
        for_markets(30, 10, |seed, market| {
            let goal = Goal {
                revenue: f64::MIN,
                bound: f64::MAX,
                good_enough: &|revenue| revenue,
                few: 1,
                overvalues: false,
                work_alone: 5_000,
            };
            let found = run(market, goal, &mut Budget::of_work(0.0, 1_000_000));
            assert!(
                found.bound >= net(market, &some_plan(market, seed, 1)) - 1e-14 * scale(market)
            );
        })
    });
    for_markets(900, 10, &mut test);
    for_markets(150, 60, &mut test);
    assert!(
        tight.iter().all(|&count| count > all / 50),
        "only {tight:?} of {all} planes are close"
    );
}

#[test]
fn the_search_finds_the_optimum_without_enumeration_and_is_honest_when_cut_short() {
    for_markets(400, 7, |seed, market| {
        let menus = menus(market);
        if menus.iter().map(|menu| menu.len() as f64).product::<f64>() > 5000.0 {
            return;
        }
        let extend = |plans: Vec<Plan>, menu: &Vec<usize>| {
            plans
                .iter()
                .flat_map(|plan| menu.iter().map(|&next| [&plan[..], &[next]].concat()))
                .collect()
        };
        let plans: Vec<Plan> = menus.iter().fold(vec![Vec::new()], extend);
        let optimum = plans.iter().map(|plan| net(market, plan)).fold(f64::MIN, f64::max);
        let (scale, revenue) = (scale(market), net(market, &plans[0]));
        for work in [50_000, 500_000, 50_000_000] {
            let good_enough = &|revenue| revenue + 1e-10 * scale;
            let goal = Goal {
                revenue,
                bound: 3.0 * scale,
                good_enough,
                few: [1, 8][seed % 2],
                overvalues: false,
                work_alone: 5_000,
            };
            let found = run(market, goal, &mut Budget::of_work(0.0, work));
            assert!(found.bound >= optimum - 1e-14 * scale, "seed {seed}");
            if work > 500_000 && menus.len() == market.copies.len() {
                assert!(found.bound <= optimum + 1e-9 * scale, "seed {seed}");
                let mut plan = plans[0].clone();
                found
                    .offers
                    .iter()
                    .flatten()
                    .for_each(|&offer| plan[market.choices[offer].position] = offer);
                assert!(net(market, &plan) >= optimum - 1e-9 * scale, "seed {seed}");
            }
        }
    });
}

#[test]
fn chains_add_up_the_losses_of_those_whom_dominance_takes_along() {
    for (customers, _) in testing::sales(100, 60) {
        let strengths: Vec<_> = customers.iter().map(|one| one.worth()).collect();
        let order = Dominance::simple(strengths.iter().copied());
        let alone: Vec<_> = (0..strengths.len())
            .map(|rank| [rank * rank % 5, rank % 3].map(|loss| loss as f64))
            .collect();
        let mut losses = alone.clone();
        dominance::along_chains(&strengths, &mut losses);
        for (rank, losses) in losses.into_iter().enumerate() {
            let below = (0..alone.len()).filter(|&other| order.holds(rank, other));
            let above = (0..alone.len()).filter(|&other| order.holds(other, rank));
            assert_eq!(
                losses,
                [below.map(|at| alone[at][0]).sum::<f64>(), above.map(|at| alone[at][1]).sum()]
            );
        }
    }
}

/// The list is long enough for several stretches of comparisons.
#[test]
fn an_offer_always_has_room_beside_all_who_dominate_it_and_seldom_in_a_quarter_of_that() {
    let mut random = generator(14, 0);
    let traits: Vec<[f64; 3]> =
        (0..3000).map(|_| [0.1 + random.random::<f64>(), random.random(), 0.0]).collect();
    let probabilities: Vec<f64> = traits.iter().map(|_| random.random()).collect();
    let order = Dominance::new(traits, &probabilities, f64::MAX, &mut Budget::new(0.0, None));
    let mut ruled_out = 0;
    for owner in (0..probabilities.len()).step_by(7) {
        let stronger: Vec<_> = (0..=owner).filter(|&other| order.holds(other, owner)).collect();
        let sum =
            |axis: usize| stronger.iter().map(|&other| terms(probabilities[other])[axis]).sum();
        let sums: Sums = std::array::from_fn(sum);
        assert!(order.has_room(owner, sums));
        ruled_out += usize::from(!order.has_room(owner, sums.map(|sum| sum / 4.0)));
    }
    assert!(ruled_out > 400, "{ruled_out}");
}
