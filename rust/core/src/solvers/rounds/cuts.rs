//! Where the [blocks](super::blocks) of a programme may begin and end.

use std::ops::Range;

use crate::bounds::one_by_one::OneByOne;
use crate::run::work;

/// The most entries in a table of F, which keeps it to about 100 MB. The blocks that are being
/// lengthened take about as much again.
const LARGEST_TABLE: usize = 1 << 23;
/// The most cuts. Trying all pairs of this many would take minutes.
const MOST_CUTS: usize = 1 << 16;
/// The most cuts that a cap adds. The coarsest programme has them, and is solved whatever it takes.
const MOST_FULL_WAVES: usize = 256;

/// The places where a block may begin or end, each with the numbers sold that can occur there.
pub struct Cuts {
    pub places: Vec<usize>,
    pub sold: Vec<Range<usize>>,
    /// How many states the earlier cuts have, and at the end all of them.
    pub offsets: Vec<usize>,
    /// The work of the programme: a fixed part, and a part for each round.
    work: [f64; 2],
}

impl Cuts {
    /// Ever finer cuts, down to one at every place if that is not too many.
    ///
    /// The first has 4 to 16 cuts where the items may run out, and each next one four times as
    /// many, which is sixteen times the work. In the tail, which adds little revenue, cuts are at
    /// least eight times as far apart, and hardly more in number than those before it.
    pub fn ever_finer(one_by_one: &OneByOne) -> impl Iterator<Item = Self> {
        let (front, tail) =
            (one_by_one.tail - one_by_one.safe, one_by_one.entries.len() - one_by_one.tail);
        let coarsest = (front / 4).max(1).ilog(4);
        let strides = (0..=coarsest).rev().map(|power| 4_usize.pow(power));
        let in_tail = move |stride: usize| (8 * stride).max(tail / (front / stride).max(16));
        let strides = strides.map(move |stride| (stride, in_tail(stride))).chain([(1, 1)]);
        strides.map_while(|(stride, tail_stride)| Self::new(one_by_one, stride, tail_stride))
    }

    /// A cut at every place, unless that is too many.
    pub fn everywhere(one_by_one: &OneByOne) -> Option<Self> {
        Self::new(one_by_one, 1, 1)
    }

    fn new(one_by_one: &OneByOne, stride: usize, tail_stride: usize) -> Option<Self> {
        let (safe, tail, end) = (one_by_one.safe, one_by_one.tail, one_by_one.entries.len());
        let inner = (safe..tail).step_by(stride).chain((tail..end).step_by(tail_stride));
        let mut places: Vec<_> = [0].into_iter().chain(inner).chain([end]).collect();
        // However coarse the cuts, each wave can be as large as the cap allows.
        places.extend(
            (one_by_one.rules.cap()..end).step_by(one_by_one.rules.cap()).take(MOST_FULL_WAVES),
        );
        places.sort();
        places.dedup();
        if places.len() > MOST_CUTS {
            return None;
        }
        let sold: Vec<_> = places.iter().map(|&place| one_by_one.sold(place)).collect();
        let mut offsets = vec![0];
        sold.iter().for_each(|sold| offsets.push(offsets[offsets.len() - 1] + sold.len()));

        let mass: f64 = one_by_one.entries[safe..tail].iter().map(|entry| entry.probability).sum();
        let count = places.len() as f64;
        // A block may run from any cut to any later one, and is tried in each state of the first.
        let states = offsets.iter().map(|&offset| offset as f64).sum();
        let work = work::rounds::blocks(
            count.powi(2) / 2.0,
            states,
            one_by_one.width,
            stride,
            mass / count,
        );
        Some(Self { places, sold, offsets, work })
    }

    /// The work of solving the programme on these cuts, for up to this many `rounds`.
    pub fn work(&self, rounds: usize) -> usize {
        (self.work[0] + self.work[1] * rounds as f64) as usize
    }

    /// The most rounds that these cuts can use, and that fit in memory.
    pub fn most_rounds(&self) -> usize {
        (LARGEST_TABLE / self.offsets[self.places.len()]).min(self.places.len() - 1)
    }

    /// Where the cells of a cut lie in a table with this many `rounds` to a state.
    pub fn cells(&self, cut: usize, rounds: usize) -> Range<usize> {
        self.offsets[cut] * rounds..self.offsets[cut + 1] * rounds
    }
}
