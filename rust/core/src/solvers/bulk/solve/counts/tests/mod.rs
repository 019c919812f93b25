mod limits;

use std::sync::Arc;

use rand::RngExt;

use super::class::{Class, split};
use super::dominance::DominanceTest;
use super::form::{Form, Weights};
use super::frontier::Frontier;
use super::influence::Influence;
use super::losses::Losses;
use super::mixture::Mixture;
use super::partial::{PartialOffer, WithBonus};
use super::simplex::Simplex;
use super::table::{Table, advance, strides};
use super::*;
use crate::evaluate::generator;
use crate::model::Rules;
use crate::solvers::bulk::Rule;
use crate::solvers::bulk::evaluate::{Allowance, exact};
use crate::solvers::bulk::solve::exhaustive;
use crate::solvers::bulk::testing::{revenue_by_arrivals, sales};
use crate::testing::{assert_close, subset};

fn budget() -> Budget {
    Budget::new(1e-9, None)
}

/// Sales that suit the search. In every other pair the prices are nearly equal, so that the best
/// offer is a matter of packing, and in every third some orders pay nothing.
fn suitable(count: usize, most: usize) -> impl Iterator<Item = (Vec<Order>, Stock)> {
    let vary = |(case, (mut orders, stock)): (usize, (Vec<Order>, Stock))| {
        let mut random = generator(11, case as u64 / 2);
        for order in &mut orders {
            if case / 2 % 2 == 0 {
                order.value = order.quantity as f64 * random.random_range(1.0..1.1);
            }
            if case / 2 % 3 == 0 && random.random_bool(0.2) {
                order.value = 0.0;
            }
        }
        (orders, Stock { items: stock.items.min(12), ..stock })
    };
    let suits = |(orders, stock): &(Vec<Order>, Stock)| {
        let is_small = orders.iter().all(|order| order.quantity <= stock.items);
        is_small && class::quantities(orders, stock.items).is_some_and(|all| all.len() <= 4)
    };
    sales(count, most).enumerate().map(vary).filter(suits)
}

/// The revenue of each subset of `orders`.
fn revenues(orders: &[Order], stock: Stock) -> Vec<f64> {
    exhaustive::revenues(orders, &Rules::default(), stock, &mut budget())
}

fn highest(revenues: impl IntoIterator<Item = f64>) -> f64 {
    revenues.into_iter().fold(0.0, f64::max)
}

fn table(classes: &[Class], most: &[usize], stock: Stock) -> Table {
    let quantities: Vec<_> = classes.iter().map(|class| class.quantity).collect();
    let shape = most.iter().map(|most| most + 1).collect();
    Table::new(&quantities, shape, stock, &mut budget()).unwrap()
}

fn extended(mut partial: PartialOffer, orders: &[Order], most: usize) -> PartialOffer {
    orders.iter().for_each(|&order| partial.set_to(&partial.clone(), order, most));
    partial
}

/// The revenue, by its definition, of one partial offer with a bonus for each class.
fn earnings(table: &Table, partials: &[(PartialOffer, f64)]) -> f64 {
    let (mut counts, strides) = (vec![0; partials.len()], strides(&table.shape));
    let mut total = 0.0;
    for cell in 0..table.wins[0].len() {
        let at = |entries: &[f64], class: usize| entries.get(counts[class]).map_or(0.0, |&x| x);
        for (class, (partial, bonus)) in partials.iter().enumerate() {
            let others = (0..partials.len()).filter(|&other| other != class);
            let chance: f64 = others.map(|other| at(&partials[other].0.chances, other)).product();
            let has_room = counts[class] + 1 < table.shape[class];
            let [win, next] = [cell, cell + usize::from(has_room) * strides[class]]
                .map(|cell| f64::from(table.wins[class][cell]));
            total += chance
                * (win * at(&partial.accepted_values, class)
                    + next * bonus * at(&partial.chances, class));
        }
        advance(&mut counts, &table.shape);
    }
    total
}

