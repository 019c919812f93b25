//! Local search over whole plans, by ejection chains.
//!
//! A customer leaves one sale and joins a second in the place of another, who joins a third, and
//! so on. The chain ends when someone is simply added, is left out, or takes the first one's place.
//! No sale is on a chain twice, so its gain is the sum of those of its links. Chains are grown best
//! first, where the customer who is still to be placed counts for their price.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::group::{Group, Pair};
use super::list::List;
use super::repair;
use super::sale::{Decision, Offers};
use crate::run::{Budget, work};

/// The most customers whose moves are tried for one chain, and the most exchanges that are tried.
/// Longer searches find less than fresh starts do.
const MOST_EXTENDED: usize = 10;
const MOST_MOVES_TRIED: usize = 1500;
/// Of a list of k members, up to `EJECTABLE` / k are tried for ejection. That is all of a short
/// list. On a long one, each member matters little.
const EJECTABLE: usize = 400;
/// Later sweeps over the customers seldom find anything.
const MOST_SWEEPS: usize = 5;
/// Customers are shuffled within chunks of this many of the group's traversal order.
const SHUFFLED: usize = 256;
/// A gain below this share of what the first customer could add may be mere rounding.
const NOISE: f64 = 1e-10;

/// Makes a plan of the lists that the sales `want`, which may break the limits, and improves it.
pub fn improve(
    group: &Group,
    want: &[Offers],
    prices: &[f64],
    mut random: Xoshiro256PlusPlus,
    budget: &mut Budget,
) -> Vec<Offers> {
    let lists = group.sales.iter().zip(want).map(|(sale, own)| List::new(sale, &own.members));
    let mut lists: Vec<_> = lists.collect();
    repair::run(group, &mut lists, group.usage(want), prices, &mut random, budget);
    let mut search = ChainSearch {
        group,
        prices,
        lists,
        changed: vec![1; group.sales.len()],
        clock: 1,
        links: Vec::new(),
        queue: Vec::new(),
        random,
    };
    budget.spend(work::CALL * group.sales.len() + work::scan(group.size));
    search.run(budget);
    let evaluate = |(list, own): (&List, &Offers)| {
        if list.is(&own.members) { own.clone() } else { list.evaluate(budget) }
    };
    search.lists.iter().zip(want).map(evaluate).collect()
}

/// One link of a chain: in `sale`, one customer `joins` and one `leaves`.
#[derive(Clone, Copy)]
struct Link {
    before: Option<usize>,
    sale: usize,
    joins: Option<usize>,
    leaves: Option<usize>,
    /// The gain of the chain up to here.
    gain: f64,
}

struct ChainSearch<'a> {
    group: &'a Group<'a>,
    prices: &'a [f64],
    lists: Vec<List<'a>>,
    /// When each sale last changed, by a `clock` that counts the changes.
    changed: Vec<usize>,
    clock: usize,
    /// The links by which the present chain could start, and those that it has extended.
    links: Vec<Link>,
    /// The links that it may extend next, by rising priority.
    queue: Vec<(f64, Link)>,
    random: Xoshiro256PlusPlus,
}

