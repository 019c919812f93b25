//! Every method against a naive twin, with and without rules.

use rand::RngExt;

use super::*;
use crate::evaluate::generator;
use crate::kernel::on_every_path;
use crate::model::{Customer, OneOrEach, Rules};
use crate::run::Verdict;
use crate::testing::{self, assert_close, assert_within};

/// A sale that owns its columns.
#[derive(Debug)]
pub struct Case {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    items: usize,
    max_offers: Option<usize>,
    costs: Vec<f64>,
    turn_away: f64,
    include: Vec<u8>,
    exclude: Vec<u8>,
}

impl Case {
    pub fn plain((customers, items): (Vec<Customer>, usize)) -> Self {
        let [values, probabilities] = testing::columns(&customers);
        let (costs, nobody) = (vec![0.0; values.len()], vec![0; values.len()]);
        Self {
            values,
            probabilities,
            items,
            max_offers: None,
            costs,
            turn_away: 0.0,
            include: nobody.clone(),
            exclude: nobody,
        }
    }

    /// The sale under a random mix of rules, with forced customers of low or negative value too.
    pub fn ruled((seed, sale): (usize, (Vec<Customer>, usize))) -> Self {
        let mut case = Self::plain(sale);
        let mut random = generator(7, seed as u64);
        let size = case.values.len();
        let top = (0..size).map(|at| case.values[at] * case.probabilities[at]).fold(0.0, f64::max);
        let scale = top * random.random::<f64>().powi(3);
        let [cap, cost, varied, include, exclude] = [(); 5].map(|()| random.random_bool(0.4));
        for at in 0..size {
            case.costs[at] = f64::from(cost) * scale * if varied { random.random() } else { 0.5 };
            case.include[at] = u8::from(include && random.random_bool(0.2));
            case.exclude[at] =
                u8::from(exclude && case.include[at] == 0 && random.random_bool(0.2));
            if case.include[at] == 1 && random.random_bool(0.5) {
                case.values[at] *= random.random_range(-1.0..1.0);
            } else if random.random_bool(0.05) {
                case.values[at] *= -0.1;
            }
        }
        let forced = case.include.iter().filter(|&&mark| mark == 1).count();
        case.max_offers = cap.then(|| forced + random.random_range(0..=size / 2));
        if random.random_bool(0.3) {
            case.turn_away = top * 10_f64.powf(random.random_range(-2.0..2.0));
        }
        case
    }

    /// The sales of [`both`](Self::both), each with a cost of turning away.
    pub fn turning_away(count: usize, most: usize) -> impl Iterator<Item = Self> {
        Self::both(count, most).enumerate().map(|(index, case)| {
            let worths = case.values.iter().zip(&case.probabilities).map(|(v, p)| (v * p).abs());
            Self {
                turn_away: worths.fold(0.0, f64::max) * [0.02, 0.3, 1.0, 4.0, 50.0][index % 5],
                ..case
            }
        })
    }

    /// Each of `count` sales twice: as it is, and under rules.
    pub fn both(count: usize, most: usize) -> impl Iterator<Item = Self> {
        testing::sales(count, most)
            .enumerate()
            .flat_map(|sale| [Self::plain(sale.1.clone()), Self::ruled(sale)])
    }

    pub fn sale(&self) -> Sale<'_> {
        let flat = self.costs.iter().all(|&cost| cost == self.costs[0]);
        let rules = Rules {
            max_offers: self.max_offers,
            offer_cost: if flat {
                OneOrEach::One(self.costs[0])
            } else {
                OneOrEach::Each(&self.costs)
            },
            turn_away_cost: OneOrEach::One(self.turn_away),
            priority: None,
            include: Some(&self.include),
            exclude: Some(&self.exclude),
        };
        Sale { rules, ..Sale::new(&self.values, &self.probabilities, self.items) }
    }

    /// The size against which a revenue's rounding is judged.
    pub fn scale(&self) -> f64 {
        (0..self.values.len())
            .map(|at| {
                (self.values[at] * self.probabilities[at]).abs()
                    + self.costs[at]
                    + self.turn_away * self.probabilities[at]
            })
            .sum()
    }

    /// Whether `verdict` is optimal, or as near as rounding allows where costs or losses cancel
    /// nearly all of the earnings.
    pub fn is_proved(&self, verdict: Verdict) -> bool {
        let cancels = self.include.contains(&1) || self.costs.iter().any(|&cost| cost > 0.0);
        verdict.optimal
            || (cancels && verdict.upper_bound - verdict.revenue <= 3e-12 * self.scale())
    }

    /// The net revenue of offering to `members`, or −∞ if that breaks a rule.
    fn net(&self, members: &[usize]) -> f64 {
        let obeys =
            |at| if members.contains(&at) { self.exclude[at] == 0 } else { self.include[at] == 0 };
        if members.len() > self.max_offers.unwrap_or(usize::MAX)
            || !(0..self.values.len()).all(obeys)
        {
            return f64::NEG_INFINITY;
        }
        let customer =
            |&at: &usize| Customer { value: self.values[at], probability: self.probabilities[at] };
        let customers: Vec<_> = members.iter().map(customer).collect();
        let chances = testing::tables(&customers)[0].clone().into_iter().enumerate();
        let turned_away: f64 =
            chances.map(|(count, chance)| chance * count.saturating_sub(self.items) as f64).sum();
        testing::revenue_by_tables(&customers, self.items)
            - self.turn_away * turned_away
            - members.iter().map(|&at| self.costs[at]).sum::<f64>()
    }

    fn optimum(&self) -> f64 {
        let everyone: Vec<_> = (0..self.values.len()).collect();
        (0..1 << everyone.len())
            .map(|set| self.net(&testing::subset(&everyone, set)))
            .fold(f64::MIN, f64::max)
    }

    /// Solves, and checks that the plan obeys the rules and earns what it says.
    pub fn solve(&self, method: Method, budget: &mut Budget) -> Plan {
        let plan = solve(self.sale(), method, budget).unwrap();
        assert_within(plan.verdict.revenue, self.net(&members(&plan)), 1e-13 * self.scale());
        plan
    }

    /// Every set one move away from `members`.
    fn neighbours(&self, members: &[usize], exchanges: bool) -> Vec<Vec<usize>> {
        let toggled = |set: &[usize], at| match set.contains(&at) {
            true => set.iter().copied().filter(|&other| other != at).collect(),
            false => [set, &[at]].concat(),
        };
        let mut sets: Vec<Vec<_>> = (0..self.values.len()).map(|at| toggled(members, at)).collect();
        for joins in (0..self.values.len()).filter(|at| exchanges && !members.contains(at)) {
            sets.extend(members.iter().map(|&leaves| toggled(&toggled(members, joins), leaves)));
        }
        sets
    }
}

