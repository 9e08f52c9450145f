//! Flat directions, as along a redundant equality of a dual or a column that others add up to.
//!
//! Rounding gives the cuts a slope there, and so the level set lies far out instead of being empty. To follow that
//! slope would leave a huge x. But answers from nearby have other rounding errors, which may close the proof, and
//! which show how large they are.

use nonsmooth_core::method::AnswerHistory;

use super::longest_move;
use crate::model::Model;
use crate::termination::level_set::LevelSet;
use crate::termination::proof::{Proof, SLOPE_ROUNDING};

/// A slope of this share of the steepest ones may be rounding.
const FLAT: f64 = 2.0 * SLOPE_ROUNDING;

/// A step along it moves a variable by this share of the largest at most.
const NEARBY: f64 = 0.25;

/// There are no more such steps than this.
pub(super) const STEPS: usize = 4;

/// Each is shorter than the last by this share, which changes the rounding in its answer and nothing else.
const SPACING: f64 = 1e-6;

/// Subgradients that differ by no more than this share of the steepest slopes are the same but for rounding.
const SAME_SLOPE: f64 = 1e3 * f64::EPSILON;

/// The share of a `step` that may be taken after so many `others`, if rounding can explain that it gains its `aim`.
pub(super) fn share(model: &Model, step: &[f64], aim: f64, others: usize) -> Option<f64> {
    let length = NEARBY * (1.0 + longest_move(model.center())) * (1.0 - SPACING * others as f64);
    (FLAT * model.planes.change_along(step) > aim).then(|| length / longest_move(step))
}

/// The proof that the last projection gives, if the two latest answers show its slope to be rounding. Near a smooth
/// minimum a gradient is what is left of far larger terms, and has their error.
pub(super) fn proof(model: &Model, level_set: &LevelSet, history: &AnswerHistory) -> Option<Proof> {
    let [.., earlier, latest] = history.samples() else { return None };
    let changes = earlier.subgradient.iter().zip(&latest.subgradient).zip(model.planes.slopes());
    let change = changes.map(|((a, b), slope)| (a - b).abs() / slope).fold(0.0, f64::max);
    let noise = (change > 0.0 && change <= SAME_SLOPE).then_some(4.0 * change)?;
    let rounding = (SLOPE_ROUNDING, noise.min(0.5 * SLOPE_ROUNDING));
    Proof::check_noisy(model, level_set.metric(), level_set.present(model), rounding)
}
