//! The search for a valley when there are too few subgradients to show the shape of the function.
//!
//! Each long step that fails adds a cut, and the aggregate loses what it had across the valley. If there
//! is none, the aggregate vanishes. Otherwise the steps turn along the valley, the metric is stretched
//! that way, and they rise ever less until one goes down. The search lasts while either goes on.

use nonsmooth_core::method::Trail;

use super::survey::plain_slope;
use crate::bundle::Bundle;
use crate::constants::frame::CONFINED_LIMIT;
use crate::constants::valley::*;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pursuit {
    /// The product of the stretches so far.
    pub(super) stretch: f64,
    /// The shortest aggregate so far, as a share of the longest subgradient in like units.
    pub(super) slope: f64,
    /// That slope times the rise of a step, when their product last fell clearly.
    pub(super) record: f64,
    /// The long steps so far.
    pub(super) steps: usize,
}

impl Pursuit {
    /// A new search, if the subgradients call for one and there is memory for it.
    pub(super) fn begin(bundle: &Bundle, trail: &Trail) -> Option<Self> {
        let (n, calls) = (bundle.center().len(), trail.calls());
        let is_spanned =
            n <= FEW_VARIABLES || (n <= CONFINED_LIMIT && (calls >= 2 * n || bundle.is_costly()));
        let has_room = n <= MOST_VARIABLES && trail.samples().len() >= (calls / 2).min(LEAST_TRAIL);
        let start = Self { stretch: 1.0, slope: 1.0, record: f64::INFINITY, steps: 0 };
        (!is_spanned && has_room).then_some(start)
    }

    /// How many steps in a row may make no headway, where other tests allow the `usual` number.
    pub(super) fn patience(&self, bundle: &Bundle, usual: usize) -> usize {
        match bundle.is_costly() {
            false => usual.max(PATIENCE.0),
            true if self.stretch > 1.0 => usual.max(PATIENCE.1),
            true => usual,
        }
    }

    /// Notes the aggregate of the last solve. Returns whether it leaves no room for a valley.
    pub(super) fn is_settled_by(&mut self, bundle: &Bundle, trail: &Trail) -> bool {
        let slope = plain_slope(bundle, trail);
        self.slope = self.slope.min(slope);
        slope <= LEAST_SLOPE
    }

    /// Learns from a `step` that ended `rise` above its aim, with the subgradient `g`. Returns
    /// whether that is headway.
    pub(super) fn learn(
        &mut self,
        bundle: &mut Bundle,
        step: &[f64],
        g: &[f64],
        rise: f64,
    ) -> bool {
        self.steps = self.steps.saturating_add(1);
        let has_bounds = bundle.model.confinement().room().is_some();
        if !has_bounds || (step.len() <= MOST_ROWS && !bundle.is_costly()) {
            self.stretch *= bundle.stretch_along(step, g).unwrap_or(1.0);
        }
        let is_headway = self.slope * rise < HEADWAY * self.record && self.steps < MOST_STEPS;
        if is_headway {
            self.record = self.slope * rise;
        }
        is_headway
    }
}
