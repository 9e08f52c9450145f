//! Damped BFGS updates of the metric.

use std::ops::RangeInclusive;

use nonsmooth_linalg::dot;

use super::pairs::Pair;
use crate::heuristics::Heuristic;
use crate::model::CutId;
use crate::subproblem::Bundle;

/// The factors by which one update may shrink and stretch the metric in any direction. Too much
/// curvature only shortens steps, while too little costs null steps.
const CHANGE: RangeInclusive<f64> = 0.5..=9.0;

/// An update is damped by this factor at a time until it is in that range, which overshoots little.
const DAMPING: f64 = 0.8;

/// An update is not worth its time if it would be damped to less than this share, or if it would leave its two
/// eigenvalues within the factor `LEAST_CHANGE`.
const LEAST_SHARE: f64 = 1e-4;
const LEAST_CHANGE: f64 = 1.7;

/// The BFGS update that makes M·`s` = `y`, where it is `image` now.
pub(super) struct Update<'a> {
    pub(super) s: &'a [f64],
    pub(super) y: &'a [f64],
    pub(super) image: &'a [f64],
}

impl Update<'_> {
    pub(super) fn trace_change(&self) -> f64 {
        let Self { s, y, image } = self;
        dot(y, y) / dot(s, y) - dot(image, image) / dot(s, image)
    }
}

/// Learns curvature from pairs of cuts, and keeps its buffers.
#[derive(Clone, Debug, Default)]
pub(super) struct Curvature {
    /// What is to be learnt next.
    pub(super) pair: Pair,
    image: Vec<f64>,
    preimage: Vec<f64>,
    work: Vec<f64>,
}

impl Curvature {
    /// The update that moves the prox term μM towards the curvature of the pair, which ends at the cut `new`, by at
    /// most the share `weight` of the way.
    pub(super) fn propose(
        &mut self,
        bundle: &Bundle,
        new: CutId,
        prox_parameter: f64,
        weight: f64,
    ) -> Option<Update<'_>> {
        let Self { pair: Pair { s, y, cut, .. }, image, preimage, work } = self;
        nonsmooth_linalg::scale(1.0 / prox_parameter, y);
        image.clone_from(s);
        bundle.metric().multiply(image, work);
        // The master's figure spares a pass over a dense metric.
        let known = cut.and_then(|cut| bundle.known_distance([new, cut]));
        let square = match known.filter(|_| bundle.contains(new)) {
            Some(square) => square / prox_parameter / prox_parameter,
            None => {
                preimage.clone_from(y);
                bundle.metric().solve(preimage, work);
                dot(y, preimage)
            }
        };

        let present = dot(s, image);
        let (along, across) = (dot(s, y) / present, square / present);
        // Powell's damping, made as strong as it takes to keep both changed eigenvalues in range.
        let shares = std::iter::successors(Some(weight.min(1.0)), |share| Some(DAMPING * share));
        let (share, [low, high]) = shares
            .take_while(|&share| share > LEAST_SHARE)
            .map(|share| (share, eigenvalues(along, across, share)))
            .find(|(_, values)| values.iter().all(|value| CHANGE.contains(value)))?;
        if high < LEAST_CHANGE * low && bundle.model.uses(Heuristic::SkippedUpdates) {
            return None;
        }
        y.iter_mut().zip(&*image).for_each(|(y, image)| *y = share * *y + (1.0 - share) * image);
        Some(Update { s, y, image })
    }
}

/// The two eigenvalues of M⁻¹M₊ that a BFGS update changes, if y is replaced by
/// `share`·y + (1 − `share`)·Ms, where `along` is s·y / s·Ms and `across` is y·M⁻¹y / s·Ms.
fn eigenvalues(along: f64, across: f64, share: f64) -> [f64; 2] {
    let rest = 1.0 - share;
    let determinant = share * along + rest;
    let trace =
        1.0 + (share * share * across + 2.0 * share * rest * along + rest * rest) / determinant;
    let high = 0.5 * (trace + (trace * trace - 4.0 * determinant).max(0.0).sqrt());
    [determinant / high, high]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_eigenvalues_are_those_of_the_updated_matrix() {
        // With M = I, s = (1, 0) and the damped y = (2, 1), the update is [[2, 1], [1, 3/2]].
        let [low, high] = super::eigenvalues(3.0, 13.0, 0.5);
        assert!((low + high - 3.5).abs() < 1e-14 && (low * high - 2.0).abs() < 1e-14);
    }
}
