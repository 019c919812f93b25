//! The steps of the plain sale.

/// One pass over a list of `customers`, to put `sorted` more of them in order.
pub fn extend_ranking(customers: usize, sorted: usize) -> usize {
    let (scan, sort) = (1, 50);
    scan * customers + sort * sorted
}

/// Minimising the Lagrangian relaxation, which selects many times among a pool of the `customers`.
pub fn lagrangian(customers: usize) -> usize {
    let (passes, all_selections, usual_pool) = (8, 60, 1 << 17);
    passes * customers + all_selections * customers.min(usual_pool)
}

/// Trying every subset of so many `candidates`, in the long enumeration.
pub fn all_subsets(candidates: usize) -> usize {
    1 << candidates
}

/// The same by the plain recursion, with each customer's cost of turning away apart.
pub fn all_subsets_apart(candidates: usize) -> usize {
    let call_and_update = 15;
    call_and_update << candidates
}

/// The members of a local search, counted several times over once their tables leave the cache.
fn weighted(members: usize) -> usize {
    let (fit_in_cache, cache_miss) = (4096, 5);
    members + cache_miss * members.saturating_sub(fit_in_cache)
}

/// The revenue and the margin of a local search's `members`, before it looks for a move.
pub fn appraise_members(members: usize, width: usize) -> usize {
    let (call, add_cost, table_entry) = (100, 3, 2);
    call + add_cost * weighted(members) + table_entry * width
}

/// The margin without each of the `members` and the `forced` customers.
pub fn leave_each_out(members: usize, forced: usize) -> usize {
    let up_and_down_the_tree = 150;
    up_and_down_the_tree * (weighted(members) + forced)
}

/// The gains of all `customers` and of all `members`, for a batch of moves.
pub fn list_moves(customers: usize, members: usize, forced: usize) -> usize {
    let gain_and_select = 3;
    gain_and_select * customers + retally(members) + leave_each_out(members, forced)
}

/// The tally of the `members` afresh, after one has left.
pub fn retally(members: usize) -> usize {
    let add_customer = 30;
    add_customer * weighted(members)
}

/// In the tree of outsiders: ruling a subtree out, entering one, and trying one candidate.
pub const PRUNE_SUBTREE: usize = 4;
pub const ENTER_SUBTREE: usize = 12;
pub const TRY_OUTSIDER: usize = 2;

/// The pass over all `customers` at the root, and the tallies of the best `prefix`.
pub fn filter_root(customers: usize, prefix: usize) -> usize {
    let (scan, add_customer) = (1, 30);
    scan * customers + add_customer * prefix
}

/// One test of whether a block of the prefix is surely in. It filters the `undecided`, and tallies
/// the part of the `block` that lies past a milestone.
pub fn test_block(undecided: usize, block: usize, width: usize) -> usize {
    let (call, filter, scan_and_add, products_in_a_unit) = (500, 2, 10, 4);
    call + filter * undecided + scan_and_add * block + width.pow(2) / products_in_a_unit
}

/// Copying a node of so many `bytes`, to branch.
pub fn copy_node(bytes: usize) -> usize {
    let bytes_in_a_unit = 8;
    bytes / bytes_in_a_unit
}

/// Appraising a node's members, and the margin bound on its `free` candidates.
pub fn margin_bound(free: usize, width: usize) -> usize {
    let (call, table_entry, candidate) = (250, 3, 6);
    call + table_entry * width + candidate * free
}

/// Two correlations of a tally with `length` results, each of which costs `finish` more to use.
fn correlations(length: usize, width: usize, finish: usize) -> usize {
    let (table_entry, padding, products_in_a_unit) = (6, 32, 6);
    table_entry * width + (length + padding) * (finish + width / products_in_a_unit)
}

/// The floor on the bid price, for so many `counts` of joiners who accept.
pub fn floor(counts: usize, width: usize) -> usize {
    let (call, division) = (400, 6);
    call + correlations(counts, width, division)
}

/// The regrouping bound, which lines up the `free` candidates and adds `pieces` of them.
pub fn regrouping_bound(free: usize, pieces: usize, width: usize) -> usize {
    let (line_up, cut_piece, table_entry) = (20, 60, 2);
    line_up * free + pieces * (cut_piece + table_entry * width)
}

/// Solving a node by trying every subset of its `free` candidates.
pub fn enumerate_node(free: usize, width: usize) -> usize {
    let (call, subsets_in_a_unit, table_entry) = (1500, 2, 8);
    call + (1 << free) / subsets_in_a_unit + table_entry * width
}

/// The revenue curve of the moment bound.
pub fn moment_curve(free: usize, width: usize) -> usize {
    let (call, sort_and_sum) = (1000, 40);
    call + correlations(free, width, sort_and_sum)
}

/// The moment bound in one cell.
pub fn moment_cell(free: usize) -> usize {
    let (call, all_bisections) = (600, 12);
    call + all_bisections * free
}

/// The tables of the tilted bound, and its tilt.
pub fn tilt(free: usize, width: usize) -> usize {
    let (call, logarithms_and_bisections) = (1500, 70);
    call + correlations(free, width, logarithms_and_bisections)
}

/// The tilted bound in one cell.
pub fn tilted_cell(free: usize) -> usize {
    let (call, all_bisections) = (900, 12);
    call + all_bisections * free
}

/// Fixing candidates by their reduced gains in each of the live `cells`.
pub fn fix(free: usize, cells: usize) -> usize {
    let (sort_out, reduced_gain) = (10, 5);
    free * (sort_out + reduced_gain * cells)
}

/// Scoring a node's members with so many `joiners`.
pub fn score(joiners: usize, width: usize) -> usize {
    let (add_customer, table_entry) = (30, 20);
    add_customer * joiners + table_entry * width
}

/// The least budget in which it pays to plan so many `customers` twice more, for a start.
pub fn hints(customers: usize) -> usize {
    let (plan_roughly, times_over) = (20, 5);
    plan_roughly * times_over * customers
}
