//! The instants at which a timetable is evaluated: the nodes of a composite Gauss quadrature.
//!
//! The ends of all the [`Span`]s cut the sale into *pieces*. Within a piece each customer's chance
//! of having accepted is a straight line, so whatever is integrated is a polynomial. A piece gets
//! more nodes the more acceptances are expected in it. Each send time is an instant too, with no
//! weight, since it is there that the offers are paid for. So is the end of the sale.

use std::ops::Range;
use std::sync::LazyLock;

use super::timing::{Span, Timing};
use crate::evaluate::quadrature::gauss_legendre;
use crate::kernel::instants::Curves;
use crate::kernel::{MAX_LANES, vectorise};
use crate::run::checkpoint;

/// A piece that needs more nodes than this is cut into equal parts. Longer rules save little.
const MOST_NODES: usize = 10;

static RULES: LazyLock<[Vec<(f64, f64)>; MOST_NODES]> =
    LazyLock::new(|| std::array::from_fn(|index| gauss_legendre(index + 1)));

/// For each number of nodes, the most acceptances in a piece that it integrates well enough.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy([f64; MOST_NODES]);

impl Accuracy {
    /// The accuracy at which the mean of any chance over a piece errs by at most `tolerance`.
    ///
    /// Where μ acceptances are expected, the derivative of order 2q of such a chance is at most
    /// (2μ)^2q / 2. The error of q nodes is that times (q!)⁴ / ((2q + 1) (2q)!³).
    pub fn of(tolerance: f64) -> Self {
        let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
        Self(std::array::from_fn(|index| {
            let (nodes, order) = (index + 1, 2 * index + 2);
            let factor = factorial(nodes).powi(4) / factorial(order).powi(3) / (order + 1) as f64;
            (2.0 * tolerance / factor).powf((order as f64).recip()) / 2.0
        }))
    }
}

/// The offers that are sent at one time, as far as the choice of nodes depends on them.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub time: f64,
    /// The sum of their probabilities.
    pub mass: f64,
    /// How much more to allow for, since a search may add offers.
    pub spare: f64,
}

/// A time at which offers are sent.
pub struct Send {
    /// Its instant. For an offer that is open already, that is now.
    pub instant: usize,
    /// The share of its replies that are still to come, and count.
    pub reach: f64,
    segments: Range<usize>,
}

/// A [`Span`], with its instants.
pub struct Segment {
    pub span: Span,
    pub instants: Range<usize>,
    /// The share of the replies that come in a unit of time.
    pub slope: f64,
}

pub struct Timeline {
    /// The instants in order. The last is repeated to fill the widest vector.
    pub times: Vec<f64>,
    pub weights: Vec<f64>,
    /// One for each load, in their order.
    pub sends: Vec<Send>,
    segments: Vec<Segment>,
    /// The curves of the send that was last asked for, since the next offer often has the same.
    drawn: Option<usize>,
    shares: Vec<f64>,
    rates: Vec<f64>,
}

