//! Tests of each bound alone, on a plan that is followed into ever smaller nodes, and of the whole
//! search.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::fine::Fine;
use super::fit::Fit;
use super::moves::Moves;
use super::node::Node;
use super::node_bounds::NodeBounds;
use super::relaxation::Relaxation;
use super::split::Split;
use super::sums::{AXES, Sums, is_whole, terms};
use super::*;
use crate::evaluate::generator;
use crate::kernel::on_every_path;
use crate::model::Customer;
use crate::model::ranking::{Candidate, cost_of};
use crate::run::Budget;
use crate::testing;

/// The choice of each customer, as an index into the instance's.
type Plan = Vec<usize>;

/// Calls `test` with awkward sales that have short menus, forced offers and groups of many
/// customers.
fn for_instances(count: usize, most: usize, mut test: impl FnMut(usize, &Instance)) {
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
        let instance = Instance {
            items: [1, items, items * (1 + copies.len() / 20)][seed % 3],
            turn_away: top * [0.0, 0.0, 0.05, 1.0, 30.0][seed % 5],
            forced: &forced,
            choices,
            slots: if seed % 7 < 2 { random.random_range(0..=copies.len()) } else { usize::MAX },
            copies,
            mass: [0.0, f64::INFINITY],
            dominance: None,
        };
        test(seed, &instance);
    }
}

/// The indices of the choices of each customer.
fn menus(instance: &Instance) -> Vec<Vec<usize>> {
    let menu = |group| {
        (0..instance.choices.len()).filter(|&at| instance.choices[at].position == group).collect()
    };
    let each = |(group, &copies): (usize, &f64)| vec![menu(group); copies as usize];
    instance.copies.iter().enumerate().flat_map(each).collect()
}

/// What `plan` nets by the naive tables, or −∞ if it breaks the cap.
fn net(instance: &Instance, plan: &[usize]) -> f64 {
    let mut all: Vec<_> = plan.iter().map(|&index| instance.choices[index]).collect();
    if all.iter().filter(|one| one.probability > 0.0).count() > instance.slots {
        return f64::NEG_INFINITY;
    }
    all.extend(instance.forced);
    let customers: Vec<Customer> =
        all.iter().filter(|one| one.probability > 0.0).map(|&one| one.into()).collect();
    let [chances, _] = testing::tables(&customers);
    let lost = chances
        .iter()
        .enumerate()
        .map(|(k, chance)| chance * k.saturating_sub(instance.items) as f64);
    testing::revenue_by_tables(&customers, instance.items)
        - instance.turn_away * lost.sum::<f64>()
        - cost_of(&all)
}

/// The magnitude against which the rounding error of a revenue is measured.
fn scale(instance: &Instance) -> f64 {
    let size = |one: &Candidate| {
        one.surplus(0.0).abs() + one.cost.abs() + instance.turn_away * one.probability
    };
    instance.choices.iter().chain(instance.forced).map(size).sum()
}

/// A random plan, improved by this many `sweeps`. The bounds come close only to good plans.
fn some_plan(instance: &Instance, seed: usize, sweeps: usize) -> Plan {
    let (menus, mut random) = (menus(instance), generator(12, seed as u64));
    let (mut slots, eager) = (instance.slots, random.random::<f64>().powi(2));
    let mut draw = |menu: &Vec<usize>| {
        let is_offer = slots > 0 && random.random_bool(eager);
        slots -= usize::from(is_offer);
        if is_offer { *menu[1..].choose(&mut random).unwrap() } else { menu[0] }
    };
    let mut plan: Plan = menus.iter().map(&mut draw).collect();
    for (customer, menu) in menus.iter().enumerate().cycle().take(sweeps * menus.len()) {
        let mut with = |choice: usize| {
            plan[customer] = choice;
            (net(instance, &plan), choice)
        };
        let best = menu.iter().map(|&choice| with(choice)).max_by(|a, b| a.0.total_cmp(&b.0));
        plan[customer] = best.unwrap().1;
    }
    plan
}

/// The places among the open choices of those that `plan` takes, unless it is not in `node`.
fn places(node: &Node, plan: &[usize]) -> Option<Vec<usize>> {
    let (choices, offers) = (&node.instance.choices, node.offers().collect::<Vec<_>>());
    let mut places = Vec::new();
    for &index in plan {
        if node.open.iter().any(|open| open.group() == choices[index].position) {
            places.push(node.open.iter().position(|open| open.index() == index)?);
        } else if choices[index].probability > 0.0 && !offers.contains(&index) {
            return None;
        }
    }
    let holds = |(sum, [least, most]): (f64, [f64; 2])| (least..=most).contains(&sum);
    let is_inside = sums(node, &places).into_iter().zip(node.cell).all(holds);
    (is_inside && offers.iter().all(|offer| plan.contains(offer))).then_some(places)
}

fn sums(node: &Node, places: &[usize]) -> Sums {
    let terms = |place: &usize| terms(node.at(node.open[*place]).probability);
    std::array::from_fn(|axis| {
        crate::model::sum::total(places.iter().map(|place| terms(place)[axis]))
    })
}

