//! The steps of bulk orders.

/// Under `skip`: beginning a state's polynomial, and one way on to a later state.
pub const SKIP_STATE: usize = 200;
pub const SKIP_TRANSITION: usize = 30;

/// The product of a polynomial of `short` terms and one of `long` terms.
#[inline]
pub fn multiply_polynomials(short: usize, long: usize) -> usize {
    let (call, begin_row, products_in_a_unit) = (20, 11, 4);
    call + short * (begin_row + long / products_in_a_unit)
}

/// Under `stop`: adding `orders` to a table of so many `rows`. A dense table is updated in place,
/// and a sparse one is merged into a new one.
pub fn stop_table(orders: usize, rows: usize, is_dense: bool) -> usize {
    let (begin_order, dense_row, sparse_row) = (15, 3, 15);
    orders * (begin_order + rows * if is_dense { dense_row } else { sparse_row })
}

/// Finding so many `nodes` of Gauss–Legendre quadrature.
pub fn quadrature_nodes(nodes: usize) -> usize {
    let (recurrence_term, terms_of_setup) = (20, 20);
    recurrence_term * nodes * (nodes + terms_of_setup)
}

/// One customer's turn in a simulation.
pub const SIMULATE_TURN: usize = 10;

/// An exact score within a search, for which the steps above came to `steps`. Timed there, they
/// take about twice their price.
pub fn exact_score(steps: usize, orders: usize) -> usize {
    let (slowdown, call, group_order) = (2, 1000, 60);
    slowdown * steps + call + group_order * orders
}

/// Drawing the replies of all `orders`, for one run of a sample.
pub fn draw_run(orders: usize) -> usize {
    let random_number = 5;
    random_number * orders
}

/// Serving the `arrivals` of one run of a sample.
pub fn replay_run(arrivals: usize) -> usize {
    let (begin_run, serve) = (25, 1);
    begin_run + serve * arrivals
}

/// Picking out of all `orders` those that an offer goes to.
pub fn select_offered(orders: usize) -> usize {
    let test_and_copy = 2;
    test_and_copy * orders
}

/// Looking an offer up among those that were scored before.
pub fn look_up_offer(orders: usize) -> usize {
    let (allocate_and_probe, hash_order) = (100, 1);
    allocate_and_probe + hash_order * orders
}

/// Listing the moves that are worth trying.
pub fn list_moves(orders: usize) -> usize {
    let both_scans = 6;
    both_scans * orders
}

/// Sorting `orders` by price.
pub fn sort_orders(orders: usize) -> usize {
    let all_comparisons = 100;
    all_comparisons * orders
}

/// In enumeration, every subset of the `waiting` orders, with each of them coming first.
pub fn enumerate_arrivals(waiting: usize) -> usize {
    let store_mean = 2;
    (store_mean + waiting) << waiting
}

/// Taking one more order into the knapsack's core.
pub fn widen_core(packings: usize) -> usize {
    let (call, merge_packing) = (50, 25);
    call + merge_packing * packings
}

/// In the prophet bound: adding an order to a distribution of so many `loads`.
pub fn add_load(loads: usize) -> usize {
    let (call, update) = (20, 1);
    call + update * loads
}

/// In the prophet bound: counting an order by its mean alone.
pub const ADD_MEAN_LOAD: usize = 2;

/// In the online bound: putting an order in its group.
pub const GROUP_ORDER: usize = 10;

/// In the online bound: sorting a period's `groups` by their value net of fees.
pub fn sort_groups(groups: usize) -> usize {
    let all_comparisons = 30;
    all_comparisons * groups
}

/// In the online bound: one step back in time.
pub fn step_back(items: usize, quantities: usize) -> usize {
    let (call, all_newton_steps) = (100, 15);
    call + all_newton_steps * items * quantities
}

/// In the online bound: one step forward in time, to tune the fees.
pub fn step_forward(items: usize, quantities: usize) -> usize {
    let search_and_update = 12;
    search_and_update * items * quantities
}

/// In the online bound: moving so many `fees`.
pub fn move_fees(fees: usize) -> usize {
    let nudge = 5;
    nudge * fees
}
