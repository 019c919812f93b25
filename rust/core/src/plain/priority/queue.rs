//! The customers in the order in which they would be served.

use std::ops::Range;

use crate::evaluate::{InTurn, Tally, priority};
use crate::model::ranking::{Candidate, Ranking};
use crate::model::rivals::Rivals;
use crate::model::sum::{Sum, total};
use crate::model::{Accounts, Customer, Recipient, Sale};
use crate::run::{Budget, TRIMMED, Verdict, parallel, rounding_allowance, work};
use crate::search::local;

/// A sale is searched to the end, whatever the budget, if its number of customers times its number
/// of plans is at most this. That is 16 customers, and takes milliseconds.
const SHORT: usize = 1 << 20;

/// A candidate, or a forced customer who may accept.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub one: Recipient,
    pub position: usize,
    pub priority: f64,
    pub forced: bool,
}

impl Entry {
    /// This entry, with a `multiplier` on the cap added to the cost of an offer that is not forced.
    #[inline]
    pub fn paying(mut self, multiplier: f64) -> Self {
        self.one.offer_cost += if self.forced { 0.0 } else { multiplier };
        self
    }

    fn candidate(&self) -> Candidate {
        let Recipient { value, probability, offer_cost: cost, .. } = self.one;
        Candidate { value, probability, cost, position: self.position }
    }
}

/// A *place* is an index into the entries, and a *choice* lists places in rising order, those of
/// the forced among them.
pub struct Queue {
    /// By falling priority, and within a tier by falling stake.
    pub entries: Vec<Entry>,
    /// How many of them are forced.
    forced: usize,
    pub items: usize,
    /// How many offers may go to those who are not forced.
    pub slots: usize,
    /// The cost of the offers to forced customers who never accept.
    pub idle_cost: f64,
    /// Whether any offer has a cost, and whether turning anyone away has.
    costly: bool,
    pub has_turn_away_cost: bool,
    /// No plan earns or loses more than this before its costs.
    most_gross: f64,
}

impl Queue {
    pub fn new(sale: Sale, budget: &mut Budget) -> Self {
        let (rules, slots) = (sale.rules, sale.rules.slots());
        let forced = rules.forced().map(|at| Candidate::at(&sale, at));
        let (forced, idle): (Vec<_>, Vec<_>) = forced.partition(|one| one.probability > 0.0);

        // Someone who pays nothing helps only by winning in the place of a forced loss.
        let lowest_price = forced.iter().map(|one| one.value).fold(0.0, f64::min);
        let candidates = if slots > 0 && sale.items > 0 {
            Ranking::new(sale, lowest_price).filter(0, |_| true)
        } else {
            Vec::new()
        };
        let entry = |one: Candidate| Entry {
            one: rules.recipient(one.position, one.into()),
            position: one.position,
            priority: rules.priority.map_or(0.0, |priority| priority[one.position] + 0.0),
            forced: rules.includes(one.position),
        };
        let mut entries = Vec::new();
        parallel::extend(&mut entries, candidates.len() + forced.len(), |at| {
            entry(*candidates.get(at).unwrap_or_else(|| &forced[at - candidates.len()]))
        });
        drop(candidates);
        parallel::sort_by(&mut entries, &|a, b| {
            (b.priority.total_cmp(&a.priority))
                .then_with(|| b.one.stake().value.total_cmp(&a.one.stake().value))
                .then_with(|| a.candidate().rank(&b.candidate()))
        });
        budget.spend(work::sort(entries.len()));

        let items = sale.items.min(entries.len());
        let (top, worth) = parallel::join(
            || entries.iter().map(|entry| entry.one.value.abs()).fold(0.0, f64::max),
            || total(entries.iter().map(|entry| entry.one.worth().abs())),
        );
        let idle_cost = total(idle.iter().map(|one| one.cost));
        let most_gross = worth.min(items as f64 * top);
        let (costly, has_turn_away_cost) =
            (!rules.offer_cost.is_zero(), !rules.turn_away_cost.is_zero());
        let forced = forced.len();
        let mut queue = Self {
            entries,
            forced,
            items,
            slots,
            idle_cost,
            costly,
            has_turn_away_cost,
            most_gross,
        };
        let alike = rules.offer_cost.shared().is_some() && !has_turn_away_cost;
        if queue.is_capped() && alike && lowest_price == 0.0 && queue.serves_the_best() {
            let mut rivals = Rivals::new(slots, f64::INFINITY);
            queue.entries.retain(|&Entry { one, forced, .. }| {
                let passes = !forced && one.worth() > rivals.threshold();
                if passes {
                    rivals.add(one.worth(), one.probability);
                }
                passes || forced
            });
        }
        queue
    }

