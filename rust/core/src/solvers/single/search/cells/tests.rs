//! The Fourier bound alone against enumeration, and then the search with enumeration turned off.

use rand::RngExt;

use super::fourier::Plane;
use super::part::terms;
use super::*;
use crate::evaluate::generator;
use crate::model::{OneOrEach, Sale};
use crate::solvers::single::tests::{Case, budget};
use crate::solvers::single::{Method, solve};
use crate::testing;

/// The sums of `set`, as a cell limits them.
fn sums(set: &[Candidate]) -> [f64; 3] {
    [0, 1, 2].map(|axis| set.iter().map(|one| terms(one)[axis]).sum())
}

#[test]
fn no_set_in_a_cell_is_above_its_plane_or_its_reduced_bound() {
    let mut tight = 0;
    for (seed, case) in Case::turning_away(1500, 40).enumerate() {
        let (mut problem, mut random) = (Problem::new(case.sale()), generator(2, seed as u64));
        let ranked = problem.ranking.top(usize::MAX).to_vec();
        let mut part = Part::new(&problem, ranked.clone(), [[0.0; 2]; 3], f64::INFINITY);
        let odds = 7.0 / ranked.len().max(7) as f64;
        let fates: Vec<_> =
            ranked.iter().map(|_| (!random.random_bool(odds)).then(|| random.random())).collect();
        part.settle(|index, _| fates[index]);
        let (free, members) = (part.free.clone(), part.chosen().collect::<Vec<_>>());
        if !(1..=10).contains(&free.len()) {
            continue;
        }
        // Cells of every width, around one set.
        let inside = sums(&testing::subset(&free, random.random::<u32>() as usize));
        let width = [1e-9, 0.01, 0.1, 0.5, 3.0][seed / 11 % 5];
        part.cell = inside.map(|sum| {
            [-1.0, 1.0].map(|side| (sum + side * width * random.random::<f64>()).max(0.0))
        });
        part.cell[COUNT] = [0.0, free.len() as f64];
        let tolerance = case.scale() * [0.0, 1e-6, 1e-2][seed % 3];
        let plane = Plane::new(&problem, &part, tolerance, &mut budget());
        let found = Relaxation::new(&problem, &part, 0.0, tolerance, &mut budget()).unwrap();
        for set in 0..1 << free.len() {
            let joiners = testing::subset(&free, set);
            if sums(&joiners)
                .iter()
                .zip(part.cell)
                .all(|(sum, [least, most])| (least..=most).contains(sum))
            {
                let revenue = problem.revenue(&[&members[..], &joiners].concat());
                let above = plane.constant + testing::subset(&plane.gains, set).iter().sum::<f64>();
                assert!(above >= revenue - 1e-13 * plane.size, "{above} < {revenue} in {case:?}");
                tight += usize::from(above - revenue < 1e-3 * revenue.abs());
                let loss = |(index, gain): (usize, &f64)| {
                    if set >> index & 1 == 1 { -gain } else { *gain }.max(0.0)
                };
                let lost: f64 = found.reduced_gains.iter().enumerate().map(loss).sum();
                assert!(
                    found.bound - lost >= revenue,
                    "{} - {lost} < {revenue} in {case:?}",
                    found.bound
                );
            }
        }
    }
    assert!(tight > 100, "only {tight} planes are close");
}

#[test]
fn chains_add_up_the_losses_of_those_whom_dominance_takes_along() {
    for case in testing::sales(100, 60).map(Case::plain) {
        let ranked = Problem::new(case.sale()).ranking.top(usize::MAX).to_vec();
        let gains: Vec<_> = (0..ranked.len()).map(|rank| (rank * rank % 11) as f64 - 5.0).collect();
        for (rank, losses) in chains::losses(&ranked, &gains, 0.0).into_iter().enumerate() {
            let below =
                (rank..ranked.len()).filter(|&other| ranked[rank].dominates(&ranked[other], 0.0));
            let above = (0..=rank).filter(|&other| ranked[other].dominates(&ranked[rank], 0.0));
            let without: f64 = below.map(|other| gains[other].max(0.0)).sum();
            assert_eq!(losses, [without, above.map(|other| (-gains[other]).max(0.0)).sum()]);
        }
    }
}

#[test]
fn the_search_finds_the_optimum_from_nobody_and_is_honest_when_cut_short() {
    for (seed, case) in Case::turning_away(600, 18).enumerate() {
        let optimum = case.solve(Method::Exhaustive, &mut budget()).verdict.revenue;
        let mut problem = Problem::new(case.sale());
        for work in [100_000, 1_000_000, u64::MAX] {
            if !problem.is_settled() {
                let mut answer = Answer { chosen: Vec::new(), bound: problem.most_gross };
                run(&mut problem, &mut answer, [0, 3][seed % 2], &mut Budget::of_work(1e-9, work));
                assert!(answer.bound >= optimum - 1e-15 * case.scale(), "{case:?}");
                let shortfall = answer.bound - problem.revenue(&answer.chosen);
                assert!(work < u64::MAX || shortfall <= 1e-9 * case.scale(), "{case:?}");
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
                true => run(&mut problem, &mut answer, 13, budget),
                false => {
                    super::super::run(&mut problem, None, &mut answer, Default::default(), budget)
                }
            }
            (problem.revenue(&answer.chosen), answer.bound)
        });
        assert!(by_cells.1 >= by_rank.0 && by_rank.1 >= by_cells.0, "{sale:?}");
    }
}
