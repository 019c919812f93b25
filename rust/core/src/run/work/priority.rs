//! The steps of a sale with priorities. `width` is how many numbers of items may have been sold.

/// Putting so many `customers` in order of priority.
pub fn line_up(customers: usize) -> usize {
    let gather_and_sort = 100;
    gather_and_sort * customers
}

/// All that is done for so many `customers` whatever the budget: lining them up, and scoring a few
/// plans.
pub fn always(customers: usize) -> usize {
    3 * line_up(customers)
}

/// Passing a tier of so many `members`, whose own tally has `counts` entries.
pub fn pass_tier(members: usize, counts: usize, width: usize) -> usize {
    let (call, add_customer, product) = (200, 30, 2);
    call + add_customer * members + product * counts * width
}

/// Passing a customer who is a tier alone, as one of a run.
pub fn pass_one(width: usize) -> usize {
    let (odds_and_add, entries_in_a_unit) = (100, 8);
    odds_and_add + width / entries_in_a_unit
}

/// The margins within a tier, apart from passing it.
pub fn tier_margins(members: usize, counts: usize, width: usize) -> usize {
    let (call, leave_one_out, product) = (100, 150, 5);
    call + leave_one_out * members + product * counts * width
}

/// The same within a run of `members` who are each a tier alone.
pub fn run_margins(members: usize, counts: usize, width: usize) -> usize {
    let (call, member, products_in_a_unit) = (200, 40, 2);
    call + member * members + (members + counts) * width / products_in_a_unit
}

/// The gain of each of so many `customers`, and picking out the best moves.
pub fn rank_moves(customers: usize) -> usize {
    let gain_and_select = 8;
    gain_and_select * customers
}

/// One customer's step in the adaptive seller's programme, over so many `rows` of so many `states`.
pub fn step_back(rows: usize, states: usize) -> usize {
    let (call, begin_row, states_in_a_unit) = (20, 5, 3);
    call + rows * (begin_row + states / states_in_a_unit)
}

/// Seeing that the adaptive seller has no use for a customer.
pub const PASS_OVER: usize = 3;

/// Setting up the plain sale of a tier of so many `customers`. Its search is charged apart.
pub fn plain_tier(customers: usize) -> usize {
    let (call, shift_and_rank) = (20_000, 6);
    call + shift_and_rank * customers
}

/// Bounding both choices for one customer in the branch and bound.
pub fn bound_choices(width: usize) -> usize {
    let (call, entries_in_a_unit) = (40, 2);
    call + width / entries_in_a_unit
}

/// Adding a member there, to a tier whose tally has `counts` entries.
pub fn join(counts: usize, width: usize) -> usize {
    let (allocate, product) = (500, 2);
    allocate + product * counts * width
}