#[test]
fn the_table_has_the_chance_of_being_served_over_all_orders_of_arrival() {
    for (quantities, items) in [(vec![2, 1], 3), (vec![4, 3, 1], 6), (vec![7, 5, 3, 2], 9)] {
        for rule in [Rule::Skip, Rule::Stop] {
            let (stock, shape) =
                (Stock { items, rule }, vec![7 - quantities.len(); quantities.len()]);
            let table = Table::new(&quantities, shape.clone(), stock, &mut budget()).unwrap();
            let mut counts = vec![0; shape.len()];
            for cell in 0..table.wins[0].len() {
                let is_quick = counts.iter().sum::<usize>() <= 6;
                for class in (0..shape.len()).filter(|&class| is_quick && counts[class] > 0) {
                    let copies = |at: usize| {
                        let (value, quantity) = (f64::from(at == class), quantities[at] as u64);
                        vec![Order { value, probability: 1.0, quantity }; counts[at]]
                    };
                    let orders: Vec<_> = (0..shape.len()).flat_map(copies).collect();
                    let chance = revenue_by_arrivals(&orders, stock) / counts[class] as f64;
                    assert_close(table.wins[class][cell].into(), chance, 1e-6);
                }
                advance(&mut counts, &shape);
            }
        }
    }
}

#[test]
fn the_form_gives_the_revenue_with_and_without_a_bonus() {
    for (orders, stock) in suitable(100, 7) {
        let classes = split(&orders, stock.items).unwrap();
        let table = table(&classes, &vec![7; classes.len()], stock);
        let partial = |class: &Class| extended(PartialOffer::empty(), &class.orders, 7);
        let plain: Vec<_> = classes.iter().map(|class| (partial(class), 0.0)).collect();
        let with_bonus: Vec<_> = classes.iter().map(|class| (partial(class), 0.5)).collect();
        let truths = [*revenues(&orders, stock).last().unwrap(), earnings(&table, &with_bonus)];
        let form = Form::from(table);
        let stakes = 1.0 + orders.iter().map(|order| order.value + 0.5).sum::<f64>();
        for (partials, truth) in [plain, with_bonus].iter().zip(truths) {
            let offers: Vec<_> =
                partials.iter().map(|one| Weights::new(&one.0, one.1, 7)).collect();
            let lost = truth - form.revenue(&offers, &mut budget());
            let most = 2.0 * form::CUT * classes.len() as f64 * stakes;
            assert!((-1e-5 * truth..=most).contains(&lost), "{lost} of {truth}");
        }
    }
}

