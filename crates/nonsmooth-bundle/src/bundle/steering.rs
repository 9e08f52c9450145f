//! What only the default method needs of a bundle. It lives in another crate, so these functions are
//! public but hidden, and no part of the interface.

use super::{Bundle, CutId};

impl Bundle {
    /// Applies the BFGS update that makes Ms = y, given the present Ms as `image`, in O(nm + m²)
    /// and without refactoring. Returns false, and does nothing, if the update does not apply.
    #[doc(hidden)]
    pub fn update_metric(&mut self, s: &[f64], y: &[f64], image: &[f64]) -> bool {
        [s.len(), y.len(), image.len()] == [self.center.len(); 3]
            && !self.needs_diagonal_metric()
            && self.qp.update_metric(s, y, image)
    }

    /// [Folds](Metric::fold) the metric's updates into dense matrices.
    #[doc(hidden)]
    pub fn fold_metric(&mut self) {
        self.qp.fold_metric();
    }

    /// Finds the multipliers roughly and cheaply, to see what the latest cuts have changed, and with
    /// `aggregate` that too. Anything else needs a [`solve`](Self::solve). Returns false if it fails.
    #[doc(hidden)]
    pub fn preview(&mut self, prox_parameter: f64, aggregate: bool) -> bool {
        let step_size = 1.0 / prox_parameter;
        let solved = step_size > 0.0 && self.qp.solve_roughly(step_size, self.accuracy).is_ok();
        if !solved {
            self.qp.restart();
        } else if aggregate {
            self.qp.sum_aggregate();
        }
        solved
    }

    /// The number of cuts and constraints that were active in the last solve.
    #[doc(hidden)]
    pub fn active_count(&self) -> usize {
        self.qp.state.basis().count()
    }

    /// How far a cut that took part in the last solve lies below the model at the trial point.
    #[doc(hidden)]
    pub fn slack(&self, id: CutId) -> Option<f64> {
        self.contains(id).then(|| self.qp.slack(id.slot))
    }

    /// Keeps `x` as the point of a cut. An aggregate of cuts gets the same combination of points.
    #[doc(hidden)]
    pub fn set_point(&mut self, id: CutId, x: &[f64]) {
        if self.contains(id) && x.len() == self.center.len() {
            x.clone_into(&mut self.records[id.slot].point);
        }
    }

    /// The point that was set for a cut.
    #[doc(hidden)]
    pub fn point(&self, id: CutId) -> Option<&[f64]> {
        let point = self.contains(id).then(|| self.records[id.slot].point.as_slice());
        point.filter(|point| !point.is_empty())
    }

    /// Whether the bundle is full of active and new cuts, so that it makes room by aggregating.
    #[doc(hidden)]
    pub fn is_saturated(&self) -> bool {
        let live = self.qp.cuts.live();
        live.len() >= self.capacity
            && live.iter().all(|&slot| !self.is_spare(slot) || self.records[slot].is_new)
    }
}
