//! Branch and bound for the best combination of one offer from each class.
//!
//! The classes are closed one after another. At each node, a few *coarse offers* of the open
//! classes are scored in every combination. Each offer earns no more than a mixture of coarse ones,
//! which gives the bounds for pruning.

use super::forecast::CostForecast;
use super::form::{Form, Weights, higher, highest, profiles};
use super::mixture::Mixture;
use super::simplex::ROWS;
use crate::run::{Budget, work};

/// The most branches that are explored in parallel in one epoch. The first epochs have fewer, since
/// they raise the pruning threshold most.
const MOST_WORKERS: usize = 8;

/// What may be chosen for one class.
pub struct ClassOffers {
    pub offers: Vec<Weights>,
    pub coarse_offers: Vec<Weights>,
    /// For each offer, a mixture of coarse offers that earns as much.
    pub mixtures: Vec<Mixture>,
}

/// What a search has found.
pub struct Found {
    /// No combination earns more.
    pub bound: f64,
    /// The best of those that were tried.
    pub choices: Option<Vec<usize>>,
}

/// Searches `all_offers`, which belong to the classes of `form`. A bound below `threshold` is of no
/// use, so such branches are pruned.
pub fn search(
    form: &Form,
    all_offers: &[ClassOffers],
    threshold: f64,
    budget: &mut Budget,
) -> Option<Found> {
    let found = Found { bound: threshold.max(0.0), choices: None };
    let mut search = CombinationSearch { found, best: 0.0, path: Vec::new(), budget };
    let open: Vec<_> = all_offers
        .iter()
        .map(|class_offers| Open::new(class_offers, (0..class_offers.offers.len()).collect()))
        .collect();
    search.explore(form, &open)?;
    Some(search.found)
}

/// A class that is still open.
struct Open<'a> {
    class_offers: &'a ClassOffers,
    /// The offers that could still beat the bound, and the coarse offers in their mixtures, in
    /// order.
    live: Vec<usize>,
    coarse_offers: Vec<usize>,
}

impl<'a> Open<'a> {
    fn new(class_offers: &'a ClassOffers, live: Vec<usize>) -> Self {
        let mut is_used = vec![false; class_offers.coarse_offers.len()];
        live.iter()
            .flat_map(|&at| class_offers.mixtures[at].parts())
            .for_each(|(coarse, _)| is_used[coarse] = true);
        Self {
            class_offers,
            live,
            coarse_offers: (0..is_used.len()).filter(|&coarse| is_used[coarse]).collect(),
        }
    }

    fn offers(&self) -> Vec<&'a Weights> {
        self.live.iter().map(|&at| &self.class_offers.offers[at]).collect()
    }

    fn coarse_offers(&self) -> Vec<&'a Weights> {
        self.coarse_offers.iter().map(|&at| &self.class_offers.coarse_offers[at]).collect()
    }

    /// The class with only those offers whose bound exceeds `threshold`. The `profile` has the most
    /// that each coarse offer can earn.
    fn prune(&self, profile: &[f32], threshold: f64) -> Self {
        let mut values = vec![0.0; self.class_offers.coarse_offers.len()];
        self.coarse_offers
            .iter()
            .zip(profile)
            .for_each(|(&coarse, &value)| values[coarse] = value.into());
        let passes =
            |&at: &usize| self.class_offers.mixtures[at].mean(|coarse| values[coarse]) > threshold;
        Self::new(self.class_offers, self.live.iter().copied().filter(passes).collect())
    }

    /// What the mixture for an `offer` earns, given a row of revenues in `rows` for each coarse
    /// offer.
    fn mix(&self, offer: usize, rows: &[f32], budget: &mut Budget) -> Vec<f32> {
        let mut sums = vec![0.0; rows.len() / self.coarse_offers.len()];
        budget.spend(work::bulk::sum_rows(sums.len(), ROWS));
        for (coarse, share) in self.class_offers.mixtures[offer].parts() {
            let row =
                &rows[self.coarse_offers.partition_point(|&other| other < coarse) * sums.len()..];
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += share as f32 * value);
        }
        sums
    }
}

/// Three or more open classes, and what each combination of their coarse offers earns.
struct Node<'a> {
    form: &'a Form,
    first: &'a Open<'a>,
    rest: &'a [Open<'a>],
    rows: Vec<f32>,
}

struct CombinationSearch<'a> {
    found: Found,
    /// What the choices that were found earn.
    best: f32,
    /// The choices of the closed classes.
    path: Vec<usize>,
    budget: &'a mut Budget,
}

