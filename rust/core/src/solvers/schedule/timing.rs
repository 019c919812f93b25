//! How soon customers reply, and for how long they can.

/// A span is never shorter than this share of the time at which it starts. Near-instant replies
/// would otherwise be lost in the rounding of that time.
const SHORTEST_SPAN: f64 = 1e-9;

/// Of those who will reply, `share[k]` have done so `after[k]`. The curve is straight between those
/// points, from (0, 0). The times rise, and the shares end at 1 and never fall.
#[derive(Clone, Copy, Debug)]
pub struct Delays<'a> {
    pub after: &'a [f64],
    pub share: &'a [f64],
    /// The share of those who will not accept, who say so.
    pub declining: f64,
}

/// The times of a sale. They count from now, so an offer that is open already was sent before 0.
#[derive(Clone, Copy, Debug)]
pub struct Timing<'a> {
    pub delays: Delays<'a>,
    pub deadline: f64,
    /// How long an offer stays open, which may be infinite.
    pub expires_after: f64,
}

/// A stretch of time in which the replies to an offer come at an even rate.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
    /// The share of the replies that come in it.
    pub share: f64,
}

impl Delays<'_> {
    /// The share of the replies that come after `delay`. Near the end of the curve it keeps its
    /// digits, and agrees with the [`Span`]s.
    pub fn beyond(&self, delay: f64) -> f64 {
        let next = self.after.partition_point(|&after| after <= delay);
        let Some(&end) = self.after.get(next) else { return 0.0 };
        let ((start, before), share) = (self.point_before(next), self.share[next]);
        (1.0 - share) + (share - before) * ((end - delay) / (end - start))
    }

    /// The delay by which so large a `share` of the replies have come.
    pub fn time_of(&self, share: f64) -> f64 {
        let next = self.share.partition_point(|&reached| reached <= share);
        let Some(&end) = self.after.get(next) else { return self.point_before(next).0 };
        let (start, before) = self.point_before(next);
        start + (end - start) * ((share - before) / (self.share[next] - before))
    }

    fn point_before(&self, next: usize) -> (f64, f64) {
        if next == 0 { (0.0, 0.0) } else { (self.after[next - 1], self.share[next - 1]) }
    }

    /// What a `probability` becomes once its customer has been silent for so long, by Bayes' rule.
    /// It applies to the whole curve, of which a part has passed, so it can exceed 1.
    pub fn after_silence(&self, probability: f64, waited: f64) -> f64 {
        let left = self.beyond(waited);
        let silent = left + (1.0 - left) * (1.0 - probability) * (1.0 - self.declining);
        if left > 0.0 { probability / silent } else { 0.0 }
    }
}

impl Timing<'_> {
    /// The share of the replies to an offer `sent` at this time that are still to come, and come
    /// while it is open.
    pub fn reach(&self, sent: f64) -> f64 {
        self.spans(sent).map(|span| span.share).sum()
    }

    /// When those replies come. Each span starts where the last ended.
    pub fn spans(&self, sent: f64) -> impl Iterator<Item = Span> {
        // These are the delays from which and until which a reply counts.
        let (waited, window) = ((-sent).max(0.0), self.expires_after.min(self.deadline - sent));
        let delays = self.delays;
        let mut end = sent.max(0.0);
        (0..delays.after.len()).filter_map(move |next| {
            let ((from, before), to) = (delays.point_before(next), delays.after[next]);
            let open = to.min(window) - from.max(waited);
            (open > 0.0).then(|| {
                let start = end;
                end = (sent + to.min(window)).max(start + SHORTEST_SPAN * start.max(waited));
                Span { start, end, share: (delays.share[next] - before) * (open / (to - from)) }
            })
        })
    }
}
