//! Which sales are linked by a chain of customers, by union–find.

/// Labels each of the `sales` with the first sale of its connected component. The edges are `pairs`
/// of a sale and a customer.
pub fn components(
    pairs: impl Iterator<Item = (u32, u32)>,
    sales: usize,
    customers: usize,
) -> Vec<u32> {
    let (mut parents, mut first_sale) = (Vec::from_iter(0..sales as u32), vec![None; customers]);
    for (sale, customer) in pairs {
        let first = *first_sale[customer as usize].get_or_insert(sale);
        let (one, other) = (root(&mut parents, sale), root(&mut parents, first));
        parents[one.max(other) as usize] = one.min(other);
    }
    (0..sales as u32).map(|sale| root(&mut parents, sale)).collect()
}

/// The least member of the set that has `sale`. The path to it is halved on the way.
fn root(parents: &mut [u32], mut sale: u32) -> u32 {
    while parents[sale as usize] != sale {
        parents[sale as usize] = parents[parents[sale as usize] as usize];
        sale = parents[sale as usize];
    }
    sale
}
