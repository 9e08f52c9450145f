//! The points at which cuts were made, for methods that learn curvature from them.

use nonsmooth_linalg::axpy;

use super::{Bundle, CutId};

impl Bundle {
    /// Keeps `x` as the point of a cut. An aggregate of cuts gets the same combination of points.
    pub fn set_point(&mut self, id: CutId, x: &[f64]) {
        if self.contains(id) && x.len() == self.center.len() {
            x.clone_into(&mut self.records[id.slot].point);
        }
    }

    /// The point that was set for a cut.
    pub fn point(&self, id: CutId) -> Option<&[f64]> {
        let point = self.contains(id).then(|| self.records[id.slot].point.as_slice());
        point.filter(|point| !point.is_empty())
    }

    /// Makes `mean` the combination Σ α_i y_i of the cuts' points under the last multipliers. If f
    /// is quadratic, the aggregate is its gradient there. Returns false if a point is missing.
    pub fn aggregate_point(&self, mean: &mut Vec<f64>) -> bool {
        mean.clear();
        mean.resize(self.center.len(), 0.0);
        self.qp.state.basis().all(|slot| {
            let point = &self.records[slot].point;
            axpy(self.qp.state.multipliers[slot], point, mean);
            point.len() == mean.len()
        })
    }
}
