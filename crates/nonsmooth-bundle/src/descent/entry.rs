//! The way into the function's domain, before there is a value or a bundle.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Monitor, Settings};
use nonsmooth_linalg::{difference, norm};

use crate::constants::SPARE_CUTS;
use crate::constants::domain::{DETOUR, OVERSHOOTS};
use crate::model::Pool;
use crate::projection::{Obstacle, project, project_on_cuts, project_quickly};

/// A way of this share of the point is too short to matter.
const NUDGE: f64 = 1e-9;

/// The point to start from, and the cuts that have led there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) point: Vec<f64>,
    pub(crate) pool: Pool,
    /// Whether the point is one that the oracle has refused.
    pub(crate) is_refused: bool,
}

impl Entry {
    pub(super) fn at(point: Vec<f64>) -> Self {
        Self { point, ..Self::default() }
    }

    /// Takes in the cuts of an `answer` without a value at `x`.
    pub(super) fn exclude(&mut self, x: &[f64], answer: &Answer, monitor: &Monitor) {
        let now = monitor.evaluations() as u64;
        self.pool.trim(x.len(), answer.terms().len() + answer.constraints().len());
        self.pool.forgive(x);
        self.pool.add_domain(x, answer, now);
        // The list of constraints may be partial where there is a feasibility cut, and only a convex one holds far off.
        let given = answer
            .constraints()
            .iter()
            .enumerate()
            .filter(|_| !(answer.is_outside() || monitor.settings().nonconvex));
        for own in given.filter(|own| own.1.is_finite()) {
            self.pool.add_nonlinear(own, false, x, (0, now));
        }
        x.clone_into(&mut self.point);
        self.is_refused = true;
    }

    /// Moves the point to where the cuts allow. Cuts never quite close in on a curved domain, and a start on
    /// its edge would be a poor one, so the point goes on beyond them if there is room.
    pub(super) fn advance(&mut self, settings: &Settings) -> Result<(), Obstacle> {
        let (bounds, start) = (settings.bounds.as_ref(), &self.point);
        let rows = |depth: f64| -> Vec<_> {
            let cuts = self.pool.rows().iter().map(|row| row.to_constraint(depth, start));
            settings.constraints.iter().cloned().chain(cuts).collect()
        };
        let grazed = self.pool.rows().iter().filter(|row| row.grazes(start)).count();
        let mut point = project_on_cuts(start, bounds, &settings.constraints, self.pool.rows())?;
        if std::mem::take(&mut self.is_refused) {
            let way = |point: &[f64]| norm(&difference(point, start));
            let violations = self
                .pool
                .rows()
                .iter()
                .filter(|row| row.is_cut())
                .map(|row| row.product(start) - row.limit);
            let worst = violations.fold(f64::MIN_POSITIVE.sqrt(), f64::max);
            let is_stuck = point == *start;
            let deeper = |depth| match is_stuck {
                true => project(start, bounds, &rows(depth)).ok().filter(|x| x != start),
                false => project_quickly(start, bounds, &rows(depth)),
            };
            // Where the cuts are broken by rounding alone, any way will do.
            let longest = (DETOUR * way(&point)).max(NUDGE * norm(start));
            let mut candidates = OVERSHOOTS.into_iter().filter_map(|share| deeper(share * worst));
            let deeper = candidates.find(|deeper| way(deeper) <= longest || is_stuck);
            // So many cuts through one point, with no room behind them, are those of a domain without interior.
            let is_hopeless = deeper.is_none() && grazed > 2 * start.len() + SPARE_CUTS / 2;
            point = deeper.unwrap_or(point);
            if point == *start || is_hopeless {
                return Err(Obstacle::Unknown);
            }
        }
        self.point = point;
        Ok(())
    }
}