impl Timeline {
    pub fn new(timing: &Timing, loads: &[Load], items: usize, accuracy: Accuracy) -> Self {
        let (mut sends, mut segments) = (Vec::with_capacity(loads.len()), Vec::new());
        let mut cuts = vec![0.0, timing.deadline];
        for load in loads {
            let (first, mut reach) = (segments.len(), 0.0);
            cuts.push(load.time.max(0.0));
            for span in timing.spans(load.time) {
                let slope = span.share / (span.end - span.start);
                segments.push(Segment { span, instants: 0..0, slope });
                cuts.push(span.end);
                reach += span.share;
            }
            sends.push(Send { instant: 0, reach, segments: first..segments.len() });
        }
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();

        // Until the nodes are known, the places in `sends` and `segments` are those of pieces.
        let piece_at = |time: f64| cuts.partition_point(|&cut| cut < time);
        let (mut rates, mut is_send) = (vec![[0.0; 2]; cuts.len()], vec![false; cuts.len()]);
        for (send, load) in sends.iter_mut().zip(loads) {
            checkpoint();
            send.instant = piece_at(load.time);
            is_send[send.instant] = true;
            let mut first = send.instant;
            for segment in &mut segments[send.segments.clone()] {
                segment.instants = first..piece_at(segment.span.end);
                first = segment.instants.end;
                for [rate, spare] in &mut rates[segment.instants.clone()] {
                    *rate += load.mass * segment.slope;
                    *spare += load.spare * segment.slope;
                }
            }
        }

        let (mut nodes, mut firsts) = (Vec::new(), Vec::with_capacity(cuts.len()));
        let mut until_sold_out = mass_to_sell_out(items);
        for (piece, ends) in cuts.windows(2).enumerate() {
            firsts.push(nodes.len());
            nodes.extend(is_send[piece].then_some((ends[0], 0.0)));
            let ([rate, spare], whole) = (rates[piece], ends[1] - ends[0]);
            let mass = until_sold_out.min(rate * whole);
            let open = if mass < rate * whole { mass / rate } else { whole };
            add_nodes(&mut nodes, ends[0], open, mass + spare * open, accuracy);
            add_nodes(&mut nodes, ends[0] + open, whole - open, 0.0, accuracy);
            until_sold_out -= mass;
        }
        firsts.push(nodes.len());
        nodes.resize((nodes.len() + 1).next_multiple_of(MAX_LANES), (cuts[cuts.len() - 1], 0.0));

        sends.iter_mut().for_each(|send| send.instant = firsts[send.instant]);
        for Segment { instants, .. } in &mut segments {
            *instants = firsts[instants.start]..firsts[instants.end];
        }
        let (shares, rates) = (vec![0.0; nodes.len()], vec![0.0; nodes.len()]);
        let (times, weights) = nodes.into_iter().unzip();
        Self { times, weights, sends, segments, drawn: None, shares, rates }
    }

    /// The number of instants.
    pub fn len(&self) -> usize {
        self.times.len()
    }

    #[inline]
    pub fn segments(&self, send: &Send) -> &[Segment] {
        &self.segments[send.segments.clone()]
    }

    /// An offer at this `send`, from the start of the widest vector that holds its instant. Its
    /// shares are those of the replies so far, and its rates those that each node stands for.
    pub fn curves(&mut self, send: usize, scale: [f64; 2]) -> (usize, Curves<'_>) {
        let first = self.sends[send].instant / MAX_LANES * MAX_LANES;
        if self.drawn.replace(send) != Some(send) {
            vectorise(
                #[inline(always)]
                || self.draw(send, first),
            );
        }
        (first, Curves { shares: &self.shares[first..], rates: &self.rates[first..], scale })
    }

    #[inline(always)]
    fn draw(&mut self, send: usize, first: usize) {
        let Self { times, weights, sends, segments, shares, rates, .. } = self;
        let (mut so_far, mut end) = (0.0, sends[send].instant);
        shares[first..first + MAX_LANES].fill(0.0);
        rates[first..first + MAX_LANES].fill(0.0);
        for Segment { span, instants, slope } in &segments[sends[send].segments.clone()] {
            let nodes = times[instants.clone()].iter().zip(&weights[instants.clone()]);
            let curves = shares[instants.clone()].iter_mut().zip(&mut rates[instants.clone()]);
            for ((share, rate), (time, weight)) in curves.zip(nodes) {
                (*share, *rate) = (so_far + slope * (time - span.start), slope * weight);
            }
            (so_far, end) = (so_far + span.share, instants.end);
        }
        shares[end..].fill(so_far);
        rates[end..].fill(0.0);
    }
}

/// Once so many acceptances are expected, the chance that an item is left is below exp(−46), or
/// 1e-20, by Chernoff's bound exp(−(μ − m)² / 2μ). From then on, the quadrature does not matter.
pub fn mass_to_sell_out(items: usize) -> f64 {
    2.0 * (items as f64 + 46.0)
}

/// Adds the times and weights for a piece in which this `mass` of acceptances is expected.
fn add_nodes(nodes: &mut Vec<(f64, f64)>, start: f64, length: f64, mass: f64, accuracy: Accuracy) {
    if length <= 0.0 {
        return;
    }
    let parts = (mass / accuracy.0[MOST_NODES - 1]).ceil().max(1.0);
    let enough = accuracy.0.iter().position(|&most| mass <= most * parts);
    let (rule, step) = (&RULES[enough.unwrap_or(MOST_NODES - 1)], length / parts);
    for part in (0..parts as usize).map(|part| part as f64) {
        nodes.extend(rule.iter().map(|&(at, weight)| (start + step * (part + at), step * weight)));
    }
}
