//! The search by [`cells`], for a sale in which each candidate gets the offer or does not.

use super::by_rank::Tuning;
use super::by_rank::root::{self, Root};
use super::problem::{Answer, Problem};
use crate::bounds::cells::{self, Dominance, Goal, Instance};
use crate::model::ranking::{self, Candidate, pick};
use crate::run::{Budget, parallel};

/// Enumerating the subsets of this many candidates takes about as long as one bound.
const MOST_ENUMERATED: usize = 10;

/// Improves the plan and the bound of `answer`.
pub fn run(problem: &mut Problem, answer: &mut Answer, tuning: Tuning, budget: &mut Budget) {
    let revenue = problem.revenue(&answer.chosen);
    let Some(Root { mut free, slots, .. }) = Root::from_nobody(problem, revenue, budget) else {
        return;
    };
    let mass = [least_mass(problem, &free, revenue), root::most_mass(problem, revenue)];
    let dominance = Some(dominance(problem, &mut free, budget));
    let choices = |(position, one): (usize, &Candidate)| {
        [Candidate { position, ..Candidate::default() }, Candidate { position, ..*one }]
    };
    let instance = Instance {
        items: problem.items,
        turn_away: problem.turn_away,
        forced: &problem.forced,
        choices: free.iter().enumerate().flat_map(choices).collect(),
        copies: vec![1.0; free.len()],
        slots,
        mass,
        dominance,
    };
    // The proved bound often ends up exactly at the tolerance. So that is set tighter than the
    // caller needs, or rounding could leave the gap open.
    let gap = budget.gap() / 2.0;
    let good_enough = &|revenue| problem.good_enough(revenue, gap);
    let goal = Goal {
        revenue,
        bound: answer.bound,
        good_enough,
        few: 1 << tuning.enumerate.min(MOST_ENUMERATED),
        overvalues: false,
        work_alone: tuning.work_alone,
    };
    let found = cells::run(&instance, goal, budget);
    answer.bound = found.bound;
    if let Some(offers) = found.offers {
        let mut chosen: Vec<_> =
            offers.iter().map(|&offer| free[instance.choices[offer].position]).collect();
        ranking::sort(&mut chosen);
        ranking::sort(&mut free);
        let index = |one: &Candidate| free.partition_point(|other| other.rank(one).is_lt());
        answer.chosen = pick(&free, chosen.iter().map(index));
    }
}

/// The dominance relation among the `free` candidates. Where costs differ, this also sorts them by
/// their rank in the original sale.
fn dominance(problem: &Problem, free: &mut [Candidate], budget: &mut Budget) -> Dominance {
    let (sale, rules) = (&problem.original, problem.original.rules);
    if rules.offer_cost.shared().is_some() && rules.turn_away_cost.shared().is_some() {
        return Dominance::simple(free.iter().map(|one| one.surplus(problem.lowest_price())));
    }
    let original = |one: &Candidate| Candidate::at(sale, one.position);
    parallel::sort_by(free, &|a, b| original(a).rank(&original(b)));
    let floor = problem.forced.iter().map(|one| original(one).value).fold(0.0, f64::min);
    let traits = |one: Candidate| {
        let (surplus, turn_away) = (one.surplus(floor), rules.turn_away_cost.at(one.position));
        [surplus, -one.cost / surplus, -turn_away / (one.value - floor)]
    };
    let probabilities: Vec<_> = free.iter().map(|one| one.probability).collect();
    // Overbooking by more than this seldom pays.
    let ample = 2.0 * problem.items as f64 + 12.0;
    Dominance::new(free.iter().map(original).map(traits).collect(), &probabilities, ample, budget)
}

