//! One limit on the variables, and the form in which the solver gets it.

use std::fmt;

use super::shape::Shape;

/// `lower` ≤ F(u) ≤ `upper`. The solver sees `factor`·(F − `shift`).
#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub(super) shape: Shape,
    pub(super) role: Role,
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// F(0)
    pub(super) level: f64,
    /// The subgradient at 0 that belongs to the multiplier.
    pub(super) normal: Vec<f64>,
    pub(super) multiplier: f64,
    /// A negative one makes the function concave, and its upper limit a lower one.
    pub(super) factor: f64,
    pub(super) shift: f64,
}

/// Rows are ordered as they reach the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Nonlinear,
    /// The edge of the domain, which is known by feasibility cuts.
    Cut,
    Row,
    /// A row that is added after so many calls, or when the run ends if that is sooner.
    Late(usize),
}

impl Role {
    pub(super) fn is_row(self) -> bool {
        self >= Self::Row
    }
}

impl Limit {
    /// What the solver sees for this `value` of F.
    pub(super) fn shown(&self, value: f64) -> f64 {
        self.factor * (value - self.shift)
    }

    /// The lower and the upper limit that the solver sees.
    pub(super) fn sides(&self) -> (f64, f64) {
        let (a, b) = (self.shown(self.lower), self.shown(self.upper));
        (a.min(b), a.max(b))
    }

    /// By how much this `value` of F breaks the limit, as the solver sees it. Slack is negative.
    pub(super) fn excess(&self, value: f64) -> f64 {
        let ((lower, upper), shown) = (self.sides(), self.shown(value));
        if shown.is_finite() { (shown - upper).max(lower - shown) } else { f64::INFINITY }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { role, shape, level, factor, shift, .. } = self;
        let (below, above) = (level - self.lower, self.upper - level);
        write!(f, "{role:?} {}: slacks {below:.1e} and {above:.1e}, ", shape.name())?;
        write!(
            f,
            "factor {factor:.1e}, shift {shift:.1e}, multiplier {:.3e}",
            self.multiplier / factor
        )
    }
}
