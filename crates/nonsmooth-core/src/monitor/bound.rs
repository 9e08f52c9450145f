//! The bound on the minimum that a minorant gives over a box.

use super::Monitor;

/// The box that is known to hold a minimizer, as its sides around the best point.
struct Region<'a>(&'a Monitor);

impl Region<'_> {
    /// How far variable j can go from the best point against a slope `s`. The box always takes in
    /// the best point, which a wrong radius may not.
    fn room(&self, j: usize, s: f64) -> f64 {
        let Monitor { settings, anchor, best, .. } = self.0;
        let (x, radius) = (best.x[j], settings.radius.unwrap_or(f64::INFINITY));
        let within_radius = radius + s.signum() * (x - anchor.get(j).unwrap_or(&x));
        let side =
            settings.bounds.as_ref().map(|b| if s > 0.0 { x - b.lower[j] } else { b.upper[j] - x });
        within_radius.min(side.unwrap_or(f64::INFINITY)).max(0.0)
    }
}

impl Monitor {
    /// The most that the slope `s` can lower f from the best point within the box, rounded up. It is
    /// infinite if the box is open on a side towards which `s` falls.
    pub(super) fn fall_within_box(&self, s: &[f64]) -> f64 {
        if self.settings.bounds.is_none() && self.settings.radius.is_none() {
            return f64::INFINITY;
        }
        let region = Region(self);
        let mut fall = 0.0;
        for (j, (&s, &slope)) in s.iter().zip(&self.scales.slopes).enumerate() {
            // A slope is a sum of subgradients, and has their rounding error whichever way it points.
            let rounding = 4.0 * f64::EPSILON * slope;
            let sides = [s + rounding, s - rounding]
                .map(|s| if s == 0.0 { 0.0 } else { s.abs() * region.room(j, s) });
            fall += sides[0].max(sides[1]);
        }
        fall
    }

    /// The bound for the user, unless there is none or the oracle has contradicted itself.
    pub(super) fn trusted_bound(&self) -> Option<f64> {
        // A value below it shows that the radius was wrong.
        let bound = self.bound - self.noise();
        let is_below =
            bound <= self.best.value + self.best_error() || self.best.standing.is_infeasible;
        let is_sound = is_below && !self.is_inconsistent();
        (bound.is_finite() && is_sound).then(|| self.signed(bound))
    }
}
