//! The branching rule: how a node that stays open is split in two.

use super::node::{Choice, Node};
use super::node_bounds::NodeBounds;
use super::sums::{AXES, COUNT, LIKELY, Looseness, MASS, is_whole};
use crate::model::ranking::Candidate;

/// Branching aims to tighten the planes while their error is more than this share of the bound's
/// excess over the target. Otherwise the excess is due to fractional choices in the relaxation.
const LOOSE: f64 = 0.125;
/// A cell is halved while the error from its ranges exceeds that from the mix by this factor,
/// divided by the square root of the number of [near ties](CustomerSplit::near_ties). With twice
/// the factor, lists of ten curves take many times as long.
const RANGES_OVER_MIX: f64 = 2.0;
/// However many near ties there are, halving stops once the error from the ranges is less than this
/// share of that from the mix.
const NARROW: f64 = 0.15;
/// Halving also stops once the range of the mass is this many times smaller than the steps in which
/// plans can change it. Smaller cells would only separate fractional solutions, which are not
/// plans.
const MASS_RESOLUTION: f64 = 16.0;

/// If the range of the number of likely offers is at most this wide, it is split before any
/// customer's menu is, since the relaxation mixes its two ends.
const FEW_LIKELY: f64 = 3.0;
/// A split is far better than another if its score is this many times as high.
const FAR_BETTER: f64 = 2.0;
/// A score is divided by the choice's loss plus one of these shares of the excess, so that smaller
/// losses count about equally. The first is for the score by error from the mix, and the second for
/// the score by fractionality.
const LOSS_OFFSETS: [f64; 2] = [0.5, 0.05];

#[derive(Clone, Copy, Debug)]
pub enum Split {
    /// Separates the plans whose sum on this axis is at most the given number from the rest.
    Sum(usize, f64),
    /// Separates the plans in which this choice's customer takes an earlier choice from the rest.
    From(Choice),
}

/// The best split of a single customer's menu.
struct CustomerSplit {
    on_customer: Option<Split>,
    /// The difference between the probabilities of the two choices that it separates.
    shift: f64,
    /// About how many customers would give as good a split: the total score over the best score.
    near_ties: f64,
    /// Whether a customer in a group of several would give a far better split.
    large_group_is_better: bool,
}

impl Split {
    /// Chooses the split of a node whose first relaxation is `excess` above the target. None means
    /// that no split would help.
    pub fn choose(node: &Node, bounds: &NodeBounds, excess: f64) -> Option<Self> {
        let (Looseness { ranges, mix }, losses) = (bounds.looseness, &bounds.relaxations[0].losses);
        let widest = (0..AXES).max_by(|&a, &b| ranges[a].total_cmp(&ranges[b]));
        let (halve_range, width) = (Self::halve_range(node, widest?), ranges.iter().sum::<f64>());
        if width + mix > LOOSE * excess {
            // Where many customers add equally to the error, branching on one of them gains little.
            let mix_errors = |place: usize, _| {
                bounds.mix_errors[place] / (losses[place] + LOSS_OFFSETS[0] * excess)
            };
            let CustomerSplit { on_customer, shift, near_ties, .. } =
                Self::best_customer_split(node, losses, excess, mix_errors);

            let [fewest, most] = node.cell[LIKELY];
            let is_coarse = node.middle(MASS).1 * MASS_RESOLUTION * near_ties > shift;
            return if is_coarse && width > mix * (RANGES_OVER_MIX / near_ties.sqrt()).max(NARROW) {
                halve_range.or(on_customer)
            } else if fewest < most && most - fewest <= FEW_LIKELY {
                Self::halve_range(node, LIKELY)
            } else {
                on_customer.or(halve_range)
            };
        }
        // Where the probabilities are alike, fixing the number of offers is worth many splits on
        // single customers.
        let [fewest, most] = node.cell[COUNT];
        if fewest < most && node.instance.dominance.is_some() {
            let offers = node.open.iter().zip(losses).filter(|(choice, _)| node.is_offer(**choice));
            let count = offers.filter(|(_, loss)| **loss == 0.0).count() as f64;
            return Some(Self::Sum(COUNT, count.clamp(fewest, most - 1.0)));
        }
        let fractionality =
            |place: usize, shift: f64| shift / (losses[place] + LOSS_OFFSETS[1] * excess);
        // A group of several cannot be split. If the fractional choices lie in one, no split will
        // lower the bound.
        let CustomerSplit { on_customer, large_group_is_better, .. } =
            Self::best_customer_split(node, losses, excess, fractionality);
        on_customer.filter(|_| !large_group_is_better)
    }

