//! Blocks under a cap or a cost, where the value order may be a poor one to cut.
//!
//! A cap or a cost of offers favours likely customers, and so does a cost of turning away. So for
//! each number of rounds a few orders are cut coarsely, and the best of them finely:
//!
//! - by [discounted](super::ceiling) value, with no charge and with the one that prices the cap;
//! - the plan of one round, then the plan for those who are left, and so on;
//! - the same customers, by discounted value.

use rustc_hash::FxHashSet;

use super::blocks::Blocks;
use super::ceiling::{charge_and_ceiling, discounted};
use super::incumbent::{Incumbent, LISTED};
use super::one_by_one::OneByOne;
use super::programmes::{IMPROVEMENT, PROGRAMME, allot, finish, solve_blocks, stages};
use super::wave::Terms;
use crate::model::ranking::Candidate;
use crate::model::{Rules, Sale};
use crate::run::Budget;
use crate::solvers::single;

/// The work for each plan of one round and each coarse programme, and for each fine one. All the
/// stages together then take about as long as without rules.
const COARSE: u64 = IMPROVEMENT / 5;
const FINE: u64 = PROGRAMME / LISTED as u64;
/// The plans of one round only suggest an order, so they stop at this gap.
const ROUGHLY: f64 = 1e-4;

/// The candidates of `sale` as `one_by_one` has them in order, but with their own values.
pub fn order_of(sale: &Sale, one_by_one: &OneByOne) -> Vec<Candidate> {
    let all = one_by_one.entries.iter().chain(&one_by_one.behind);
    all.map(|one| Candidate::at(sale, one.position)).collect()
}

/// Plans each stage of `rounds`. `by_value` has the candidates by discounted value.
pub fn cut_into_blocks(
    sale: Sale,
    by_value: &[Candidate],
    rounds: usize,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let terms = Terms::of(&sale);
    let mut waves = Waves::new(sale);
    for stage in stages(rounds) {
        // Under a time limit, each stage that is left has an equal share.
        let share = 1.0 / (1 + rounds.min(LISTED + 1).saturating_sub(stage)) as f64;
        allot(budget, u64::MAX / 2, share, |budget| {
            if stage > 2 && stage < rounds && budget.is_spent() {
                return;
            }
            let (charge, _) =
                allot(budget, IMPROVEMENT, 0.1, |loan| charge_and_ceiling(sale, stage, loan));
            let charged =
                if charge > 0.0 { order_of(&sale, &discounted(sale, charge)) } else { Vec::new() };
            let mut planned = waves.first(stage.min(LISTED), budget).to_vec();
            let mut orders = vec![planned.clone(), charged];
            let discounted = |one: &Candidate| one.value - one.cost / one.probability;
            planned.sort_by(|a, b| discounted(b).total_cmp(&discounted(a)));
            orders.extend([planned, by_value.to_vec()]);

            let everyone = distinct(orders.iter().flatten());
            let tried = orders.iter().filter(|order| !order.is_empty()).filter_map(|order| {
                let order = distinct(order.iter().chain(by_value));
                let length = order.len().min(terms.cap.saturating_mul(stage));
                let one_by_one = OneByOne::along(&order[..length], sale.items, terms);
                let blocks = allot(budget, u64::MAX / 2, 0.05, |loan| {
                    best_blocks(&one_by_one, stage, COARSE, loan)
                })?;
                Some((one_by_one, blocks))
            });
            let revenue = |blocks: &Blocks| blocks.revenue(stage);
            let Some((mut one_by_one, coarse)) =
                tried.max_by(|a, b| revenue(&a.1).total_cmp(&revenue(&b.1)))
            else {
                return;
            };
            let fine = allot(budget, u64::MAX / 2, 0.5, |loan| {
                best_blocks(&one_by_one, stage, FINE, loan)
            });
            let blocks = fine.filter(|fine| revenue(fine) > revenue(&coarse)).unwrap_or(coarse);
            one_by_one.behind = distinct(one_by_one.entries.iter().chain(&everyone))
                .split_off(one_by_one.entries.len());
            finish(&one_by_one, &blocks, [stage; 2], best.bound, best, budget);
        });
        budget.report(best.revenue, best.bound);
    }
}

fn best_blocks(
    one_by_one: &OneByOne,
    rounds: usize,
    work: u64,
    budget: &mut Budget,
) -> Option<Blocks> {
    let solved = solve_blocks(one_by_one, rounds, work, budget, |_, _| false);
    solved.into_iter().max_by(|a, b| a.revenue(rounds).total_cmp(&b.revenue(rounds)))
}

/// `candidates`, without any who came before.
fn distinct<'a>(candidates: impl Iterator<Item = &'a Candidate>) -> Vec<Candidate> {
    let mut seen = FxHashSet::default();
    candidates.filter(|one| seen.insert(one.position)).copied().collect()
}

/// Waves that are each planned as if they were the last, and had all the items.
struct Waves<'a> {
    sale: Sale<'a>,
    taken: Vec<u8>,
    members: Vec<Candidate>,
    count: usize,
}

impl<'a> Waves<'a> {
    fn new(sale: Sale<'a>) -> Self {
        let taken = (0..sale.values.len()).map(|at| u8::from(sale.rules.excludes(at))).collect();
        Self { sale, taken, members: Vec::new(), count: 0 }
    }

    /// The members of the first `count` waves, which are no fewer than were last asked for.
    fn first(&mut self, count: usize, budget: &mut Budget) -> &[Candidate] {
        for _ in self.count..count {
            let left = Sale {
                rules: Rules { exclude: Some(&self.taken), ..self.sale.rules },
                ..self.sale
            };
            let plan = allot(budget, COARSE, 0.1, |loan| {
                single::best(left, loan.at_most(ROUGHLY, COARSE))
            });
            for (position, _) in plan.offers {
                self.taken[position] = 1;
                self.members.push(Candidate::at(&self.sale, position));
            }
        }
        self.count = count;
        &self.members
    }
}
