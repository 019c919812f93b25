//! What the timetables of a group are expected to earn.

use super::group::{Group, LinkedSale, Timetable};
use crate::batch::links::overdrawn;
use crate::batch::play::{Game, Offer, Player, Score};
use crate::evaluate::{Turnout, generator};
use crate::model::Accounts;
use crate::model::sum::total;
use crate::run::{Budget, parallel};
use crate::solvers::schedule::{self, Outcome};

/// A simulation draws about so many replies, which takes a few milliseconds.
const DRAWS: usize = 200_000;
/// It has at least so many runs, for an error of 0.2% on 30 sales, and at most so many.
const RUNS: [usize; 2] = [1_000, 20_000];
/// Even with no time left it has so many, so that its standard error means something.
const FEWEST_RUNS: usize = 32;
/// The work of one offer in one run.
const DRAW_WORK: usize = 15;

pub struct Figures {
    /// One for each sale.
    pub outcomes: Vec<Outcome>,
    /// If they are simulated, the standard error of each sale's revenue, and that of the total.
    pub errors: Option<(Vec<f64>, f64)>,
}

impl Figures {
    pub fn of(group: &Group, timetables: &[Timetable], budget: &mut Budget) -> Self {
        let game = game(group, timetables);
        let offers = game.offers.iter().map(|offer| (offer.customer, offer.is_open));
        if overdrawn(offers, &game.allowances).contains(&true) {
            return simulate(&game, budget);
        }
        // No offer can be held back or become void, so the sales are independent.
        let exact = |number: usize| {
            let LinkedSale { sale, sending, customers } = &group.sales[number];
            let mut send_at = vec![f64::NAN; customers.len()];
            for &(position, slot) in &timetables[number] {
                send_at[position] = slot as f64 * sending.every;
            }
            schedule::evaluate(*sale, &send_at)
        };
        Self { outcomes: parallel::map(group.sales.len(), exact), errors: None }
    }

    pub fn revenue(&self) -> f64 {
        total(self.outcomes.iter().map(|own| own.accounts.net()))
    }
}

fn game<'a>(group: &Group<'a>, timetables: &[Timetable]) -> Game<'a> {
    let mut offers = Vec::new();
    for (number, LinkedSale { sale, sending, customers }) in group.sales.iter().enumerate() {
        let timed = |&(at, slot): &(_, usize)| (at, sale.offer(at, slot as f64 * sending.every));
        offers.extend(sale.open().chain(timetables[number].iter().map(timed)).map(
            |(at, offer)| {
                let (one, ahead) =
                    (offer.recipient, sale.timing.delays.beyond((-offer.time).max(0.0)));
                Offer {
                    sale: number,
                    customer: customers[at],
                    value: one.value,
                    quantity: 1,
                    probability: one.probability * ahead,
                    priority: 0.0,
                    offer_cost: one.offer_cost,
                    turn_away_cost: one.turn_away_cost,
                    sent: offer.time,
                    is_open: sale.is_open(at),
                    from: 1.0 - ahead,
                    until: 1.0 - ahead + sale.timing.reach(offer.time),
                }
            },
        ));
    }
    let items = group.sales.iter().map(|linked| linked.sale.list.items as u64).collect();
    Game::new(offers, items, &group.allowances, group.sales[0].sale.timing.delays)
}

fn simulate(game: &Game, budget: &mut Budget) -> Figures {
    let (mut player, mut random) = (Player::new(game), generator(0, 0));
    let (mut sums, mut of_all) = (vec![Sums::default(); game.items.len()], Spread::default());
    // An acceptance may be too rare to be drawn, so each error allows for one more of the largest.
    for Offer { sale, value, turn_away_cost, .. } in &game.offers {
        for spread in [&mut sums[*sale].revenue, &mut of_all] {
            spread.root = spread.root.max(value.abs() + turn_away_cost);
        }
    }
    for run in 0..(DRAWS / game.offers.len()).clamp(RUNS[0], RUNS[1]) {
        if run >= FEWEST_RUNS && budget.is_timed() && budget.is_spent() {
            break;
        }
        let scores = player.play(|place| game.offers[place].probability, &mut random);
        sums.iter_mut().zip(scores).for_each(|(sums, score)| sums.add(score));
        of_all.add(scores.iter().map(|score| score.accounts.net()).sum());
        budget.spend(DRAW_WORK * game.offers.len());
    }
    let errors = sums.iter().map(|sums| sums.revenue.standard_error()).collect();
    let outcomes = sums.iter().map(Sums::outcome).collect();
    Figures { outcomes, errors: Some((errors, of_all.standard_error())) }
}

/// The scores of one sale, added over the runs.
#[derive(Clone, Default)]
struct Sums {
    accounts: Accounts,
    offers: usize,
    sold: u64,
    turned_away: usize,
    sold_out: usize,
    revenue: Spread,
}

impl Sums {
    fn add(&mut self, score: &Score) {
        self.accounts.add(score.accounts, 1.0);
        self.offers += score.offers;
        self.sold += score.sold;
        self.turned_away += score.turned_away;
        self.sold_out += usize::from(score.is_closed);
        self.revenue.add(score.accounts.net());
    }

    fn outcome(&self) -> Outcome {
        let (runs, mut accounts) = (self.revenue.count, Accounts::default());
        accounts.add(self.accounts, runs.recip());
        let turnout = Turnout {
            expected_sold: self.sold as f64 / runs,
            expected_turned_away: self.turned_away as f64 / runs,
            sellout_probability: self.sold_out as f64 / runs,
        };
        Outcome { accounts, turnout, expected_offers: self.offers as f64 / runs }
    }
}

/// The spread of some numbers, by Welford's method. It holds the root of their sum of squares,
/// since the square of a vast amount would overflow.
#[derive(Clone, Default)]
struct Spread {
    count: f64,
    mean: f64,
    root: f64,
}

impl Spread {
    fn add(&mut self, number: f64) {
        let change = number - self.mean;
        self.count += 1.0;
        self.mean += change / self.count;
        self.root = self.root.hypot(change * (1.0 - self.count.recip()).sqrt());
    }

    fn standard_error(&self) -> f64 {
        self.root / (self.count * (self.count - 1.0)).sqrt()
    }
}