/// The least total probability with which joiners from `ranked` could make up `revenue`.
fn least_mass(problem: &Problem, ranked: &[Candidate], revenue: f64) -> f64 {
    let forced: f64 = problem.forced.iter().map(|one| one.surplus(0.0).max(0.0)).sum();
    let rounding = problem.allowance(revenue, problem.base_cost + forced, 1 << 20);
    let (mut needed, mut mass) = (revenue + problem.base_cost - forced - rounding, 0.0);
    for one in ranked.iter().take_while(|one| one.value > 0.0) {
        if needed <= one.surplus(0.0) {
            return mass + needed.max(0.0) / one.value;
        }
        (needed, mass) = (needed - one.surplus(0.0), mass + one.probability);
    }
    0.0
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::evaluate::generator;
    use crate::model::{OneOrEach, Sale};
    use crate::plain::first_come::tests::{Case, budget};
    use crate::plain::first_come::{Method, Plan, by_rank, own_costs, solve};
    use crate::testing;

    /// Enumerates at most `few` candidates, and runs in parallel almost from the start.
    fn tuning(few: usize) -> Tuning {
        Tuning { enumerate: few, work_alone: 5_000, ..Tuning::default() }
    }

    #[test]
    fn the_search_finds_the_optimum_from_nobody_and_is_honest_when_cut_short() {
        for (seed, case) in Case::turning_away(600, 18).chain(Case::both(300, 18)).enumerate() {
            let optimum = case.solve(Method::Exhaustive, &mut budget()).verdict.revenue;
            let mut problem = Problem::new(case.sale());
            for work in [100_000, 1_000_000, 200_000_000] {
                if !problem.is_trivial() {
                    let mut answer = Answer { chosen: Vec::new(), bound: problem.gross_bound() };
                    run(
                        &mut problem,
                        &mut answer,
                        tuning([0, 3][seed % 2]),
                        &mut Budget::of_work(1e-9, work),
                    );
                    assert!(answer.bound >= optimum - 1e-15 * case.scale(), "{case:?}");
                    let shortfall = answer.bound - problem.revenue(&answer.chosen);
                    let is_cut_short = work <= 1_000_000 || problem.turn_away == 0.0;
                    assert!(is_cut_short || shortfall <= 1e-9 * case.scale(), "{case:?}");
                }
            }
        }
    }

    /// Sales too large to enumerate are where the two searches differ most.
    #[test]
    fn larger_sales_get_the_same_answer_from_both_searches() {
        for (seed, (customers, items)) in testing::sales(120, 150).enumerate() {
            let [values, probabilities] = testing::columns(&customers);
            let mut sale = Sale::new(&values, &probabilities, items * (1 + values.len() / 40));
            let plain = solve(sale, Method::Threshold, &mut budget()).unwrap().verdict.revenue;
            sale.rules.turn_away_cost =
                OneOrEach::One(plain / sale.items as f64 * [0.05, 0.5, 5.0][seed % 3]);
            let mut problem = Problem::new(sale);
            let [by_cells, by_rank] = [true, false].map(|by_cells| {
                let mut answer = Answer { chosen: Vec::new(), bound: problem.most_gross };
                let budget = &mut Budget::of_work(1e-9, 30_000_000);
                match by_cells {
                    true => run(&mut problem, &mut answer, tuning(13), budget),
                    false => {
                        by_rank::run(&mut problem, None, &mut answer, Default::default(), budget)
                    }
                }
                (problem.revenue(&answer.chosen), answer.bound)
            });
            assert!(by_cells.1 >= by_rank.0 && by_rank.1 >= by_cells.0, "{sale:?}");
        }
    }

    /// Each customer has their own costs here, so that dominance has all its traits.
    #[test]
    fn own_costs_keep_the_optimum_of_the_original_sale() {
        for (seed, case) in Case::both(500, 14).enumerate() {
            let (mut sale, mut random) = (case.sale(), generator(3, seed as u64));
            let scale = case.scale() / sale.values.len() as f64 * [0.1, 1.0, 10.0][seed % 3];
            let draw = |_| scale * (4.0 * random.random::<f64>()).floor();
            let costs: Vec<_> = (0..sale.values.len()).map(draw).collect();
            sale.rules.turn_away_cost = OneOrEach::Each(&costs);
            let optimum = solve(sale, Method::Exhaustive, &mut budget()).unwrap().verdict.revenue;
            let size = case.scale() + costs.iter().sum::<f64>();
            let by_cells_alone = |problem: &mut Problem, budget: &mut Budget| {
                let mut answer = problem.trivial_answer();
                if !problem.is_trivial() {
                    answer.bound = problem.gross_bound();
                    run(problem, &mut answer, tuning(0), budget);
                }
                assert!(answer.bound >= optimum - 1e-14 * size, "{sale:?}");
                assert!(problem.revenue(&answer.chosen) >= optimum - 1e-9 * size, "{sale:?}");
                Ok::<_, ()>(Plan::new(problem, answer, false, budget))
            };
            own_costs::solve(sale, Method::Swap, &mut budget(), by_cells_alone).unwrap();
        }
    }
}
