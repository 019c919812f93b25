//! How a part that stays open is split in two.

use super::part::{Choice, Part};
use super::sums::Looseness;
use super::sums::{AXES, COUNT, LIKELY, MASS, is_whole};
use super::survey::Survey;
use crate::model::ranking::Candidate;

/// The planes are worth tightening while they owe more than this share of what the bound is too
/// high by. Otherwise it is owed to taking parts of choices.
const LOOSE: f64 = 0.125;
/// A cell is halved while its ranges matter this many times as much as the mix, over the root of
/// the crowd. With twice that, lists of ten curves take many times as long.
const AGAINST_ONE: f64 = 2.0;
/// However large the crowd, that stops once they matter less than this share of the mix.
const NARROW: f64 = 0.15;
/// It also stops once its range of mass is this many times less than the steps that plans can take
/// in it. Cells would then only trace mixtures of choices, which no plan is.
const CHUNK: f64 = 16.0;

/// A range of so few likely offers is split before any owner is, since the relaxation mixes its
/// ends.
const FEW_LIKELY: f64 = 3.0;
/// A split is far better than another if its score is so many times as high.
const FAR_BETTER: f64 = 2.0;
/// Losses within these shares of the excess count as equally near to 0: in choosing the owner who
/// is most to blame for the mix, and the one most in doubt.
const BLURS: [f64; 2] = [0.5, 0.05];

#[derive(Clone, Copy, Debug)]
pub enum Split {
    /// Into those whose sum of this kind is at most so much, and the rest.
    Sum(usize, f64),
    /// Into those where this choice's owner takes an earlier one, and the rest.
    From(Choice),
}

/// The best split on one owner.
struct Rivalry {
    owner: Option<Split>,
    /// How far apart the probabilities are that it parts.
    shift: f64,
    /// About how many customers would do as well.
    crowd: f64,
    /// Whether the member of some group would do far better.
    is_outdone: bool,
}

impl Split {
    /// For a part whose first relaxation is `excess` too high. None means that no split would help.
    pub fn choose(part: &Part, survey: &Survey, excess: f64) -> Option<Self> {
        let (Looseness { ranges, mix }, losses) = (survey.looseness, &survey.found[0].losses);
        let widest = (0..AXES).max_by(|&a, &b| ranges[a].total_cmp(&ranges[b]));
        let (across, width) = (Self::across(part, widest?), ranges.iter().sum::<f64>());
        if width + mix > LOOSE * excess {
            // Where many owners are equally to blame, settling one gains little.
            let blame = |place: usize, _| survey.blame[place] / (losses[place] + BLURS[0] * excess);
            let Rivalry { owner, shift, crowd, .. } = Self::between(part, losses, excess, blame);

            let [fewest, most] = part.cell[LIKELY];
            let is_coarse = part.middle(MASS).1 * CHUNK * crowd > shift;
            return if is_coarse && width > mix * (AGAINST_ONE / crowd.sqrt()).max(NARROW) {
                across.or(owner)
            } else if fewest < most && most - fewest <= FEW_LIKELY {
                Self::across(part, LIKELY)
            } else {
                owner.or(across)
            };
        }
        // Where the probabilities are alike, fixing the number of offers is worth many splits on
        // one.
        let [fewest, most] = part.cell[COUNT];
        if fewest < most && part.market.dominance.is_some() {
            let offers = part.open.iter().zip(losses).filter(|(choice, _)| part.is_offer(**choice));
            let count = offers.filter(|(_, loss)| **loss == 0.0).count() as f64;
            return Some(Self::Sum(COUNT, count.clamp(fewest, most - 1.0)));
        }
        let doubt = |place: usize, shift: f64| shift / (losses[place] + BLURS[1] * excess);
        // A group cannot be split. If that is where the doubt lies, the bound will stay as it is.
        let Rivalry { owner, is_outdone, .. } = Self::between(part, losses, excess, doubt);
        owner.filter(|_| !is_outdone)
    }

