//! How much of a discrepancy rounding explains, and how much the manual allows.

use super::limit::{Limit, Role};
use super::program::{Program, Set};
use super::shape::Shape;
use super::vectors::norm;

/// The share of a number's size that is put down to rounding.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// A nonlinear constraint may always be broken by this share of the numbers in it.
const CONSTRAINT_LEEWAY: f64 = 500.0 * f64::EPSILON;

/// A row a·x may be broken by this share of |a|·|x|.
const ROW_LEEWAY: f64 = 1e-11;

/// A run that strays more than this many lengths has only itself to blame for the rounding there.
const FARTHEST: f64 = 100.0;

impl Program {
    /// For a value at `x` that is above the optimum.
    pub(super) fn allowance_above(&self, x: &[f64]) -> f64 {
        let own = match self.uses_base() {
            true => self.base.value_allowance(&x[..self.base.minimizer.len()]),
            false => ROUNDING * (1.0 + self.optimum.abs()),
        };
        own + ROUNDING * self.weighted_size(&self.tilt, x)
            + self.worth(|limit| ROUNDING * self.size(limit, x))
    }

    /// For one that is below it, as a point gains from the leeway that it has at any tolerance. That
    /// of a row is read in the units of each variable.
    pub(super) fn allowance_below(&self, x: &[f64]) -> f64 {
        let leeway = |limit: &Limit| match limit.role {
            Role::Nonlinear => CONSTRAINT_LEEWAY * self.size(limit, x),
            Role::Cut => self.cut_tolerance + ROUNDING * self.size(limit, x),
            Role::Row | Role::Late(_) => ROW_LEEWAY * self.size(limit, x),
        };
        let used =
            |limit: &Limit| (self.excess(limit, x) / limit.factor.abs()).clamp(0.0, leeway(limit));
        self.allowance_above(x) + self.worth(used)
    }

    /// For the certificate or the bound of a run that ended at `x`, with cuts from anywhere on the way.
    pub(super) fn cut_allowance(&self, x: &[f64]) -> f64 {
        let n = self.base.minimizer.len();
        let own = if self.uses_base() { self.base.cut_allowance(&x[..n]) } else { 0.0 };
        own + self.allowance_above(x) + self.allowance_above(&self.start)
    }

    /// By how much the minimizer may itself be outside a `limit` or its cuts, as the solver sees them.
    pub(super) fn misplacement(&self, limit: &Limit) -> f64 {
        4.0 * f64::EPSILON * limit.factor.abs() * self.size(limit, &self.minimizer)
    }

    /// By how much a feasible `x` may break a `limit`, as the solver sees it, in a run that has been
    /// at the `starts`.
    pub(super) fn leeway(
        &self,
        limit: &Limit,
        x: &[f64],
        starts: &[&[f64]],
        tolerance: f64,
    ) -> f64 {
        let (value, slope) = self.evaluate(limit, x);
        match limit.role {
            Role::Cut => limit.factor * self.cut_tolerance,
            Role::Row | Role::Late(_) => {
                norm(&slope) * (ROW_LEEWAY * norm(x) + CONSTRAINT_LEEWAY) + self.misplacement(limit)
            }
            Role::Nonlinear => {
                let largest =
                    |entries: &[f64]| entries.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
                let (mut size, mut change) = (limit.shown(value).abs(), 0.0);
                for (j, g) in slope.iter().enumerate() {
                    let moves = starts.iter().map(|start| (x[j] - start[j]).abs());
                    size += (g * x[j]).abs();
                    change += g.abs() * moves.fold(x[j].abs(), f64::max);
                }
                let relative =
                    tolerance * change + CONSTRAINT_LEEWAY * largest(&slope) * largest(x).max(1.0);
                let leeway =
                    relative.min(tolerance.max(CONSTRAINT_LEEWAY)).max(CONSTRAINT_LEEWAY * size);
                if leeway.is_finite() { leeway * (1.0 + ROUNDING) } else { 0.0 }
            }
        }
    }

    /// Whether `x` meets a row to within `share` of the numbers in it, in the units of each variable.
    pub(super) fn meets_row(&self, row: &Limit, x: &[f64], share: f64) -> bool {
        let size = self.weighted_size(&row.normal, x);
        let far: f64 = row.normal.iter().zip(self.coordinates(x)).map(|(a, u)| (a * u).abs()).sum();
        self.excess(row, x) <= share.max(10.0 * ROW_LEEWAY) * row.factor.abs() * (size + far)
    }

    fn uses_base(&self) -> bool {
        self.has_base
            || self.limits.iter().any(|limit| matches!(limit.shape, Shape::Epigraph { .. }))
    }

    /// The most that f can fall if each limit is loosened by its `slack`, in the units of its F.
    fn worth(&self, slack: impl Fn(&Limit) -> f64) -> f64 {
        let by_multipliers: f64 =
            self.limits.iter().map(|limit| limit.multiplier * slack(limit)).sum();
        let Set::Tangent { curvature, pull } = self.set else { return by_multipliers };
        let slack = self.limits.iter().map(slack).fold(0.0, f64::max);
        by_multipliers + pull * (2.0 * slack / curvature).sqrt()
    }

    /// The size of the numbers in the F of a `limit` near `x`.
    fn size(&self, limit: &Limit, x: &[f64]) -> f64 {
        let at_minimizer = limit.shape.evaluate(&self.minimizer, &vec![0.0; x.len()]).1;
        let slopes = self.weighted_size(&limit.normal, x).max(self.weighted_size(&at_minimizer, x));
        limit.level.abs() + limit.shift.abs() + slopes
    }

    /// Σ |slope_j|·(1 + |x_j| / length_j), for a `slope` with respect to u.
    fn weighted_size(&self, slope: &[f64], x: &[f64]) -> f64 {
        let reach = |j: usize| 1.0 + (x[j].abs() / self.lengths[j]).min(FARTHEST);
        slope.iter().enumerate().map(|(j, slope)| slope.abs() * reach(j)).sum()
    }
}