impl CombinationSearch<'_> {
    /// Raises the bound to cover two or more `open` classes, unless the budget ends before that can
    /// be done.
    fn explore(&mut self, form: &Form, open: &[Open]) -> Option<()> {
        let (first, rest) = open.split_first()?;
        let coarse_offers: Vec<_> = open.iter().map(Open::coarse_offers).collect();
        if let [last] = rest {
            let rows = form.revenues(&coarse_offers, self.budget)?;
            return self.finish(form, [first, last], &rows);
        }
        let is_root = self.path.is_empty();
        let score = if is_root { Form::many_revenues } else { Form::revenues };
        let node = Node { form, first, rest, rows: score(form, &coarse_offers, self.budget)? };
        let bound = |&choice: &usize| {
            (f64::from(highest(&first.mix(choice, &node.rows, self.budget))), choice)
        };
        let mut ranked: Vec<_> = first.live.iter().map(bound).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        if is_root {
            self.branch_in_epochs(&node, &ranked);
        } else {
            ranked.iter().for_each(|&branch| self.branch(&node, branch));
        }
        Some(())
    }

    /// Explores the `ranked` branches of the `root`, several at a time. Each worker starts from
    /// what was known before its epoch, so that the result is the same on any number of threads.
    fn branch_in_epochs(&mut self, root: &Node, mut ranked: &[(f64, usize)]) {
        let (mut forecast, mut workers) = (CostForecast::new(self.budget), 1);
        loop {
            ranked = &ranked[..ranked.partition_point(|other| other.0 > self.found.bound)];
            if ranked.is_empty() {
                return;
            }
            let epoch;
            (epoch, ranked) = ranked.split_at(workers.min(ranked.len()));
            let (bound, best) = (self.found.bound, self.best);
            let results = self.budget.side_by_side(epoch.to_vec(), |branch, budget| {
                let found = Found { bound, choices: None };
                let mut worker = CombinationSearch { found, best, path: Vec::new(), budget };
                worker.branch(root, branch);
                (worker.found, worker.best)
            });
            for (Found { bound, choices }, best) in results {
                self.found.bound = self.found.bound.max(bound);
                if best > self.best {
                    (self.best, self.found.choices) = (best, choices);
                }
            }
            let open = ranked.partition_point(|other| other.0 > self.found.bound);
            self.found.bound *= forecast.threshold_factor(epoch.len(), open, self.budget);
            workers = forecast.affordable_branches().clamp(1, MOST_WORKERS.min(2 * workers));
        }
    }

    /// Closes the first class of a `node` with a `choice` that earns at most `bound`, and explores
    /// the rest. If the budget ends, that bound stands.
    fn branch(&mut self, node: &Node, (bound, choice): (f64, usize)) {
        if bound <= self.found.bound {
            return;
        }
        let Node { form, first, rest, rows } = node;
        let row = first.mix(choice, rows, self.budget);
        let live: usize = rest.iter().map(|class| class.live.len()).sum();
        self.budget.spend(work::CALL + row.len() + work::scan(2 * ROWS * live));
        let shape: Vec<_> = rest.iter().map(|class| class.coarse_offers.len()).collect();
        let prune =
            |(class, profile): (_, Vec<f32>)| Open::prune(class, &profile, self.found.bound);
        let rest: Vec<_> = rest.iter().zip(profiles(&row, &shape)).map(prune).collect();
        if rest.iter().any(|class| class.live.is_empty()) {
            return;
        }
        let needed: Vec<_> =
            rest.iter().map(|class| [class.offers(), class.coarse_offers()].concat()).collect();
        let form = form.close(&first.class_offers.offers[choice], &needed, self.budget);
        self.path.push(choice);
        if self.explore(&form, &rest).is_none() {
            self.found.bound = self.found.bound.max(bound);
        }
        self.path.pop();
    }

    /// Scores all that is left of the last two classes, whose coarse offers earn these `rows`.
    /// Pruning single pairs would take longer.
    fn finish(&mut self, form: &Form, [first, last]: [&Open; 2], rows: &[f32]) -> Option<()> {
        let (mut live, mut profile) = (Vec::new(), vec![0.0; last.coarse_offers.len()]);
        for &choice in &first.live {
            let row = first.mix(choice, rows, self.budget);
            if f64::from(highest(&row)) > self.found.bound {
                live.push(choice);
                profile.iter_mut().zip(row).for_each(|(most, new)| *most = higher(*most, new));
            }
        }
        if live.is_empty() {
            return Some(());
        }
        self.budget.spend(work::CALL + profile.len() + work::scan(2 * ROWS * last.live.len()));
        let (first, last) =
            (Open::new(first.class_offers, live), last.prune(&profile, self.found.bound));
        if last.live.is_empty() {
            return Some(());
        }
        let Some(revenues) = form.revenues(&[first.offers(), last.offers()], self.budget) else {
            self.found.bound = self.found.bound.max(highest(&profile).into());
            return Some(());
        };
        let best = highest(&revenues);
        if best > self.best {
            let at = revenues.iter().position(|&revenue| revenue == best)?;
            let pair = [first.live[at / last.live.len()], last.live[at % last.live.len()]];
            self.best = best;
            self.found.choices = Some([&self.path[..], &pair].concat());
            self.found.bound = self.found.bound.max(best.into());
        }
        Some(())
    }
}
