//! The estimated cost, or *price*, of each kind of step, in the units of a
//! [`Budget`](super::Budget).
//!
//! A unit is a nanosecond or two of one core. Most steps are counted as one of a few general kinds.
//! A step has a price of its own only where some search spends most of its budget on it. Such a
//! price is a fixed part for the call, and a part for each size that its loops run over.
//! Throughout, `width` is the length of a [`Tally`](crate::evaluate::Tally)'s tables.
//!
//! # How the prices are measured
//!
//! They are round figures, and only the total over a search has to be right. This benchmark runs
//! one search for each group of prices, and divides the time that it took by the units that it
//! spent:
//!
//! ```sh
//! cargo bench -p lastcall-core --bench work
//! ```
//!
//! `docs/benchmarks.md` has the ratios. One that is far above the rest means that some step is
//! priced too low, so that the default budget lasts too long. No price bears on whether a bound is
//! true, but a change of price moves the point at which a search stops, and so can change a plan.

/// Starting a step that allocates a few vectors.
pub const CALL: usize = 200;
/// A step that sets up tables of its own or wakes the threads, such as posing a plain sale as a
/// subproblem. Any search within it is counted separately.
pub const SUBPROBLEM: usize = 10_000;

/// `count` multiply-adds in a loop that runs as vector code.
#[inline]
pub fn products(count: usize) -> usize {
    count / 4
}

/// Testing, copying or scoring this many `entries`, one at a time.
#[inline]
pub fn scan(entries: usize) -> usize {
    3 * entries
}

/// Sorting this many `entries`.
pub fn sort(entries: usize) -> usize {
    50 * entries
}

/// Tallying this many `customers`, and reading a revenue from the tables.
#[inline]
pub fn tally(customers: usize, width: usize) -> usize {
    80 + 25 * customers + 10 * width
}

/// Finding, for each of the `customers`, the margin of all the others.
pub fn leave_one_out(customers: usize) -> usize {
    150 * customers
}

/// The plain sale.
pub mod plain {
    /// The number of `members` for which to price a step of local search. Each counts several times
    /// over once their tables no longer fit in the cache.
    pub fn with_cache_misses(members: usize) -> usize {
        members + 5 * members.saturating_sub(4096)
    }

    /// The gains of this many `outsiders` at one margin.
    #[inline]
    pub fn gains(outsiders: usize) -> usize {
        2 * outsiders
    }

    /// Minimising the Lagrangian relaxation, which selects many times among a pool. A sample keeps
    /// the pool small on a long list.
    pub fn lagrangian(customers: usize) -> usize {
        8 * customers + 60 * customers.min(1 << 17)
    }

    /// The time that must be left to plan a sale roughly for a start: five times what that takes.
    pub fn rough_plans(customers: usize) -> usize {
        5 * 20 * customers
    }

    /// Copying a node with this many `free` candidates, and its margin bound.
    pub fn node(free: usize, width: usize) -> usize {
        400 + 10 * free + 5 * width
    }

    /// The regrouping bound, which orders the `free` candidates and adds `pieces` of them.
    pub fn regroup(free: usize, pieces: usize, width: usize) -> usize {
        20 * free + pieces * (60 + 2 * width)
    }

    /// The tables of the moment bound or of the tilted one.
    pub fn tables(free: usize, width: usize) -> usize {
        2500 + 12 * width + free * (50 + width / 6)
    }

    /// Evaluating either of those bounds in one cell, with that cell's share of the reduced-cost
    /// fixing.
    pub fn cell(free: usize) -> usize {
        700 + 18 * free
    }
}

/// The search by cells. A *row* holds four moves.
pub mod cells {
    /// Listing the moves among this many open `choices`, narrowing the cell, and splitting it.
    pub fn moves(choices: usize) -> usize {
        4000 + 45 * choices
    }

    /// The fine bound: the transforms of tables of this `length` at this many `frequencies`, and
    /// the logarithms of the `rows` at those of them that are `tried`.
    pub fn plane(rows: usize, length: usize, frequencies: usize, tried: usize) -> usize {
        1000 + length * (30 + 2 * frequencies) + 30 * rows + tried * (600 + 60 * rows)
    }

    /// One step of the search for the multipliers.
    pub fn step(rows: usize) -> usize {
        80 + 3 * rows
    }

    /// Trying this many `combinations` of choices.
    pub fn enumerate(combinations: usize) -> usize {
        1000 + 15 * combinations
    }
}

/// A sale with priorities. Here `width` is how many numbers of items may have been sold.
pub mod priority {
    /// Evaluating a tier of this many `members`, whose own tally has `counts` entries.
    pub fn tier(members: usize, counts: usize, width: usize) -> usize {
        200 + 30 * members + 2 * counts * width
    }

    /// One customer's step in the adaptive seller's dynamic programme, over this many `rows` of
    /// `states`.
    pub fn step(rows: usize, states: usize) -> usize {
        20 + rows * (5 + states / 3)
    }

    /// A node of the branch and bound.
    #[inline]
    pub fn node(width: usize) -> usize {
        40 + width / 2
    }

    /// Adding a member in the branch and bound, to a tier whose tally has `counts` entries.
    pub fn join(counts: usize, width: usize) -> usize {
        500 + 2 * counts * width
    }
}

/// Bulk orders. The first three prices also decide which revenues are exact.
pub mod bulk {
    /// Under `skip`: the product of a polynomial of `short` terms and one of `long` terms.
    #[inline]
    pub fn polynomials(short: usize, long: usize) -> usize {
        20 + short * (11 + long / 4)
    }