#[test]
fn with_its_extra_bonus_a_mixture_dominates_a_partial_offer() {
    let (mut with_extra, mut needed) = (0, 0);
    for (case, (orders, stock)) in suitable(3000, 12).enumerate() {
        let mut random = generator(12, case as u64);
        let classes = split(&orders, stock.items).unwrap();
        // Low counts are often reached, and then later acceptances are ignored.
        let most: Vec<_> = classes.iter().map(|_| random.random_range(1..6)).collect();
        let table = table(&classes, &most, stock);
        let at = (0..classes.len()).max_by_key(|&at| classes[at].orders.len()).unwrap();
        let own = &classes[at].orders;
        let (earlier, later) = own.split_at(random.random_range(1..=own.len()));
        let top = highest(orders.iter().map(Order::worth));
        let bonuses: Vec<_> = classes.iter().map(|_| top * (case % 3) as f64).collect();
        let influence = Influence::of(at, &classes, &table, &mut budget()).unwrap();
        let mut dominance = DominanceTest::new(&influence, &bonuses);
        dominance.expect(later.first().map_or(0.0, |order| order.value));

        let mut draw = |orders: &[Order], class: usize, bonus: f64| {
            let members = subset(orders, random.random_range(0..1 << orders.len()));
            let bonus = if random.random() { bonus } else { 0.0 };
            (extended(PartialOffer::empty(), &members, most[class]), bonus, members)
        };
        let (partial, bonus, _) = draw(earlier, at, 0.1 * top);
        let part = |(partial, bonus, _)| WithBonus {
            partial: Arc::new(partial),
            bonus,
            deficit: 0.0,
            pinned: false,
        };
        let mut parts: Vec<_> = (0..4).map(|_| part(draw(earlier, at, 0.1 * top))).collect();
        parts.sort_by(|a, b| a.partial.mean.total_cmp(&b.partial.mean));
        let mixture = Mixture::like(
            &partial,
            &parts,
            [top, f64::INFINITY],
            &mut Simplex::default(),
            &mut budget(),
        );
        let extra_bonus = dominance.extra_bonus(&partial, bonus, mixture, &parts, &mut budget());
        assert!(extra_bonus.is_finite());

        let mut is_needed = false;
        for _ in 0..40 {
            let offer = |(class, one): (usize, &Class)| {
                let (partial, bonus, _) = draw(&one.orders, class, bonuses[class]);
                (partial, bonus)
            };
            let others: Vec<_> = classes.iter().enumerate().map(offer).collect();
            let (.., rest) = draw(later, at, 0.0);
            let earns = |partial: &PartialOffer, bonus: f64| {
                let mut all = others.clone();
                all[at] = (extended(partial.clone(), &rest, most[at]), bonus);
                earnings(&table, &all)
            };
            let mixed = |extra_bonus| {
                mixture.mean(|at| earns(&parts[at].partial, parts[at].bonus + extra_bonus))
            };
            let least = earns(&partial, bonus) - 1e-9 * (1.0 + top);
            assert!(mixed(extra_bonus) >= least, "case {case}");
            is_needed |= mixed(extra_bonus / 2.0) < least;
        }
        let mut frontier = Frontier::new(parts, &mut dominance, 0.0);
        let fit = frontier.fit(&partial, bonus, &mut budget());
        frontier.dominate(&partial, bonus, fit, &mut budget());
        let Frontier { entries, dominance, .. } = frontier;
        assert!(
            dominance.extra_bonus(&partial, bonus, fit.mixture, &entries, &mut budget())
                <= 1e-9 * top
        );
        with_extra += usize::from(extra_bonus > 0.0);
        needed += usize::from(is_needed);
    }
    assert!(with_extra > 1000 && needed > with_extra / 5, "{needed} of {with_extra}");
}

/// Resolutions from the usual one to one that keeps hardly any partial offer.
const RESOLUTIONS: [Resolution; 3] = [
    Resolution::FIRST,
    Resolution { tolerance: 0.01, doubling: 2.0, spacing: 1.0 },
    Resolution { tolerance: 1.0, doubling: 1.0, spacing: 100.0 },
];

#[test]
fn some_entry_of_a_frontier_earns_as_much_as_any_offer_to_its_class() {
    for (case, (orders, stock)) in suitable(800, 14).enumerate() {
        let (mut random, top) =
            (generator(15, case as u64), highest(orders.iter().map(Order::worth)));
        let scaled = |order: &Order| Order { value: order.value / top, ..*order };
        let classes = split(&orders.iter().map(scaled).collect::<Vec<_>>(), stock.items).unwrap();
        let at = (0..classes.len()).max_by_key(|&at| classes[at].orders.len()).unwrap();
        let own = &classes[at];
        if top == 0.0 || own.orders.len() > 8 || classes.len() > 3 {
            continue;
        }
        let mut most: Vec<_> = classes[1..].iter().map(|_| random.random_range(1..5)).collect();
        most.push(form::BLOCK - 1);
        let (form, table) = (table(&classes, &most, stock).into(), table(&classes, &most, stock));
        let losses = Losses::estimate(&classes, &most, &form, &mut budget()).unwrap();
        let influence = Influence::of(at, &classes, &table, &mut budget()).unwrap();
        let offer = |at: usize, set| {
            extended(PartialOffer::empty(), &subset(&classes[at].orders, set), most[at])
        };
        let bonus = (case % 3) as f64;
        for resolution in RESOLUTIONS {
            let dominance = &mut DominanceTest::new(&influence, &vec![bonus; classes.len()]);
            let grown =
                grow::grow((own, most[at]), resolution, &losses[at], dominance, &mut budget())
                    .unwrap();
            for _ in 0..4 {
                let mut all: Vec<_> = (0..classes.len())
                    .map(|at| (offer(at, random.random::<u16>().into()), bonus))
                    .collect();
                let mut earns = |partial: PartialOffer, bonus: f64| {
                    all[at] = (partial, bonus);
                    earnings(&table, &all)
                };
                let best =
                    highest((0..1 << own.orders.len()).map(|set| earns(offer(at, set), 0.0)));
                assert!(
                    grown.iter().any(|one| earns((*one.partial).clone(), one.bonus) >= best - 1e-9)
                );
            }
        }
    }
}

