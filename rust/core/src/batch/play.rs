//! Playing out plans of any kind, by drawing each customer's reply.

use rand::{Rng, RngExt};

use super::links::Allowance;
use crate::model::{Accounts, Renumbering};
use crate::solvers::rounds::Waves;
use crate::solvers::schedule::Delays;

/// An offer that is planned, or is open already.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    /// The number of its sale in the game, and an index into the allowances.
    pub sale: usize,
    pub customer: usize,
    pub value: f64,
    pub quantity: u64,
    /// The chance of accepting if the offer stays open for ever.
    pub probability: f64,
    pub priority: f64,
    pub offer_cost: f64,
    pub turn_away_cost: f64,
    /// When it goes out, unless the sale has sold out or the customer's allowance is used up. At 0
    /// it goes out even with no item, since it may be forced.
    pub sent: f64,
    pub is_open: bool,
    /// The shares of the curve of delays that have passed by now, and by the time that it closes.
    pub from: f64,
    pub until: f64,
}

/// One sale, or several that share their customers.
pub struct Game<'a> {
    /// In order of time.
    pub offers: Vec<Offer>,
    /// For each sale, its items.
    pub items: Vec<u64>,
    pub allowances: Vec<Allowance>,
    /// Whether an order that does not fit closes its sale.
    pub stops: bool,
    pub delays: Delays<'a>,
    /// The policy of a sale in rounds, whose order the `offers` are in. Otherwise all are planned.
    pub waves: Option<Waves<'a>>,
}

impl<'a> Game<'a> {
    /// A game of timetables. It keeps only those `allowances` that its `offers` need.
    pub fn new(
        mut offers: Vec<Offer>,
        items: Vec<u64>,
        allowances: &[Allowance],
        delays: Delays<'a>,
    ) -> Self {
        offers.sort_by(|a, b| a.sent.total_cmp(&b.sent));
        let mut customers = Renumbering::new(allowances);
        offers.iter_mut().for_each(|offer| offer.customer = customers.number(offer.customer));
        Self { offers, items, allowances: customers.entries, stops: false, delays, waves: None }
    }
}

/// How one sale went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub accounts: Accounts,
    pub offers: usize,
    pub sold: u64,
    pub turned_away: usize,
    pub is_closed: bool,
}

/// Plays a game as often as is wanted, in the same memory.
pub struct Player<'a> {
    game: &'a Game<'a>,
    scores: Vec<Score>,
    allowances: Vec<Allowance>,
    /// The time of each acceptance that is yet to be served, and its offer.
    accepted: Vec<(f64, &'a Offer)>,
}

impl<'a> Player<'a> {
    pub fn new(game: &'a Game) -> Self {
        Self { game, scores: Vec::new(), allowances: Vec::new(), accepted: Vec::new() }
    }

    /// Plays one run, in which the offer at each place has this `chance` in place of its own.
    pub fn play(&mut self, chance: impl Fn(usize) -> f64, random: &mut impl Rng) -> &[Score] {
        let game = self.game;
        let start = |&items: &u64| Score { is_closed: items == 0, ..Score::default() };
        self.scores.splice(.., game.items.iter().map(start));
        self.allowances.clone_from(&game.allowances);
        match &game.waves {
            None => self.send(&[0, game.offers.len()], &chance, random),
            Some(waves) => waves.play(|wave| {
                self.send(wave, &chance, random);
                (game.items[0] - self.scores[0].sold) as usize
            }),
        }
        &self.scores
    }

    /// Sends the offers in some ranges, each given by its two ends, and serves all their replies.
    fn send(&mut self, ranges: &[usize], chance: impl Fn(usize) -> f64, random: &mut impl Rng) {
        let (game, mut now) = (self.game, 0.0);
        for place in ranges.chunks(2).flat_map(|range| range[0]..range[1]) {
            let offer = &game.offers[place];
            if offer.sent > now {
                now = offer.sent;
                self.serve(now);
            }
            if !offer.is_open {
                let (score, left) =
                    (&mut self.scores[offer.sale], &mut self.allowances[offer.customer]);
                if (score.is_closed && offer.sent > 0.0) || left.offers == 0 || left.wins == 0 {
                    continue;
                }
                left.offers -= 1;
                score.offers += 1;
                score.accounts.offers += offer.offer_cost;
            }
            // One draw says whether the customer accepts, and where on the rest of the curve.
            let (draw, rest, chance) = (random.random::<f64>(), 1.0 - offer.from, chance(place));
            if draw * rest < chance * (offer.until - offer.from) {
                let delay = game.delays.time_of(offer.from + rest * draw / chance);
                self.accepted.push((offer.sent + delay, offer));
            }
        }
        self.serve(f64::INFINITY);
    }

    /// Serves those who have accepted by `now`. Priorities come only with a single send time.
    fn serve(&mut self, now: f64) {
        let Self { game, scores, allowances, accepted } = self;
        accepted.sort_unstable_by(|a, b| {
            (b.1.priority + 0.0).total_cmp(&(a.1.priority + 0.0)).then(a.0.total_cmp(&b.0))
        });
        for (_, offer) in accepted.drain(..accepted.partition_point(|&(time, _)| time <= now)) {
            let (score, items) = (&mut scores[offer.sale], game.items[offer.sale]);
            let wins = &mut allowances[offer.customer].wins;
            if *wins == 0 {
                continue;
            }
            if !score.is_closed && offer.quantity <= items - score.sold {
                *wins -= 1;
                score.accounts.gross += offer.value;
                score.sold += offer.quantity;
                score.is_closed = score.sold == items;
            } else {
                score.accounts.turn_aways += offer.turn_away_cost;
                score.turned_away += 1;
                score.is_closed |= game.stops;
            }
        }
    }
}
