//! Bounds inside the active-set method.
//!
//! The step is the unclipped one cut off at the bounds, so the dual objective is piecewise
//! quadratic in the multipliers. A variable on its bound drops out of A: the basis never has more
//! independent columns than there are free variables.

use std::mem::take;

use nonsmooth_core::method::Bounds;
use nonsmooth_linalg::{axpy, scale};

use super::Qp;

impl Qp {
    /// Confines the step so that `center` plus it lies within `bounds`.
    pub(crate) fn confine(&mut self, bounds: &Bounds, center: &[f64]) {
        let room = self.room.get_or_insert_with(|| bounds.clone());
        for (j, x) in center.iter().enumerate() {
            (room.lower[j], room.upper[j]) = (bounds.lower[j] - x, bounds.upper[j] - x);
        }
        self.state.free.resize(center.len(), true);
        self.state.unclipped.resize(center.len(), 0.0);
        self.state.settled = false;
    }

    /// Writes `center` plus the step to `x`, exactly on each bound that the step has reached.
    pub(crate) fn trial_point(&self, center: &[f64], bounds: Option<&Bounds>, x: &mut [f64]) {
        for ((x, center), step) in x.iter_mut().zip(center).zip(&self.state.step) {
            *x = center + step;
        }
        if let (Some(bounds), Some(room)) = (bounds, &self.room) {
            for (j, &step) in self.state.step.iter().enumerate() {
                if step <= room.lower[j] {
                    x[j] = bounds.lower[j];
                } else if step >= room.upper[j] {
                    x[j] = bounds.upper[j];
                }
            }
            bounds.project(x);
        }
    }

    /// Adds the normals of the active bounds to the aggregate `s`, and returns what they add to
    /// its error. Where the step reaches a bound, the normal takes up all of s_j.
    pub(crate) fn add_normals(&self, s: &mut [f64]) -> f64 {
        let fixed = self.state.free.iter().zip(s).zip(&self.state.step);
        let normal = |((&free, s), step): ((&bool, &mut f64), &f64)| {
            if free || *s * step > 0.0 { 0.0 } else { -take(s) * step }
        };
        fixed.map(normal).sum()
    }

    pub(super) fn free_variables(&self) -> usize {
        self.cuts.dimension() - self.state.free.iter().filter(|&&free| !free).count()
    }

    /// Clips a step that was computed afresh.
    pub(super) fn clip_new_step(&mut self) {
        if let Some(room) = &self.room {
            self.state.unclipped.copy_from_slice(&self.state.step);
            room.project(&mut self.state.step);
            self.clip();
        }
    }

    /// Moves the unclipped step by `length` times `work.image`. Returns whether the free set changed.
    pub(super) fn move_across_bounds(&mut self, length: f64) -> bool {
        axpy(length, &self.work.image, &mut self.state.unclipped);
        self.clip()
    }

    /// The exact line search: the root of a piecewise linear derivative that starts at −`slope`.
    pub(super) fn search_across_bounds(&mut self, slope: f64, longest: f64) -> f64 {
        let Self { room: Some(room), state, work, .. } = self else { return longest };
        work.breakpoints.clear();
        let mut curvature = 0.0;
        for (j, (&from, &rate)) in state.unclipped.iter().zip(&work.image).enumerate() {
            let (lower, upper, to) = (room.lower[j], room.upper[j], from + longest * rate);
            let (low, high) = if rate < 0.0 { (to, from) } else { (from, to) };
            let weight = -work.vector[j] * rate;
            if lower <= low && high <= upper {
                curvature += weight;
            } else if lower < high && low < upper {
                let (a, b) = ((lower - from) / rate, (upper - from) / rate);
                work.breakpoints.extend([(a.min(b).max(0.0), weight), (a.max(b), -weight)]);
            }
        }
        work.breakpoints.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut position, mut remaining) = (0.0, slope);
        for &(next, change) in work.breakpoints.iter().take_while(|point| point.0 < longest) {
            if curvature * (next - position) >= remaining {
                break;
            }
            remaining -= curvature * (next - position);
            (position, curvature) = (next, curvature + change);
        }
        if curvature > 0.0 { position + remaining / curvature } else { longest }
    }

    /// Clips the step, and brings the factor and the residuals in line with the variables that
    /// this fixes or frees. Returns whether there were any.
    fn clip(&mut self) -> bool {
        let Self { room: Some(room), state, work, .. } = self else { return false };
        work.slots.clear();
        work.weights.clear();
        for (j, &unclipped) in state.unclipped.iter().enumerate() {
            let (lower, upper) = (room.lower[j], room.upper[j]);
            let step = unclipped.max(lower).min(upper);
            // What the recurrence for the residuals took the step to be.
            let assumed = if state.free[j] { unclipped } else { state.step[j] };
            if step != assumed || (!state.free[j] && lower < step && step < upper) {
                work.slots.push(j);
                work.weights.push(step - assumed);
            }
            state.step[j] = step;
        }
        let (changed, surprises) = (take(&mut work.slots), take(&mut work.weights));
        let mut row = take(&mut work.column);
        // Beyond this many changes of rank one, factoring afresh is cheaper and more exact.
        self.work.spoilt |= changed.len() > 16 + self.cuts.dimension() / 4;
        // Freeing first keeps the factor as far from singular as it can be.
        for freeing in [true, false] {
            for (&j, &surprise) in changed.iter().zip(&surprises) {
                if (self.state.step[j] == self.state.unclipped[j]) != freeing {
                    continue;
                }
                let flips = std::mem::replace(&mut self.state.free[j], freeing) != freeing;
                if !self.work.spoilt {
                    self.differences(|slot| self.cuts.entry(slot, j), &mut row);
                    axpy(surprise, &row, &mut self.state.residuals);
                    if flips {
                        scale(self.metric.inverse_diagonal(j).sqrt(), &mut row);
                        self.shift_factor(&mut row, freeing);
                    }
                }
            }
        }
        let any = !changed.is_empty();
        (self.work.slots, self.work.weights, self.work.column) = (changed, surprises, row);
        any
    }
}
