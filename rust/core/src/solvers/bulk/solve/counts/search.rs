//! The best combination of one offer from each menu.
//!
//! The classes are closed one after another. At each, a few *posts* of the open classes are scored
//! in every combination. Each offer earns no more than a mixture of posts, so most are never tried.

use super::form::{Form, Weights, higher, highest, profiles};
use super::mixture::Mixture;
use super::pace::Pace;
use super::simplex::ROWS;
use crate::run::{Budget, work};

/// The most branches in a shift. The first shifts have fewer, since they raise the floor most.
const HANDS: usize = 8;

/// What may be chosen for one class.
pub struct Menu {
    pub offers: Vec<Weights>,
    pub posts: Vec<Weights>,
    /// For each offer, a mixture of posts that earns as much.
    pub mixtures: Vec<Mixture>,
}

/// What a search has found.
pub struct Found {
    /// No combination earns more.
    pub bound: f64,
    /// The best of those that were tried.
    pub choices: Option<Vec<usize>>,
}

/// Searches `menus`, which belong to the classes of `form`. A bound below `floor` is of no use.
pub fn search(form: &Form, menus: &[Menu], floor: f64, budget: &mut Budget) -> Option<Found> {
    let found = Found { bound: floor.max(0.0), choices: None };
    let mut search = Search { found, best: 0.0, path: Vec::new(), budget };
    let open: Vec<_> =
        menus.iter().map(|menu| Open::new(menu, (0..menu.offers.len()).collect())).collect();
    search.explore(form, &open)?;
    Some(search.found)
}

/// A class that is still open.
struct Open<'a> {
    menu: &'a Menu,
    /// The offers that could still beat the bound, and their posts, in order.
    live: Vec<usize>,
    posts: Vec<usize>,
}

impl<'a> Open<'a> {
    fn new(menu: &'a Menu, live: Vec<usize>) -> Self {
        let mut is_used = vec![false; menu.posts.len()];
        live.iter()
            .flat_map(|&at| menu.mixtures[at].parts())
            .for_each(|(post, _)| is_used[post] = true);
        Self { menu, live, posts: (0..is_used.len()).filter(|&post| is_used[post]).collect() }
    }

    fn offers(&self) -> Vec<&'a Weights> {
        self.live.iter().map(|&at| &self.menu.offers[at]).collect()
    }

    fn posts(&self) -> Vec<&'a Weights> {
        self.posts.iter().map(|&at| &self.menu.posts[at]).collect()
    }

    /// The class with only those offers that pass the `bar`, if its posts earn their `profile`.
    fn sift(&self, profile: &[f32], bar: f64) -> Self {
        let mut values = vec![0.0; self.menu.posts.len()];
        self.posts.iter().zip(profile).for_each(|(&post, &value)| values[post] = value.into());
        let passes = |&at: &usize| self.menu.mixtures[at].mean(|post| values[post]) > bar;
        Self::new(self.menu, self.live.iter().copied().filter(passes).collect())
    }

    /// What the mixture for an `offer` earns, if each post earns one of these `rows`.
    fn mix(&self, offer: usize, rows: &[f32], budget: &mut Budget) -> Vec<f32> {
        let mut sums = vec![0.0; rows.len() / self.posts.len()];
        budget.spend(work::bulk::sum_rows(sums.len(), ROWS));
        for (post, share) in self.menu.mixtures[offer].parts() {
            let row = &rows[self.posts.partition_point(|&other| other < post) * sums.len()..];
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += share as f32 * value);
        }
        sums
    }
}

/// Three or more open classes, and what each combination of their posts earns.
struct Node<'a> {
    form: &'a Form,
    first: &'a Open<'a>,
    rest: &'a [Open<'a>],
    rows: Vec<f32>,
}

struct Search<'a> {
    found: Found,
    /// What the choices that were found earn.
    best: f32,
    /// The choices of the closed classes.
    path: Vec<usize>,
    budget: &'a mut Budget,
}

impl Search<'_> {
    /// Raises the bound to cover two or more `open` classes, unless the budget ends before that can
    /// be done.
    fn explore(&mut self, form: &Form, open: &[Open]) -> Option<()> {
        let (first, rest) = open.split_first()?;
        let posts: Vec<_> = open.iter().map(Open::posts).collect();
        if let [last] = rest {
            let rows = form.revenues(&posts, self.budget)?;
            return self.finish(form, [first, last], &rows);
        }
        let is_root = self.path.is_empty();
        let score = if is_root { Form::many_revenues } else { Form::revenues };
        let node = Node { form, first, rest, rows: score(form, &posts, self.budget)? };
        let bound = |&choice: &usize| {
            (f64::from(highest(&first.mix(choice, &node.rows, self.budget))), choice)
        };
        let mut ranked: Vec<_> = first.live.iter().map(bound).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        if is_root {
            self.branch_in_shifts(&node, &ranked);
        } else {
            ranked.iter().for_each(|&branch| self.branch(&node, branch));
        }
        Some(())
    }

    /// Explores the `ranked` branches of the `root`, several at a time. Each starts from what was
    /// known before its shift, so that the result is the same on any number of threads.
    fn branch_in_shifts(&mut self, root: &Node, mut ranked: &[(f64, usize)]) {
        let (mut pace, mut hands) = (Pace::new(self.budget), 1);
        loop {
            ranked = &ranked[..ranked.partition_point(|other| other.0 > self.found.bound)];
            if ranked.is_empty() {
                return;
            }
            let shift;
            (shift, ranked) = ranked.split_at(hands.min(ranked.len()));
            let (bound, best) = (self.found.bound, self.best);
            let results = self.budget.side_by_side(shift.to_vec(), |branch, budget| {
                let found = Found { bound, choices: None };
                let mut hand = Search { found, best, path: Vec::new(), budget };
                hand.branch(root, branch);
                (hand.found, hand.best)
            });
            for (Found { bound, choices }, best) in results {
                self.found.bound = self.found.bound.max(bound);
                if best > self.best {
                    (self.best, self.found.choices) = (best, choices);
                }
            }
            let open = ranked.partition_point(|other| other.0 > self.found.bound);
            self.found.bound *= pace.relief(shift.len(), open, self.budget);
            hands = pace.room().clamp(1, HANDS.min(2 * hands));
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
        let shape: Vec<_> = rest.iter().map(|class| class.posts.len()).collect();
        let sift = |(class, profile): (_, Vec<f32>)| Open::sift(class, &profile, self.found.bound);
        let rest: Vec<_> = rest.iter().zip(profiles(&row, &shape)).map(sift).collect();
        if rest.iter().any(|class| class.live.is_empty()) {
            return;
        }
        let needed: Vec<_> =
            rest.iter().map(|class| [class.offers(), class.posts()].concat()).collect();
        let form = form.close(&first.menu.offers[choice], &needed, self.budget);
        self.path.push(choice);
        if self.explore(&form, &rest).is_none() {
            self.found.bound = self.found.bound.max(bound);
        }
        self.path.pop();
    }

    /// Scores all that is left of the last two classes, whose posts earn these `rows`. Ruling out
    /// single pairs would take longer.
    fn finish(&mut self, form: &Form, [first, last]: [&Open; 2], rows: &[f32]) -> Option<()> {
        let (mut live, mut profile) = (Vec::new(), vec![0.0; last.posts.len()]);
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
        let (first, last) = (Open::new(first.menu, live), last.sift(&profile, self.found.bound));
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