    /// Whether the items go to the highest values among those who accept.
    fn serves_the_best(&self) -> bool {
        self.entries.windows(2).all(|pair| {
            let [first, second] = [pair[0].one.value, pair[1].one.value];
            first == second || (first > second && pair[0].priority > pair[1].priority)
        })
    }

    /// Whether any two share a priority.
    pub fn has_ties(&self) -> bool {
        let has_tie = |mut later: Range<usize>| {
            later.any(|place| self.entries[place - 1].priority == self.entries[place].priority)
        };
        parallel::reduce(1..self.entries.len(), parallel::CHUNK, &has_tie, &|a, b| a || b)
    }

    /// How many entries are not forced.
    pub fn free(&self) -> usize {
        self.entries.len() - self.forced
    }

    /// Whether every plan can be tried at once.
    pub fn is_short(&self) -> bool {
        self.free() < 32 && self.entries.len().saturating_mul(1 << self.free()) <= SHORT
    }

    /// Whether the cap could bind.
    pub fn is_capped(&self) -> bool {
        self.slots < self.free()
    }

    pub fn has_cap_or_cost(&self) -> bool {
        self.is_capped() || self.costly || self.has_turn_away_cost
    }

    /// The choice of the forced, and of as many of those whom `wanted` accepts as the cap allows.
    pub fn choice(&self, mut wanted: impl FnMut(usize) -> bool) -> Vec<usize> {
        let mut slots = self.slots;
        let is_in = |&place: &usize| {
            let joins = wanted(place) && !self.entries[place].forced && slots > 0;
            slots -= usize::from(joins);
            joins || self.entries[place].forced
        };
        (0..self.entries.len()).filter(is_in).collect()
    }

    /// The best choice if items never ran out.
    pub fn by_net_worth(&self) -> Vec<usize> {
        let worth = |entry: &Entry| entry.one.net_worth();
        if !self.is_capped() {
            let pays = |entry: &Entry| entry.forced || worth(entry) > 0.0;
            return parallel::select(self.entries.len(), |at| {
                pays(&self.entries[at]).then_some(at)
            });
        }
        let mut worths: Vec<_> =
            self.entries.iter().filter(|entry| !entry.forced).map(worth).collect();
        let mut threshold = 0.0;
        if (1..worths.len()).contains(&self.slots) {
            threshold = *worths.select_nth_unstable_by(self.slots - 1, |a, b| b.total_cmp(a)).1;
        }
        // Those exactly at the threshold get only the offers that the others leave.
        let mut ties = self.slots - worths.iter().filter(|&&worth| worth > threshold).count();
        self.choice(|place| {
            let (entry, worth) = (&self.entries[place], worth(&self.entries[place]));
            let takes_tie = worth == threshold && !entry.forced && ties > 0;
            ties -= usize::from(takes_tie);
            worth > 0.0 && (worth > threshold || takes_tie)
        })
    }