impl ChainSearch<'_> {
    /// Sweeps over all who have a choice, skipping those whose sales are as they last were.
    fn run(&mut self, budget: &mut Budget) {
        let group = self.group;
        let own = group.sales.iter().enumerate().flat_map(|(sale, linked)| {
            linked
                .open()
                .filter(|&at| linked.entries[at].customer.is_none())
                .map(move |at| Pair { sale, at })
        });
        let own: Vec<_> = own.collect();
        let everyone = group
            .traversal
            .iter()
            .map(|&customer| &group.pairs_of[customer][..])
            .chain(own.chunks(1));
        let mut starts: Vec<_> = everyone.map(|pairs| (pairs, 0)).collect();
        starts.chunks_mut(SHUFFLED).for_each(|chunk| chunk.shuffle(&mut self.random));
        for sweep in 0..MOST_SWEEPS {
            for (pairs, tried) in &mut starts {
                if budget.is_spent() {
                    return;
                }
                budget.spend(pairs.len());
                if pairs.iter().any(|pair| self.changed[pair.sale] > *tried) {
                    // Most of the gain is in single moves, so a tight budget goes to those first.
                    let most_extended;
                    (*tried, most_extended) =
                        if sweep == 0 { (0, 1) } else { (self.clock, MOST_EXTENDED) };
                    self.move_customer(pairs, most_extended, budget);
                }
            }
        }
    }

    /// Makes the best chain that is found from the customer who has these `pairs`, if it gains.
    fn move_customer(&mut self, pairs: &[Pair], most_extended: usize, budget: &mut Budget) {
        let group = self.group;
        let limit = group.customer(pairs[0]).map_or(1, |customer| group.limits[customer]);
        self.links.clear();
        self.queue.clear();
        budget.spend(work::scan(pairs.len()));
        for &Pair { sale, at } in pairs {
            if self.lists[sale].has(at) {
                let gain = -self.lists[sale].gain(at, budget);
                let leaving = Link { before: None, sale, joins: None, leaves: Some(at), gain };
                if gain >= 0.0 {
                    return self.apply(leaving, budget);
                }
                self.links.push(leaving);
            }
        }
        // A customer who has all the offers that they may get gives one up, which is chosen at
        // random.
        let start = (self.links.len() == limit).then(|| self.random.random_range(0..limit));
        let mut best = (NOISE * group.most_gain_of_any(pairs), None);
        let mut moves_tried = self.extend(start, pairs, &mut best, budget);
        let mut extended = vec![group.customer(pairs[0])];
        while let Some((_, link)) = self.queue.pop() {
            if extended.len() >= most_extended
                || (moves_tried > MOST_MOVES_TRIED && extended.len() > 2)
            {
                break;
            }
            let customer = link.leaves.and_then(|at| group.customer(Pair { sale: link.sale, at }));
            if let Some(next) = customer.filter(|_| !extended.contains(&customer)) {
                extended.push(customer);
                self.links.push(link);
                moves_tried += self.extend(
                    Some(self.links.len() - 1),
                    &group.pairs_of[next],
                    &mut best,
                    budget,
                );
            }
        }
        // Leaving comes first, so that the chain's last link finds room where the first made it.
        let chain: Vec<_> =
            std::iter::successors(best.1, |link| Some(self.links[link.before?])).collect();
        chain.into_iter().rev().for_each(|link| self.apply(link, budget));
    }

    /// Tries each link by which the customer with these `pairs` can follow the link `before`.
    /// Updates the `best` end of a chain, and returns the number of moves tried.
    fn extend(
        &mut self,
        before: Option<usize>,
        pairs: &[Pair],
        best: &mut (f64, Option<Link>),
        budget: &mut Budget,
    ) -> usize {
        let so_far = before.map_or(0.0, |link| self.links[link].gain);
        let chain = || {
            std::iter::successors(before, |&link| self.links[link].before)
                .map(|link| self.links[link])
        };
        let (mut visited, mut length) = ([0; MOST_EXTENDED], 0);
        for link in chain() {
            (visited[length], length) = (link.sale, length + 1);
        }
        let origin = chain().last().filter(|link| link.joins.is_none());
        let (mut moves_tried, draw) = (pairs.len(), self.random.random::<u32>() as usize);
        for &Pair { sale, at } in pairs {
            let (linked, list) = (&self.group.sales[sale], &mut self.lists[sale]);
            let mut offer = |leaves: Option<usize>, gain: f64| {
                let link = Link { before, sale, joins: Some(at), leaves, gain: so_far + gain };
                if link.gain > best.0 {
                    *best = (link.gain, Some(link));
                }
                link
            };
            if list.has(at) {
                continue;
            }
            if visited[..length].contains(&sale) {
                if let Some(gone) =
                    origin.filter(|link| link.sale == sale).and_then(|link| link.leaves)
                {
                    offer(None, list.gains_without(gone, budget).of(linked, at));
                }
                continue;
            }
            if list.has_room() {
                offer(None, list.gain(at, budget));
            }
            let size = list.members().len();
            let count = if size * size <= EJECTABLE { size } else { (EJECTABLE / size).max(2) };
            let first = if count < size { draw % (size - count + 1) } else { 0 };
            for index in first..first + count {
                let member = list.members()[index];
                if linked.decisions[member] == Decision::In {
                    continue;
                }
                let gains = list.gains_without(member, budget);
                let lost = gains.of(linked, member);
                let link = offer(Some(member), gains.of(linked, at) - lost);
                // Lin and Kernighan's rule: go on only while the chain could still come out ahead.
                if let Some(price) = linked.entries[member].customer.map(|each| self.prices[each])
                    && link.gain + lost.max(price) > 0.0
                {
                    enqueue(&mut self.queue, link.gain + price, link);
                }
            }
            moves_tried += count;
        }
        budget.spend(work::joint::chain(pairs.len(), moves_tried));
        moves_tried
    }

    fn apply(&mut self, Link { sale, joins, leaves, .. }: Link, budget: &mut Budget) {
        leaves.into_iter().for_each(|at| self.lists[sale].remove(at, budget));
        joins.into_iter().for_each(|at| self.lists[sale].add(at, budget));
        self.clock += 1;
        self.changed[sale] = self.clock;
    }
}

/// Adds a link to a `queue` that keeps only as many as could still be extended.
#[inline]
fn enqueue(queue: &mut Vec<(f64, Link)>, priority: f64, link: Link) {
    if queue.len() == MOST_EXTENDED {
        if priority <= queue[0].0 {
            return;
        }
        queue.remove(0);
    }
    queue.insert(queue.partition_point(|other| other.0 < priority), (priority, link));
}
