//! The best plan with at most one offer for each item.
//!
//! Nobody is then turned away, so each pair brings in a fixed amount, and this is a b-matching of
//! the greatest weight. It is found by successive shortest paths, as in the Hungarian method: each
//! offer of each sale in turn is placed along the cheapest chain of displacements. Potentials on
//! the sales and the customers keep every step's length from being negative.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::group::{Group, Pair};
use super::sale::{Decision, LinkedSale, Offers, decided};
use crate::run::{Budget, parallel, work};

/// The work for each pair that is allowed even once the budget is spent. Ordinary groups need less.
const LEAST_WORK_A_PAIR: usize = 1000;

pub struct Assignment {
    /// The offers of each sale. They keep the limits.
    pub offers: Vec<Offers>,
    /// False if the budget ended first, so that the last offers were placed greedily.
    pub is_best: bool,
}

pub fn solve(group: &Group, budget: &mut Budget) -> Assignment {
    let mut matching = Matching::new(group, budget);
    let (guaranteed, mut is_best) =
        (budget.spent() + (LEAST_WORK_A_PAIR * group.size) as u64, true);
    for (index, sale) in group.sales.iter().enumerate() {
        for _ in 0..slots(sale) {
            is_best &= budget.spent() < guaranteed || !budget.is_spent();
            if !is_best || !matching.place_offer(index, budget) {
                break;
            }
        }
    }
    if !is_best {
        matching.fill_greedily();
    }
    let offers = group.sales.iter().zip(&matching.sales).map(|(sale, side)| {
        let matched = side.edges.iter().filter(|edge| edge.is_matched).map(|edge| edge.at);
        sale.evaluate(decided(&sale.decisions, Decision::In).chain(matched).collect(), budget)
    });
    Assignment { offers: offers.collect(), is_best }
}

/// How many offers a sale may make beside the forced ones.
fn slots(sale: &LinkedSale) -> usize {
    sale.sale.items.min(sale.cap()).saturating_sub(decided(&sale.decisions, Decision::In).count())
}

struct Edge {
    weight: f64,
    at: usize,
    is_matched: bool,
}

struct Side {
    /// By falling weight. A [`Pair`] in this file has an index into these for its position.
    edges: Vec<Edge>,
    /// All the edges before this one are matched.
    first_free: usize,
}

/// The nodes are the sales, and after them the customers.
struct Matching<'a> {
    group: &'a Group<'a>,
    sales: Vec<Side>,
    /// The matched edges of each customer.
    held: Vec<Vec<Pair>>,
    potentials: Vec<f64>,
    /// For each node that the present search has reached, its distance and the last edge there.
    reached: Vec<Option<(f64, Pair)>>,
}

/// How a chain ends.
#[derive(Clone, Copy)]
enum End {
    /// With an offer to a customer who can have another.
    Offer(Pair),
    /// With this sale making one offer fewer.
    Forgo(usize),
}

impl<'a> Matching<'a> {
    fn new(group: &'a Group<'a>, budget: &mut Budget) -> Self {
        let sales = parallel::map(group.sales.len(), |sale| {
            let sale = &group.sales[sale];
            let weight = |at: usize| sale.entries[at].worth - sale.entries[at].cost;
            let edge = |at| Edge { weight: weight(at), at, is_matched: false };
            let mut edges: Vec<_> = sale.open().map(edge).filter(|e| e.weight > 0.0).collect();
            parallel::sort_by(&mut edges, &|a, b| {
                b.weight.total_cmp(&a.weight).then(a.at.cmp(&b.at))
            });
            Side { edges, first_free: 0 }
        });
        sales.iter().for_each(|side| budget.spend(work::sort(side.edges.len())));
        let heaviest = sales.iter().map(|side| side.edges.first().map_or(0.0, |edge| edge.weight));
        let potentials: Vec<_> = heaviest.chain(group.customers().map(|_| 0.0)).collect();
        let (held, reached) = (vec![Vec::new(); group.limits.len()], vec![None; potentials.len()]);
        Self { group, sales, held, potentials, reached }
    }

    fn customer(&self, Pair { sale, at }: Pair) -> Option<usize> {
        self.group.customer(Pair { sale, at: self.sales[sale].edges[at].at })
    }

