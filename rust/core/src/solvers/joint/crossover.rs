//! The best of two plans, part by part.
//!
//! Where two plans differ, the sales fall into parts that pass no customer to one another. Each
//! part can then be taken from either plan. This is partition crossover. In a large group some part
//! of nearly any fair plan is an improvement, so the gains of parallel searches add up.

use super::group::Group;
use super::sale::Offers;
use crate::model::components;

/// Replaces each part of `plan` in which `other` earns more. Both keep the limits.
pub fn merge(group: &Group, plan: &mut [Offers], other: Vec<Offers>) {
    let only_in = |sale: usize, these: &Offers, those: &Offers| -> Vec<usize> {
        let only = these.members.iter().filter(|at| those.members.binary_search(at).is_err());
        only.filter_map(|&at| group.sales[sale].entries[at].customer).collect()
    };
    let differing: Vec<_> =
        (0..plan.len()).filter(|&sale| plan[sale].members != other[sale].members).collect();
    // A customer who could have the offers of both plans at once ties nothing together.
    let mut in_either = group.usage(&*plan);
    for &sale in &differing {
        only_in(sale, &other[sale], &plan[sale]).into_iter().for_each(|each| in_either[each] += 1);
    }
    let ties = differing.iter().flat_map(|&sale| {
        let (ours, theirs) = (&plan[sale], &other[sale]);
        let moved = only_in(sale, ours, theirs).into_iter().chain(only_in(sale, theirs, ours));
        let tying = moved.filter(|&customer| in_either[customer] > group.limits[customer]);
        tying.map(move |customer| (sale as u32, customer as u32))
    });
    let part_of = components(ties, plan.len(), in_either.len());
    let mut gains = vec![0.0; plan.len()];
    for &sale in &differing {
        gains[part_of[sale] as usize] += other[sale].revenue - plan[sale].revenue;
    }
    for (sale, offers) in other.into_iter().enumerate() {
        if gains[part_of[sale] as usize] > 0.0 {
            plan[sale] = offers;
        }
    }
}