    /// Halves one range, unless it is too narrow. One that spans a large factor is halved by ratio.
    fn across(part: &Part, axis: usize) -> Option<Self> {
        let [least, most] = part.cell[axis];
        let is_vast = most > 4.0 * (least + 1.0);
        let at = if is_vast { (most * (least + 1.0)).sqrt() } else { least.midpoint(most) };
        let at = if is_whole(axis) { at.floor() } else { at };
        (most - least > 1e-9 * most).then_some(Self::Sum(axis, at))
    }

    /// Parts some customer's favourite choice from their other choice of the highest `score`, which
    /// is given its place and how far its probability is from the favourite's.
    fn between(
        part: &Part,
        losses: &[f64],
        excess: f64,
        score: impl Fn(usize, f64) -> f64,
    ) -> Rivalry {
        let (mut owner, mut shift, mut highest, mut all, mut start) = (None, 0.0, 0.0, 0.0, 0);
        let mut of_anyone = 0.0_f64;
        for menu in part.menus() {
            let losses = &losses[start..start + menu.len()];
            let own = losses.iter().position(|&loss| loss == 0.0).expect("one choice is best");
            let chance = |index: usize| part.at(menu[index]).probability;
            let others = (0..menu.len()).filter(|&other| other != own && losses[other] < excess);
            let scores = others
                .map(|other| (score(start + other, (chance(other) - chance(own)).abs()), other));
            if let Some((score, other)) = scores.max_by(|a, b| a.0.total_cmp(&b.0)) {
                (all, of_anyone) = (all + score * part.copies(menu[0]), of_anyone.max(score));
                if part.copies(menu[0]) == 1.0 && (score > highest || owner.is_none()) {
                    let middle = chance(other).midpoint(chance(own));
                    let first =
                        (own.min(other) + 1..own.max(other)).find(|&at| chance(at) > middle);
                    owner = Some(Self::From(menu[first.unwrap_or(own.max(other))]));
                    (shift, highest) = ((chance(other) - chance(own)).abs(), score);
                }
            }
            start += menu.len();
        }
        let crowd = if highest > 0.0 { all / highest } else { 1.0 };
        Rivalry { owner, shift, crowd, is_outdone: of_anyone > FAR_BETTER * highest }
    }

    /// Whether `part` has something on each side, as it may not after some choices were fixed.
    pub fn divides(self, part: &Part) -> bool {
        match self {
            Self::Sum(axis, at) => (part.cell[axis][0]..part.cell[axis][1]).contains(&at),
            Self::From(first) => part.open.windows(2).any(|pair| {
                pair.iter().all(|choice| choice.owner() == first.owner())
                    && (pair[0].index() + 1..=pair[1].index()).contains(&first.index())
            }),
        }
    }

    /// The parts that are not empty. An offer takes along those that dominance calls for.
    pub fn apply(self, part: Part) -> impl Iterator<Item = Part> {
        let (mut lower, mut upper) = (part.clone(), part);
        let kept = match (self, &lower.market.dominance) {
            (Self::Sum(axis, at), _) => {
                let next = at + f64::from(is_whole(axis));
                [lower.limit(axis, [0.0, at]), upper.limit(axis, [next, f64::INFINITY])]
            }
            (Self::From(choice), Some(order)) => [
                lower.keep(|_, one| {
                    one.probability == 0.0 || !order.holds(choice.owner(), one.position)
                }),
                upper.keep(|_, one| {
                    one.probability > 0.0 || !order.holds(one.position, choice.owner())
                }),
            ],
            (Self::From(choice), None) => {
                let first = lower.at(choice);
                let is_other = |one: Candidate| one.position != first.position;
                [
                    lower.keep(|_, one| is_other(one) || one.probability < first.probability),
                    upper.keep(|_, one| is_other(one) || one.probability >= first.probability),
                ]
            }
        };
        [lower, upper].into_iter().zip(kept).filter_map(|(part, kept)| kept.map(|()| part))
    }
}