    /// Under `stop`: adding `orders` to a table of this many `rows`. A sparse table is merged into
    /// a new one, which is slower than updating a dense one in place.
    pub fn table(orders: usize, rows: usize, is_dense: bool) -> usize {
        orders * (15 + rows * if is_dense { 3 } else { 15 })
    }

    /// Finding this many `nodes` of Gauss–Legendre quadrature.
    pub fn quadrature(nodes: usize) -> usize {
        20 * nodes * (nodes + 20)
    }

    /// One customer's turn in a simulation, and one run of a sample apart from its arrivals.
    pub const TURN: usize = 10;
    pub const RUN: usize = 25;

    /// An exact evaluation within a search, whose steps are priced at `work` units. Timed within a
    /// search, those steps take about twice their price.
    pub fn score(work: usize, orders: usize) -> usize {
        1000 + 2 * work + 60 * orders
    }

    /// Adding an order to the prophet's distribution, which has this many `cells`.
    pub fn prophet(cells: usize) -> usize {
        25 + cells
    }

    /// One step in time of the online bound, backward or forward.
    pub fn time_step(items: usize, quantities: usize) -> usize {
        100 + 14 * items * quantities
    }

    /// In the search by counts: a row of the table, for this many `classes` and `leftovers`.
    pub fn table_row(width: usize, classes: usize, leftovers: usize) -> usize {
        (classes + leftovers) * (10 * classes + 2 * width)
    }

    /// In the search by counts: one pivot in choosing a mixture among this many `options`.
    pub fn pivot(options: usize) -> usize {
        30 + options / 4
    }

    /// In the search by counts: comparing an offer that has this many `counts` with a mixture.
    pub fn compare(counts: usize) -> usize {
        160 + 10 * counts
    }

    /// In the search by counts: summing this many `rows` in single precision, with a weight for
    /// each.
    pub fn sum_rows(width: usize, rows: usize) -> usize {
        20 + width * rows / 8
    }
}

/// A sale in waves.
pub mod rounds {
    /// One round of the exact recursion, in which each of the `customers` has been contacted, is in
    /// the wave, or is left for later.
    pub fn recursion(customers: usize, items: usize) -> usize {
        3_usize.pow(customers as u32) * (4 + 2 * items + items * items / 4)
    }

    /// The dynamic programme over blocks: a fixed part, and a part for each round.
    ///
    /// It tries this many `blocks`, and all of them together in this many `states`. Its cuts are
    /// `stride` places apart, and `accepting` customers between two cuts accept on average.
    pub fn blocks(
        blocks: f64,
        states: f64,
        width: usize,
        stride: usize,
        accepting: f64,
    ) -> [f64; 2] {
        // A tally of those between two cuts reaches 9.5 standard deviations to either side.
        let short_width = (14.0 + 19.0 * accepting.sqrt()).min(stride as f64 + 1.0);
        let call = if stride == 1 { 150.0 } else { 800.0 };
        let each_block = call + width as f64 * (1.5 + 0.2 * short_width);
        [blocks * each_block + 8.0 * states, states * (2.0 + 0.3 * short_width)]
    }

    /// The tally of a wave of this many `customers`, after an exchange.
    pub fn wave(customers: usize) -> usize {
        1000 + 80 * customers
    }
}

/// Pricing.
pub mod pricing {
    /// Visiting one customer in a sweep, apart from finding their price.
    pub const SWEEP: usize = 200;
    /// The best price on one curve, and the chance that it is accepted. For the three kinds of
    /// curve, that takes a few logarithms and exponentials, one exponential, or a division.
    pub const LOGISTIC: usize = 60;
    pub const EXPONENTIAL: usize = 20;
    pub const LINEAR: usize = 15;

    /// About what it takes to group the `customers` and find their envelopes, if one best price
    /// takes this `work`.
    pub fn prepare_proof(customers: usize, work: usize) -> usize {
        customers * (450 + 25 * work)
    }
}

/// Sales that share customers. A *pair* is one customer in one sale.
pub mod joint {
    /// Adding a member to a tally, dividing one out, or reading a margin from it.
    #[inline]
    pub fn margin(width: usize) -> usize {
        25 + 4 * width
    }

    /// Extending a path or a chain through this many `pairs`, with this many `looks` at their
    /// moves.
    pub fn chain(pairs: usize, looks: usize) -> usize {
        50 + 12 * pairs + 8 * looks
    }

    /// Handing the master problem its changes, starting the simplex method and reading its
    /// solution.
    pub fn master(rows: usize, columns: usize, entries: usize) -> usize {
        150_000 + 100 * rows + 200 * columns + 80 * entries
    }

    /// One iteration of the simplex method.
    pub fn pivot(rows: usize, entries: usize) -> usize {
        5000 + 5 * rows + 2 * entries
    }

    /// A node of the search among short lists, which scores its `joiners` and bounds those `kept`.
    pub fn short_list(width: usize, joiners: usize, kept: usize) -> usize {
        120 + 5 * width + 3 * joiners + 25 * kept
    }
}

/// A timetable. The `size` of its tables is the number of instants times the number of items.
pub mod schedule {
    /// Choosing this many `instants`, and reading a revenue from tables at them.
    pub fn timeline(instants: usize) -> usize {
        1000 + 40 * instants
    }

    /// Adding an offer to the tables.
    #[inline]
    pub fn add(size: usize) -> usize {
        40 + size / 4
    }

    /// Finding a revenue, and the margins and the best move in this many `slots`.
    #[inline]
    pub fn margins(size: usize, instants: usize, slots: usize) -> usize {
        50 + size / 3 + if slots > 0 { 2 * instants + 12 * slots } else { 0 }
    }
}