    /// The members of each [tier](priority::tiers) that has any in `choice`.
    pub fn tiers<'a>(&'a self, choice: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        let entries = &self.entries;
        priority::tiers(
            choice,
            self.items,
            |&at| entries[at].priority,
            |&at| entries[at].one.probability,
        )
    }

    /// All the places of the tier that has this one.
    pub fn tier_of(&self, place: usize) -> Range<usize> {
        let priority = self.entries[place].priority;
        let is_alike = |entry: &Entry| entry.priority == priority;
        let (before, after) = (&self.entries[..place], &self.entries[place + 1..]);
        // Most tiers are of one, and need no bisection.
        if !before.last().is_some_and(is_alike) && !after.first().is_some_and(is_alike) {
            return place..place + 1;
        }
        before.partition_point(|entry| !is_alike(entry))
            ..place + 1 + after.partition_point(is_alike)
    }

    /// The entries at these `places`, each seen `as_customer`.
    pub fn customers(
        &self,
        places: &[usize],
        as_customer: fn(Recipient) -> Customer,
    ) -> Vec<Customer> {
        places.iter().map(|&place| as_customer(self.entries[place].one)).collect()
    }

    pub fn accounts(&self, choice: &[usize], budget: &mut Budget) -> Accounts {
        let (mut in_turn, [mut gross, mut turn_aways]) =
            (InTurn::new(self.items), [Sum::default(); 2]);
        for tier in self.tiers(choice) {
            let entries = || tier.iter().map(|&place| &self.entries[place]);
            if in_turn.lately().is_sold_out() {
                if !self.has_turn_away_cost {
                    break;
                }
                entries().for_each(|entry| turn_aways.add(entry.one.owed().worth()));
                continue;
            }
            if let &[place] = tier {
                let entry = &self.entries[place];
                let odds = in_turn.pass_one(entry.one.probability);
                gross.add(entry.one.worth() * odds.served);
                turn_aways.add(entry.one.owed().worth() * odds.turned_away);
                budget.spend(work::tally(1, 0) + work::products(in_turn.lately().chances().len()));
                continue;
            }
            let tally = Tally::of(&self.customers(tier, Customer::from)[..]);
            let sold = in_turn.pass_tier(&tally);
            gross.add(sold.value_served(&tally));
            if self.has_turn_away_cost && entries().any(|entry| entry.one.turn_away_cost > 0.0) {
                turn_aways.add(
                    sold.value_turned_away(&Tally::of(&self.customers(tier, Recipient::owed)[..])),
                );
            }
            budget.spend(work::priority::tier(tier.len(), tally.width(), sold.chances().len()));
        }
        budget.spend(work::scan(choice.len()));
        let costs = choice.iter().map(|&place| self.entries[place].one.offer_cost);
        let offers = self.idle_cost + if self.costly { total(costs) } else { 0.0 };
        Accounts { gross: gross.total(), offers, turn_aways: turn_aways.total() }
    }

    pub fn score(&self, choice: Vec<usize>, budget: &mut Budget) -> Scored {
        Scored { revenue: self.accounts(&choice, budget).net(), choice }
    }

    /// The total magnitude of the terms of a `net` revenue. Its costs are at most the bound on the
    /// gross revenue less the net.
    pub fn magnitude(&self, net: f64) -> f64 {
        net.abs() + 2.0 * self.most_gross
    }

    /// The verdict on a `net` revenue and a `bound`, where this `gap` counts as closed.
    pub fn verdict(&self, net: f64, bound: f64, gap: f64) -> Verdict {
        let entries = if self.has_turn_away_cost { &self.entries[..] } else { &[] };
        let highest_cost = entries.iter().map(|entry| entry.one.turn_away_cost).fold(0.0, f64::max);
        Verdict::of_net(net, self.magnitude(net) + TRIMMED * highest_cost, bound, gap)
    }

    /// A `bound` that took this many `steps`, raised for rounding.
    pub fn proved(&self, bound: f64, steps: usize) -> f64 {
        bound + rounding_allowance(self.magnitude(bound), steps)
    }
}

/// A choice, and its net revenue.
pub type Scored = local::Scored<usize>;
