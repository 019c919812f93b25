//! How long a unit of work takes in each search, which is how the prices of work are checked.
//!
//! cargo bench -p lastcall-core --bench work

use std::time::Instant;

use lastcall_core::evaluate::generator;
use lastcall_core::model::{OneOrEach, Rules, Sale};
use lastcall_core::plain::{self, Method};
use lastcall_core::run::Budget;
use lastcall_core::solvers::bulk::{self, Rule, Stock};
use lastcall_core::solvers::pricing::{self, Family, Kind, Terms};
use lastcall_core::solvers::rounds;
use lastcall_core::solvers::schedule::{self, Delays, Sending, Timing};
use rand::RngExt;

const CUSTOMERS: usize = 100_000;

/// A number for each customer, drawn evenly from `low` to `high`.
fn column(stream: u64, low: f64, high: f64) -> Vec<f64> {
    let mut random = generator(0, stream);
    (0..CUSTOMERS).map(|_| random.random_range(low..high)).collect()
}

/// Runs `search` on one thread with the default budget.
fn measure<T>(name: &str, search: impl FnOnce(&mut Budget) -> T) {
    let (mut budget, start) = (Budget::new(1e-9, None), Instant::now());
    search(&mut budget);
    let (seconds, units) = (start.elapsed().as_secs_f64(), budget.spent() as f64);
    println!("{name:<28} {seconds:5.2} s {units:9.1e} units {:5.2} ns each", 1e9 * seconds / units);
}

fn main() {
    let (values, narrow) = (column(0, 0.0, 1.0), column(1, 100.0, 101.0));
    let (likely, unlikely) = (column(2, 0.0, 1.0), column(3, 0.0, 0.02));

    let rules = Rules { max_offers: Some(40), ..Rules::default() };
    let capped = Sale { rules, ..Sale::new(&narrow, &likely, 30) };
    measure("single: a cap", |budget| plain::best(capped, budget));
    let rules = Rules { offer_cost: OneOrEach::One(1e-3), ..Rules::default() };
    let costly = Sale { rules, ..Sale::new(&values, &unlikely, 30) };
    measure("single: a cost", |budget| plain::best(costly, budget));
    let rules = Rules { turn_away_cost: OneOrEach::One(20.0), ..Rules::default() };
    let wary = Sale { rules, ..Sale::new(&values, &likely, 300) };
    measure("single: turning away", |budget| plain::best(wary, budget));
    let large = Sale::new(&narrow, &likely, 10_000);
    measure("single: swap", |budget| plain::solve(large, Method::Swap, budget));

    for (name, priority, max_offers) in
        [("priority: a cap", &values, Some(1500)), ("priority: unrelated", &narrow, None)]
    {
        let rules = Rules { priority: Some(priority), max_offers, ..Rules::default() };
        measure(name, |budget| {
            plain::solve(Sale { rules, ..Sale::new(&values, &unlikely, 30) }, Method::Auto, budget)
        });
    }

    let quantities: Vec<_> = column(4, 1.0, 5.0)[..2000].iter().map(|&size| size as u64).collect();
    let totals: Vec<_> = quantities.iter().zip(&values).map(|(&size, v)| size as f64 * v).collect();
    for (name, rule) in [("bulk: skip", Rule::Skip), ("bulk: stop", Rule::Stop)] {
        let (probabilities, stock) = (&unlikely[..2000], Stock { items: 12, rule });
        let sale = bulk::Sale {
            values: &totals,
            probabilities,
            quantities: &quantities,
            stock,
            rules: Rules::default(),
        };
        measure(name, |budget| bulk::solve(sale, budget));
    }

    let short = Sale::new(&values[..16], &likely[..16], 3);
    measure("rounds: every subset", |budget| rounds::solve(short, 4, budget));
    let long = Sale::new(&values, &unlikely, 10);
    measure("rounds: blocks", |budget| rounds::solve(long, 5, budget));

    let delays = Delays { after: &[1.0, 5.0, 60.0], share: &[0.5, 0.6, 1.0], declining: 0.0 };
    let timing = Timing { delays, deadline: 180.0, expires_after: f64::INFINITY };
    let rules = Rules { turn_away_cost: OneOrEach::One(0.5), ..Rules::default() };
    let list = Sale { rules, ..Sale::new(&values[..1000], &likely[..1000], 30) };
    for (name, order) in [("schedule: free", None), ("schedule: an order", Some(&narrow[..1000]))] {
        let sending = Sending { every: 5.0, order, already_sent: 0 };
        let sale = schedule::Sale { list, timing, waited: None };
        measure(name, |budget| schedule::solve(sale, sending, budget));
    }

    let (midpoints, scales) = (column(5, 50.0, 150.0), column(6, 5.0, 30.0));
    let curves = Kind::Curves(Family::Logistic { midpoints: &midpoints, scales: &scales });
    let prices: Vec<_> = (1..=10).map(|point| 25.0 * f64::from(point)).collect();
    let chances = |(midpoint, scale): (&f64, &f64)| {
        let chance = |price: &f64| 1.0 / (1.0 + ((price - midpoint) / scale).exp());
        prices.iter().map(chance).collect::<Vec<_>>()
    };
    let table: Vec<_> = midpoints.iter().zip(&scales).flat_map(chances).collect();
    let shape = (CUSTOMERS, prices.len());
    let menus = Kind::Menus { shape, prices: &prices, probabilities: &table };
    for (name, demand) in [("pricing: curves", curves), ("pricing: menus", menus)] {
        let sale = pricing::Sale { demand, terms: Terms::default(), items: 10 };
        measure(name, |budget| pricing::solve(sale, budget));
    }
}
