//! The regrouping bound (Theorem 4), for a node whose free candidates have no higher value than any
//! member. Like the fractional bound of a knapsack, it is a greedy solution of a relaxation.
//!
//! For the same total probability, one likely customer earns more than several unlikely ones, who
//! can accept together and be turned away. So the relaxation lets the seller split the free
//! candidates' probability and put it together again, in lumps as large as the largest real ones:
//!
//! 1. Lay the free probability along a line, highest value first.
//! 2. Take the largest free probability not yet used, and cut that much from the front of the line.
//!    Cut nothing whose value is at or below the present bid price.
//! 3. Add the piece as one customer of its mean value, which raises the bid price, and repeat.
//!
//! No real choice of candidates earns more than the set that results.

use super::floor;
use super::node::Node;
use crate::model::ranking::Candidate;
use crate::model::sum::total;
use crate::model::{Customer, Margin};
use crate::plain::first_come::problem::Problem;
use crate::run::checkpoint;

/// A bound on the members' revenue plus the joiners' net revenue, and the updates it took. It may
/// be up to `tolerance` looser than it need be. `margin` is that of the members.
pub fn bound(problem: &Problem, node: &Node, margin: Margin, tolerance: f64) -> (f64, usize) {
    // Costs are taken out of values. A joiner wins with a chance of at most p · `win_chance`, so
    // their offer costs at least cost/(p · `win_chance`) for each item that they win.
    let net = |one: &Candidate| Customer {
        value: one.value
            - if one.cost > 0.0 { one.cost / (one.probability * margin.win_chance) } else { 0.0 },
        probability: one.probability,
    };
    let mut line: Vec<_> = node.free.iter().map(net).collect();
    if problem.costly {
        line.sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
    }
    // Positive floats order as their bits do, which a heap compares faster.
    let mut sizes: std::collections::BinaryHeap<_> =
        line.iter().map(|one| one.probability.to_bits()).collect();
    let mass = total(line.iter().map(|one| one.probability));
    let (mut line, mut tally, mut steps) = (&mut line[..], node.tally.clone(), 0);
    loop {
        let (revenue, margin) = problem.revenue_and_margin(&tally);
        let price = margin.bid_price();
        let Some(size) = sizes.pop().filter(|_| steps < node.slots) else {
            return (revenue, steps);
        };
        if line
            .first()
            .is_none_or(|next| (next.value - price) * margin.win_chance * mass <= tolerance)
        {
            // The rest of the line can add no more than `tolerance`, so bound it by its margins.
            let price = floor::rounded_down(problem, price, node.chosen.len() + steps);
            let left = line.iter().take_while(|one| one.value > price);
            let surplus = total(left.map(|one| one.probability * (one.value - price)));
            return (revenue + surplus * margin.win_chance, steps);
        }
        tally.add(cut(&mut line, f64::from_bits(size), price));
        steps += 1;
        if steps % 256 == 0 {
            checkpoint();
        }
    }
}

/// Takes up to `size` of probability from the front of `line`, as far as its value is over `price`.
fn cut(line: &mut &mut [Customer], size: f64, price: f64) -> Customer {
    let (mut room, mut mass, mut worth) = (size, 0.0, 0.0);
    while let Some(next) = line.first_mut().filter(|next| room > 0.0 && next.value > price) {
        let taken = next.probability.min(room);
        (room, mass, worth) = (room - taken, mass + taken, worth + taken * next.value);
        next.probability -= taken;
        if next.probability == 0.0 {
            line.split_off_first_mut();
        }
    }
    Customer { value: worth / mass, probability: mass.min(size) }
}
