//! A problem with limits whose solution is known.

use std::fmt;

use nonsmooth::LinearConstraint;

use super::limit::{Limit, Role};
use super::vectors::times;
use crate::stress::planted::Planted;

/// Minimize the `base` function plus `offset` + `tilt`·u, within the bounds and the limits.
#[derive(Clone, Debug)]
pub(super) struct Program {
    /// It takes the first variables.
    pub(super) base: Planted,
    /// Whether that function is a part of the objective. If not, the objective is affine.
    pub(super) has_base: bool,
    pub(super) offset: f64,
    pub(super) tilt: Vec<f64>,
    pub(super) start: Vec<f64>,
    pub(super) minimizer: Vec<f64>,
    pub(super) optimum: f64,
    pub(super) lengths: Vec<f64>,
    pub(super) bounds: Option<(Vec<f64>, Vec<f64>)>,
    /// In the order of their roles.
    pub(super) limits: Vec<Limit>,
    pub(super) set: Set,
    /// The violation of F up to which the oracle gives a value and no cut, as an LP solver would.
    pub(super) cut_tolerance: f64,
}

/// What the feasible set is like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Set {
    /// It holds the minimizer, which has multipliers.
    Regular,
    /// Two limits touch at the minimizer, and add up to `curvature`·‖u‖². The part of the tilt that no
    /// multipliers balance has the length `pull`.
    Tangent { curvature: f64, pull: f64 },
    /// Every point breaks some limit by at least `gap`, in the units of its F.
    Empty { gap: f64 },
}

impl Program {
    pub(super) fn is_empty(&self) -> bool {
        matches!(self.set, Set::Empty { .. })
    }

    /// The u of `x`.
    pub(super) fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|j| (x[j] - self.minimizer[j]) / self.lengths[j]).collect()
    }

    /// The x of `u`, within the bounds.
    pub(super) fn point(&self, u: &[f64]) -> Vec<f64> {
        let x = (0..u.len()).map(|j| (j, self.minimizer[j] + self.lengths[j] * u[j]));
        let confine = |(j, x): (usize, f64)| match &self.bounds {
            Some((lower, upper)) => x.clamp(lower[j], upper[j]),
            None => x,
        };
        x.map(confine).collect()
    }

    /// F of a `limit` at `x`, and the subgradient that the solver sees.
    pub(super) fn evaluate(&self, limit: &Limit, x: &[f64]) -> (f64, Vec<f64>) {
        let (value, slope) = limit.shape.evaluate(x, &self.coordinates(x));
        (value, self.per_variable(&times(limit.factor, &slope)))
    }

    /// A `slope` with respect to u as one with respect to x.
    pub(super) fn per_variable(&self, slope: &[f64]) -> Vec<f64> {
        slope.iter().zip(&self.lengths).map(|(slope, length)| slope / length).collect()
    }

    /// [`Limit::excess`] at `x`.
    pub(super) fn excess(&self, limit: &Limit, x: &[f64]) -> f64 {
        limit.excess(self.evaluate(limit, x).0)
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = &Limit> {
        self.limits.iter().filter(move |limit| limit.role == role)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Limit> {
        self.limits.iter().filter(|limit| limit.role.is_row())
    }

    /// An affine `limit` without a shift, as a row. An inequality is rounded outward, so that the
    /// minimizer meets it exactly.
    pub(super) fn row(&self, limit: &Limit) -> LinearConstraint {
        let (entries, (lower, upper)) = (self.evaluate(limit, &self.minimizer).1, limit.sides());
        let (level, rest) = precise_dot(&entries, &self.minimizer);
        let is_inequality = lower < upper;
        let lower = lower + if is_inequality && rest < 0.0 { level.next_down() } else { level };
        let upper = upper + if is_inequality && rest > 0.0 { level.next_up() } else { level };
        let entries = entries.into_iter().enumerate().filter(|entry| entry.1 != 0.0);
        LinearConstraint::new(entries, lower, upper)
    }
}

/// The rounded product and what rounding left out, as if in twice the precision.
fn precise_dot(a: &[f64], b: &[f64]) -> (f64, f64) {
    let add = |a: f64, b: f64| {
        let (sum, part) = (a + b, (a + b) - a);
        (sum, (a - (sum - part)) + (b - part))
    };
    let (sum, rest) = a.iter().zip(b).fold((0.0, 0.0), |(sum, rest), (a, b)| {
        let (sum, lost) = add(sum, a * b);
        (sum, rest + lost + a.mul_add(*b, -(a * b)))
    });
    add(sum, rest)
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { base, start, minimizer, optimum, tilt, lengths, bounds, set, .. } = self;
        let place = if self.has_base { "in the objective" } else { "not in the objective" };
        writeln!(f, "{} ({}), {place}; {set:?}", base.problem.name, base.kind)?;
        writeln!(f, "start      {start:?}\nminimizer  {minimizer:?}\noptimum    {optimum:?}")?;
        writeln!(f, "lengths    {lengths:?}\ntilt       {tilt:?}\nbounds     {bounds:?}")?;
        writeln!(f, "cuts are given beyond {:.1e}", self.cut_tolerance)?;
        self.limits.iter().try_for_each(|limit| writeln!(f, "{limit}"))
    }
}