    /// Halves one range, unless it is too narrow. A range that spans a large factor is split at
    /// about its geometric mean.
    fn halve_range(node: &Node, axis: usize) -> Option<Self> {
        let [least, most] = node.cell[axis];
        let is_vast = most > 4.0 * (least + 1.0);
        let at = if is_vast { (most * (least + 1.0)).sqrt() } else { least.midpoint(most) };
        let at = if is_whole(axis) { at.floor() } else { at };
        (most - least > 1e-9 * most).then_some(Self::Sum(axis, at))
    }

    /// Finds the split that separates a customer's best choice from the alternative with the
    /// highest `score`. That function gets the alternative's place among the open choices, and how
    /// far its probability is from that of the best choice.
    fn best_customer_split(
        node: &Node,
        losses: &[f64],
        excess: f64,
        score: impl Fn(usize, f64) -> f64,
    ) -> CustomerSplit {
        let (mut on_customer, mut shift, mut highest, mut all, mut start) =
            (None, 0.0, 0.0, 0.0, 0);
        let mut highest_of_any = 0.0_f64;
        for menu in node.menus() {
            let losses = &losses[start..start + menu.len()];
            let own = losses.iter().position(|&loss| loss == 0.0).expect("one choice is best");
            let chance = |index: usize| node.at(menu[index]).probability;
            let others = (0..menu.len()).filter(|&other| other != own && losses[other] < excess);
            let scores = others
                .map(|other| (score(start + other, (chance(other) - chance(own)).abs()), other));
            if let Some((score, other)) = scores.max_by(|a, b| a.0.total_cmp(&b.0)) {
                (all, highest_of_any) =
                    (all + score * node.copies(menu[0]), highest_of_any.max(score));
                if node.copies(menu[0]) == 1.0 && (score > highest || on_customer.is_none()) {
                    let middle = chance(other).midpoint(chance(own));
                    let first =
                        (own.min(other) + 1..own.max(other)).find(|&at| chance(at) > middle);
                    on_customer = Some(Self::From(menu[first.unwrap_or(own.max(other))]));
                    (shift, highest) = ((chance(other) - chance(own)).abs(), score);
                }
            }
            start += menu.len();
        }
        let near_ties = if highest > 0.0 { all / highest } else { 1.0 };
        CustomerSplit {
            on_customer,
            shift,
            near_ties,
            large_group_is_better: highest_of_any > FAR_BETTER * highest,
        }
    }

    /// Whether `node` has something on each side, as it may not after some choices were fixed.
    pub fn divides(self, node: &Node) -> bool {
        match self {
            Self::Sum(axis, at) => (node.cell[axis][0]..node.cell[axis][1]).contains(&at),
            Self::From(first) => node.open.windows(2).any(|pair| {
                pair.iter().all(|choice| choice.group() == first.group())
                    && (pair[0].index() + 1..=pair[1].index()).contains(&first.index())
            }),
        }
    }

    /// The children of `node` that are not empty. Fixing an offer also fixes those that dominance
    /// entails.
    pub fn apply(self, node: Node) -> impl Iterator<Item = Node> {
        let (mut lower, mut upper) = (node.clone(), node);
        let kept = match (self, &lower.instance.dominance) {
            (Self::Sum(axis, at), _) => {
                let next = at + f64::from(is_whole(axis));
                [lower.limit(axis, [0.0, at]), upper.limit(axis, [next, f64::INFINITY])]
            }
            (Self::From(choice), Some(order)) => [
                lower.keep(|_, one| {
                    one.probability == 0.0 || !order.holds(choice.group(), one.position)
                }),
                upper.keep(|_, one| {
                    one.probability > 0.0 || !order.holds(one.position, choice.group())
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
        [lower, upper].into_iter().zip(kept).filter_map(|(node, kept)| kept.map(|()| node))
    }
}
