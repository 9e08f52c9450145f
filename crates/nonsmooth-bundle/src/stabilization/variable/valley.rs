//! Stretching the metric along a narrow valley, which one failed step can show.
//!
//! A step along a valley fails for the small part of it that climbs a wall. The subgradient then changes
//! almost at right angles to the step. BFGS would stiffen that one wall, and take a call for each of the
//! others. With the scaling of Oren and Luenberger (1974) it stiffens all directions but the step's.

use std::ops::RangeInclusive;

use nonsmooth_linalg::{difference, dot};

use crate::stabilization::trial::Trial;
use crate::subproblem::Bundle;

/// A step shows a valley if the secant of its angle with the change in the subgradient is above the start of this range,
/// which takes a condition number of 14. One step stretches by no more than its end.
const STRETCH: RangeInclusive<f64> = 2.0..=10.0;

/// A run stretches after this many null steps, if the last has a cut whose error is `OVERSHOOT` times the predicted
/// decrease. Otherwise μ would swing between the valley and its walls.
const NULL_STEPS: usize = 2;
const OVERSHOOT: f64 = 5.0;

/// A BFGS update along a trial's step s.
pub(super) struct Stretch {
    /// By how much steps along s become cheaper.
    pub(super) factor: f64,
    /// What Ms is to be, and what it is.
    pub(super) change: Vec<f64>,
    pub(super) image: Vec<f64>,
}

/// Whether a `trial`, the last of so many `null_steps`, has gone far enough up a wall.
pub(super) fn is_overshot(trial: &Trial<'_>, null_steps: usize) -> bool {
    null_steps >= NULL_STEPS && trial.linearization_error > OVERSHOOT * trial.predicted
}

/// The update, if the subgradient of a `trial` of the last solve shows a valley.
pub(super) fn stretch(
    bundle: &Bundle,
    &Trial { step, slope: g, .. }: &Trial<'_>,
) -> Option<Stretch> {
    let (mut change, mut image) = (difference(g, bundle.aggregate()), step.to_vec());
    if bundle.model.constraints.bounds().room().is_some() {
        change.iter_mut().zip(step).filter(|pair| *pair.1 == 0.0).for_each(|pair| *pair.0 = 0.0);
    }
    bundle.metric().multiply(&mut image, &mut Vec::new());
    let (along, square) = (dot(&change, step), dot(step, &image));
    let across = bundle.metric().slope_length(&change).powi(2);
    let secant = (across * square).sqrt() / along;
    if !(secant > *STRETCH.start() && secant.is_finite()) {
        return None;
    }
    // Powell's damping keeps the stretch in its range.
    let stretch = secant.min(*STRETCH.end());
    let share = (1.0 - stretch.powi(-2)) / (1.0 - secant.powi(-2));
    let damp = |(y, image): (&mut f64, &f64)| {
        *y = share * along / across * *y + (1.0 - share) * image;
    };
    change.iter_mut().zip(&image).for_each(damp);
    Some(Stretch { factor: stretch, change, image })
}