    /// Gives `source` one more offer, if that gains anything.
    fn place_offer(&mut self, source: usize, budget: &mut Budget) -> bool {
        let (nodes, length, end) = self.shortest_chain(source, budget);
        let mut next = match end {
            End::Offer(edge) => self.flip(edge).sale,
            End::Forgo(sale) => sale,
        };
        while next != source {
            let last_edge = |this: &Self, node: usize| this.reached[node].expect("on the chain").1;
            let lost = self.flip(last_edge(self, next));
            let customer = self.sales.len() + self.customer(lost).expect("it was contested");
            next = self.flip(last_edge(self, customer)).sale;
        }
        for node in nodes {
            let nearer = (length - self.reached[node].take().expect("it was reached").0).max(0.0);
            self.potentials[node] += if node < self.sales.len() { -nearer } else { nearer };
        }
        !matches!(end, End::Forgo(sale) if sale == source)
    }

    /// Dijkstra's search. Returns the nodes that it reached, and the length and end of the chain.
    fn shortest_chain(&mut self, source: usize, budget: &mut Budget) -> (Vec<usize>, f64, End) {
        let (first_customer, mut best) = (self.sales.len(), (f64::INFINITY, End::Forgo(source)));
        self.reached[source] = Some((0.0, Pair { sale: source, at: 0 }));
        // Floats that are not negative are in the order of their bits.
        let (mut nodes, mut heap) = (vec![source], BinaryHeap::from([Reverse((0_u64, source))]));
        let mut steps = Vec::new();
        while let Some(Reverse((bits, node))) = heap.pop().filter(|top| top.0.0 < best.0.to_bits())
        {
            let (distance, potential) = (f64::from_bits(bits), self.potentials[node]);
            if self.reached[node].is_some_and(|(least, _)| least < distance) {
                continue;
            }
            // Rounding can leave a step's length just below 0.
            let after = |length: f64| distance + if length > 0.0 { length } else { 0.0 };
            let mut followed = 0;
            if let Some(customer) = node.checked_sub(first_customer) {
                for &edge @ Pair { sale, at } in &self.held[customer] {
                    let length =
                        self.sales[sale].edges[at].weight - self.potentials[sale] - potential;
                    steps.push((sale, after(length), edge));
                }
            } else {
                if after(potential) < best.0 {
                    best = (after(potential), End::Forgo(node));
                }
                let Side { edges, first_free } = &self.sales[node];
                for (at, edge) in edges.iter().enumerate().skip(*first_free) {
                    let (pair, length) = (Pair { sale: node, at }, potential - edge.weight);
                    followed += 1;
                    if after(length) >= best.0 {
                        break;
                    }
                    match self.full_customer(pair).map(|each| first_customer + each) {
                        _ if edge.is_matched => {}
                        Some(next) => {
                            steps.push((next, after(length + self.potentials[next]), pair))
                        }
                        None => best = (after(length), End::Offer(pair)),
                    }
                }
            }
            budget.spend(work::joint::chain(0, followed + steps.len()));
            for (next, distance, edge) in steps.drain(..).filter(|step| step.1 < best.0) {
                match self.reached[next] {
                    Some((least, _)) if least <= distance => continue,
                    Some(_) => {}
                    None => nodes.push(next),
                }
                self.reached[next] = Some((distance, edge));
                heap.push(Reverse((distance.to_bits(), next)));
            }
        }
        (nodes, best.0, best.1)
    }

    /// Matches the heaviest edges for which both ends have room. The potentials then mean nothing.
    fn fill_greedily(&mut self) {
        let (mut free, mut room) = (Vec::new(), Vec::new());
        for (sale, side) in self.sales.iter().enumerate() {
            let (edges, before) = (side.edges.iter().enumerate(), free.len());
            free.extend(
                edges
                    .filter(|(_, edge)| !edge.is_matched)
                    .map(|(at, edge)| (edge.weight, Pair { sale, at })),
            );
            room.push(slots(&self.group.sales[sale]) - (side.edges.len() - (free.len() - before)));
        }
        parallel::sort_by(&mut free, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        for (_, pair) in free {
            if room[pair.sale] > 0 && self.full_customer(pair).is_none() {
                room[self.flip(pair).sale] -= 1;
            }
        }
    }

    /// The customer of an edge, if they have all the offers that they may get.
    fn full_customer(&self, pair: Pair) -> Option<usize> {
        self.customer(pair).filter(|&each| self.held[each].len() == self.group.limits[each])
    }

    /// Matches an edge that is free, or frees one that is matched.
    fn flip(&mut self, pair: Pair) -> Pair {
        let customer = self.customer(pair);
        let Side { edges, first_free } = &mut self.sales[pair.sale];
        edges[pair.at].is_matched ^= true;
        *first_free = pair.at.min(*first_free);
        *first_free += edges[*first_free..].iter().take_while(|edge| edge.is_matched).count();
        match customer.map(|customer| &mut self.held[customer]) {
            Some(held) if edges[pair.at].is_matched => held.push(pair),
            Some(held) => held.retain(|&other| other != pair),
            None => {}
        }
        pair
    }
}