/// Checks the bounds at every resolution against the `best` revenue, when less is known. Returns
/// the lowest bound.
fn check_bounds(orders: &[Order], stock: Stock, best: f64) -> f64 {
    let mut finest = f64::INFINITY;
    for known in [0.2 * best, 0.99 * best] {
        let proof = Proof::new(orders, stock, (known, 3.0 * best), &mut budget()).unwrap();
        for resolution in RESOLUTIONS {
            let frontiers = proof.grow(resolution, known, &mut budget()).unwrap();
            let search = |budget: &mut Budget| {
                proof.search(&frontiers, Precision::fine(resolution), known, budget)
            };
            let mut whole = budget();
            let RoundResult { bound, offer, .. } = search(&mut whole).unwrap();
            assert!(bound >= best, "{bound} against {best}: {stock:?} {orders:?}");
            finest = finest.min(bound);
            if let Some((revenue, places)) = offer {
                let offered: Vec<_> = places.iter().map(|&place| orders[place]).collect();
                let truth = exact(&offered, stock, &mut Allowance(usize::MAX)).unwrap();
                assert!(revenue <= truth * (1.0 + 1e-5));
            }
            for tenths in 1..10 {
                let mut cut = Budget::of_work(1e-9, whole.spent() * tenths / 10);
                assert!(search(&mut cut).is_none_or(|cut| cut.bound >= best));
            }
        }
    }
    finest
}

#[test]
fn the_bound_holds_at_any_resolution_and_when_cut_short_and_is_tight() {
    let mut gaps = Vec::new();
    for (orders, stock) in suitable(200, exhaustive::MOST) {
        let best = highest(revenues(&orders, stock));
        if best > 0.0 {
            gaps.push(shortfall(best, check_bounds(&orders, stock, best)));
        }
    }
    let (cases, worst) = (gaps.len(), highest(gaps));
    assert!(cases > 100 && worst < 0.01, "{worst} in {cases}");
}

/// With so many copies, large masses are ruled out and the highest counts are not counted.
#[test]
fn the_bound_holds_for_many_copies_of_a_few_orders() {
    const COPIES: usize = 14;
    for case in 0..12 {
        let mut random = generator(13, case);
        let kinds = [[1, 1, 2], [2, 3, 3], [1, 3, 1]][case as usize % 3].map(|quantity| {
            let value = quantity as f64 * random.random_range(1.0..3.0);
            Order { value, probability: random.random_range(0.02..0.4), quantity }
        });
        let stock =
            Stock { items: 3 + case / 4, rule: [Rule::Skip, Rule::Stop][case as usize % 2] };
        let copies = |counts: &[usize]| -> Vec<_> {
            kinds.iter().zip(counts).flat_map(|(&kind, &count)| vec![kind; count]).collect()
        };
        let mut counts = [0; 3];
        let best = highest((0..(COPIES + 1).pow(3)).map(|_| {
            advance(&mut counts, &[COPIES + 1; 3]);
            exact(&copies(&counts), stock, &mut Allowance(usize::MAX)).unwrap()
        }));
        assert!(check_bounds(&copies(&[COPIES; 3]), stock, best) < 1.005 * best);
    }
}
