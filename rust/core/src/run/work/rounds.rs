//! The steps of a sale in waves.

/// One round of the exact recursion, which tries every wave out of every set of `customers`.
pub fn recursion_round(customers: usize, items: usize) -> usize {
    // Each customer is contacted already, in the wave, or left for later.
    let pairs = 3_usize.pow(customers as u32);
    let (find_rows, compare, products_in_a_unit) = (4, 2, 4);
    pairs * (find_rows + compare * items + items * items / products_in_a_unit)
}

/// The programme of blocks, whose work is a fixed part and a part for each round.
#[derive(Clone, Copy)]
pub struct Programme {
    fixed: f64,
    each_round: f64,
}

impl Programme {
    /// The programme tries so many `blocks`, and all of them together are tried in so many
    /// `states`. Its cuts are `stride` places apart, and `accepting` customers between two cuts
    /// accept on average.
    pub fn new(blocks: f64, states: f64, width: usize, stride: usize, accepting: f64) -> Self {
        // A tally of those between two cuts reaches 9.5 standard deviations to either side.
        let (narrowest, deviations) = (14.0, 19.0);
        let short_width = (narrowest + deviations * accepting.sqrt()).min(stride as f64 + 1.0);

        let (add_customer, merge_tallies) = (150.0, 800.0);
        let lengthen = if stride == 1 { add_customer } else { merge_tallies };
        let (table_entry, merge_product, state_earnings) = (1.5, 0.2, 8.0);
        let each_block = lengthen + width as f64 * (table_entry + merge_product * short_width);
        let (compare, average_product) = (2.0, 0.3);
        Self {
            fixed: blocks * each_block + state_earnings * states,
            each_round: states * (compare + average_product * short_width),
        }
    }

    pub fn of(self, rounds: usize) -> usize {
        (self.fixed + self.each_round * rounds as f64) as usize
    }
}

/// Ranking all `customers`, and asking so many `entries` of them one by one.
pub fn one_by_one(customers: usize, entries: usize, width: usize) -> usize {
    let (call, discount_and_scan, rank_and_add) = (20_000, 8, 150);
    call + discount_and_scan * customers + entries * (rank_and_add + width)
}

/// Setting up the plain sale of a last wave, and reading its plan. Its search is charged apart.
pub fn last_wave(customers: usize) -> usize {
    let (call, rank_customer) = (40_000, 100);
    call + rank_customer * customers
}

/// In scoring a schedule: passing one state, and adding one outcome of its wave.
pub const VISIT_STATE: usize = 8;
pub const ADD_OUTCOME: usize = 4;

/// The tally of a wave of so many `customers`, after an exchange.
pub fn tally_wave(customers: usize) -> usize {
    let (call, add_customer) = (1000, 80);
    call + add_customer * customers
}

/// Saving a state with so many `outcomes`, and giving it its wave's new chances.
pub fn update_state(outcomes: usize) -> usize {
    let (allocate, copy_and_update) = (300, 8);
    allocate + copy_and_update * outcomes
}

/// Moving past one band of the regret bound. Solving the band is charged apart.
pub fn pass_band(width: usize) -> usize {
    let (tally_band, table_entry) = (2000, 20);
    tally_band + table_entry * width
}
