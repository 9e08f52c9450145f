//! Stretching the metric along a narrow valley, which one failed step can show.
//!
//! A step along a valley fails for the small part of it that climbs a wall. The subgradient then changes
//! almost at right angles to the step. BFGS would stiffen that one wall, and take a call for each of the
//! others. With the scaling of Oren and Luenberger (1974) it stiffens all directions but the step's.

use nonsmooth_linalg::{RankTwo, difference, dot};

use super::Bundle;
use crate::constants::valley::STRETCH;

impl Bundle {
    /// Stretches the metric if the subgradient `g` at the end of the last solve's `step` shows a
    /// valley. Returns the factor by which steps along it have become cheaper. Bounds become rows.
    pub(crate) fn stretch_along(&mut self, step: &[f64], g: &[f64]) -> Option<f64> {
        let (mut change, mut image) = (difference(g, self.aggregate()), step.to_vec());
        if self.model.confinement().room().is_some() {
            change
                .iter_mut()
                .zip(step)
                .filter(|pair| *pair.1 == 0.0)
                .for_each(|pair| *pair.0 = 0.0);
        }
        self.metric().multiply(&mut image, &mut Vec::new());
        let (along, square) = (dot(&change, step), dot(step, &image));
        let across = self.metric().slope_length(&change).powi(2);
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
        if !self.model.confinement().clips() {
            return self.update_metric(step, &change, &image).then_some(stretch);
        }
        let mut metric = self.metric().clone();
        let is_updated = metric.bfgs(step, &change, &image, &mut RankTwo::default());
        (is_updated && self.set_metric(metric).is_ok()).then_some(stretch)
    }
}