#[test]
fn no_bound_or_fixing_loses_a_plan_that_beats_the_target() {
    let (mut tight, mut all) = ([0; 2], 0);
    let mut test = |seed: usize, instance: &Instance| {
        let (plan, mut random) = (some_plan(instance, seed, seed % 2), generator(13, seed as u64));
        let (revenue, budget) = (net(instance, &plan), &mut Budget::new(0.0, None));
        let least = revenue - 1e-14 * scale(instance);
        let target = least - revenue.abs() * [1e-13, 1e-13, 1e-3, 0.1][seed / 2 % 4] - 1e-300;
        let mut node = Node::whole(instance, f64::INFINITY);
        for _ in 0..14 {
            node.narrow().expect("the plan is left");
            if node.open.is_empty() {
                return;
            }
            let taken = places(&node, &plan).expect("the plan is left");
            let (moves, radii) = (Moves::new(&node, target).unwrap(), [scale(instance); AXES]);
            let tolerance = revenue.abs() * [0.0, 1e-6, 1e-2][seed / 8 % 3];
            let fine = Fine::new(&node, &Fit::new(&moves), tolerance, budget).plane;
            let coarse = coarse::plane(
                &node,
                &moves,
                [scale(instance) * [1.0, 1.0, 1e17][seed / 11 % 3]; 3],
                target,
                budget,
            );
            for (plane, tight) in [fine, coarse].into_iter().zip(&mut tight) {
                let found = Relaxation::new(&node, &moves, plane, radii, target, budget).unwrap();
                let bound =
                    found.bound - taken.iter().map(|&place| found.losses[place]).sum::<f64>();
                assert!(bound >= least, "{bound} < {revenue} with seed {seed}");
                *tight += usize::from(bound - revenue < 1e-3 * revenue.abs());
            }
            all += 1;

            // Go on as the search would, but into the side that holds the plan.
            node.bound = node.bound.min(revenue + scale(instance));
            let bounds = NodeBounds::new(&mut node, target, budget).expect("the plan is left");
            let chosen = Split::choose(&node, &bounds, bounds.relaxations[0].bound - target);
            let axis = random.random_range(0..AXES);
            let near =
                sums(&node, &taken)[axis] * (1.0 + random.random_range(-1.0_f64..1.0).powi(9));
            let close = Split::Sum(axis, if is_whole(axis) { near.floor() } else { near });
            let split =
                chosen.filter(|_| !seed.is_multiple_of(3) && random.random()).unwrap_or(close);
            bounds.fix(&mut node, target, budget).expect("the plan is left");
            if matches!(split, Split::From(_))
                || places(&node, &plan).is_some_and(|left| left.len() == taken.len())
            {
                node = split
                    .apply(node)
                    .find(|side| places(side, &plan).is_some())
                    .expect("one side holds it");
            }
        }
    };
    on_every_path(|| {
        for_instances(30, 10, |seed, instance| {
            let goal = Goal {
                revenue: f64::MIN,
                bound: f64::MAX,
                good_enough: &|revenue| revenue,
                few: 1,
                overvalues: false,
                work_alone: 5_000,
            };
            let found = run(instance, goal, &mut Budget::of_work(0.0, 1_000_000));
            assert!(
                found.bound
                    >= net(instance, &some_plan(instance, seed, 1)) - 1e-14 * scale(instance)
            );
        })
    });
    for_instances(900, 10, &mut test);
    for_instances(150, 60, &mut test);
    assert!(
        tight.iter().all(|&count| count > all / 50),
        "only {tight:?} of {all} planes are close"
    );
}

#[test]
fn the_search_finds_the_optimum_without_enumeration_and_is_honest_when_cut_short() {
    for_instances(400, 7, |seed, instance| {
        let menus = menus(instance);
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
        let optimum = plans.iter().map(|plan| net(instance, plan)).fold(f64::MIN, f64::max);
        let (scale, revenue) = (scale(instance), net(instance, &plans[0]));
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
            let found = run(instance, goal, &mut Budget::of_work(0.0, work));
            assert!(found.bound >= optimum - 1e-14 * scale, "seed {seed}");
            if work > 500_000 && menus.len() == instance.copies.len() {
                assert!(found.bound <= optimum + 1e-9 * scale, "seed {seed}");
                let mut plan = plans[0].clone();
                found
                    .offers
                    .iter()
                    .flatten()
                    .for_each(|&offer| plan[instance.choices[offer].position] = offer);
                assert!(net(instance, &plan) >= optimum - 1e-9 * scale, "seed {seed}");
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

/// The list is long enough for several batches of comparisons.
#[test]
fn an_offer_always_has_room_beside_all_who_dominate_it_and_seldom_in_a_quarter_of_that() {
    let mut random = generator(14, 0);
    let traits: Vec<[f64; 3]> =
        (0..3000).map(|_| [0.1 + random.random::<f64>(), random.random(), 0.0]).collect();
    let probabilities: Vec<f64> = traits.iter().map(|_| random.random()).collect();
    let order = Dominance::new(traits, &probabilities, f64::MAX, &mut Budget::new(0.0, None));
    let mut ruled_out = 0;
    for group in (0..probabilities.len()).step_by(7) {
        let stronger: Vec<_> = (0..=group).filter(|&other| order.holds(other, group)).collect();
        let sum =
            |axis: usize| stronger.iter().map(|&other| terms(probabilities[other])[axis]).sum();
        let sums: Sums = std::array::from_fn(sum);
        assert!(order.has_room(group, sums));
        ruled_out += usize::from(!order.has_room(group, sums.map(|sum| sum / 4.0)));
    }
    assert!(ruled_out > 400, "{ruled_out}");
}
