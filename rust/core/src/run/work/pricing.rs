//! The steps of pricing.

/// Adding one customer to a tally.
pub const ADD_TO_TALLY: usize = 25;
/// One customer's margin among all the others, which passes up and down the tree of tallies.
pub const LEAVE_ONE_OUT: usize = 10 * ADD_TO_TALLY;
/// Passing one customer in a sweep, apart from finding their price.
pub const SWEEP_PAST: usize = 200;
/// The best price on one curve, and its chance. That takes a few logarithms and exponentials, one
/// exponential, or a division.
pub const BEST_ON_LOGISTIC: usize = 60;
pub const BEST_ON_EXPONENTIAL: usize = 20;
pub const BEST_ON_LINEAR: usize = 15;
/// One curve's chance at a given price, and adding that customer to a tally.
pub const TALLY_AT_PRICE: usize = 10 + ADD_TO_TALLY;
/// Comparing one customer with the best of their group, and moving them to one half of it.
pub const COMPARE_IN_GROUP: usize = 20;
/// One node in the enumeration of menus, with the last three levels below it.
pub const ENUMERATE_NODE: usize = 200;

/// The best price on one menu of so many `points`.
pub fn best_on_menu(points: usize) -> usize {
    let (call, try_point) = (5, 3);
    call + try_point * points
}

/// About what it takes to group the `customers` and outline their offers, if one best price takes
/// this `work`.
pub fn prepare_proof(customers: usize, work: usize) -> usize {
    let (best_prices, comparisons) = (25, 10);
    customers * (LEAVE_ONE_OUT + best_prices * work + comparisons * COMPARE_IN_GROUP)
}

/// The revenue of all `customers` at one price.
pub fn revenue_at_price(customers: usize, width: usize) -> usize {
    let (call, merge_product) = (1000, 1);
    call + TALLY_AT_PRICE * customers + merge_product * width.pow(2)
}

/// The same under rules, where the customers are sorted, and tallied several times.
pub fn choose_at_price(customers: usize) -> usize {
    let (call, sort) = (10_000, 50);
    call + (sort + 3 * TALLY_AT_PRICE) * customers
}

/// In a sweep, combining a table of `short` entries with the tally of all the others.
pub fn combine_tables(short: usize, width: usize) -> usize {
    let products_in_a_unit = 4;
    width * short / products_in_a_unit
}