fn members(plan: &Plan) -> Vec<usize> {
    plan.offers.iter().map(|offer| offer.0).collect()
}

pub fn budget() -> Budget {
    Budget::new(1e-9, None)
}

#[test]
fn exhaustive_finds_the_optimum_on_every_path() {
    for case in Case::both(120, 13) {
        let optimum = case.optimum();
        on_every_path(|| {
            let verdict = case.solve(Method::Exhaustive, &mut budget()).verdict;
            assert!(
                (verdict.revenue - optimum).abs() <= 1e-13 * case.scale(),
                "{verdict:?} for {case:?}"
            );
            assert!(case.is_proved(verdict), "{verdict:?} for {case:?}");
        });
    }
}

#[test]
fn every_bound_is_above_the_optimum() {
    for case in Case::both(1000, 14) {
        let optimum = case.solve(Method::Exhaustive, &mut budget()).verdict.revenue;
        let mut problem = Problem::new(case.sale());
        assert!(problem.is_trivial() || relaxation::bound(&mut problem) >= optimum, "{case:?}");
    }
}

#[test]
fn threshold_is_the_best_prefix() {
    for (mut customers, items) in testing::sales(200, 30).chain(testing::sales(30, 400)) {
        let items = items * (1 + customers.len() / 30);
        let plan = Case::plain((customers.clone(), items)).solve(Method::Threshold, &mut budget());
        customers.sort_by(|a, b| {
            b.value.total_cmp(&a.value).then(b.probability.total_cmp(&a.probability))
        });
        let prefixes = (1..=customers.len())
            .map(|length| testing::revenue_by_tables(&customers[..length], items));
        assert_close(plan.verdict.revenue, prefixes.fold(0.0, f64::max), 1e-11);
    }
}

#[test]
fn threshold_is_the_best_prefix_under_a_cost_of_turning_away() {
    for mut case in Case::turning_away(100, 150).step_by(2) {
        case.items *= 1 + case.values.len() / 30;
        let revenue = case.solve(Method::Threshold, &mut budget()).verdict.revenue;
        let ranked = Problem::new(case.sale()).ranking.top(usize::MAX).to_vec();
        let order: Vec<_> = ranked.iter().map(|one| one.position).collect();
        assert_close(
            revenue,
            (1..=order.len()).map(|length| case.net(&order[..length])).fold(0.0, f64::max),
            1e-11,
        );
    }
}

#[test]
fn local_search_ends_where_no_move_gains() {
    for case in Case::both(200, 24) {
        for (method, exchanges) in [(Method::InOut, false), (Method::Swap, true)] {
            let plan = case.solve(method, &mut budget());
            for set in case.neighbours(&members(&plan), exchanges) {
                assert!(
                    case.net(&set) <= plan.verdict.revenue + 1e-12 * case.scale(),
                    "{set:?} of {case:?}"
                );
            }
        }
    }
}

#[test]
fn batches_keep_the_rules_and_make_most_of_what_single_moves_can() {
    let (mut by_batches, mut by_moves) = (0.0, 0.0);
    for case in Case::both(60, 600) {
        let mut problem = Problem::new(Sale { items: 10 * case.items, ..case.sale() });
        let ranked = problem.ranking.top(usize::MAX).iter().step_by(3).copied();
        let start: Vec<_> = ranked.take(problem.slots).collect();
        let mut answer = Answer { chosen: start.clone(), bound: f64::INFINITY };
        local::improve_in_batches(&problem, &mut answer, &mut budget());
        assert!(answer.chosen.len() <= problem.slots, "{case:?}");
        assert!(answer.chosen.is_sorted_by(|a, b| a.rank(b).is_lt()), "{case:?}");
        let best = local::improve(&mut problem, &answer.chosen, Moves::Swap, 0.0, &mut budget());
        let gain = |chosen| (problem.revenue(chosen) - problem.revenue(&start)) / case.scale();
        assert!(gain(&answer.chosen) >= -1e-13, "{case:?}");
        (by_batches, by_moves) = (by_batches + gain(&answer.chosen), by_moves + gain(&best));
    }
    assert!(by_batches > 0.95 * by_moves, "{by_batches} of {by_moves}");
}
