//! The bounds. They cost nothing until a step crosses one. From then on either rows stand for those that
//! steps meet, which works under any metric, or the master clips its steps, which suits thousands of them.

use nonsmooth_core::method::Bounds;

use super::{Model, Source};

#[derive(Clone, Debug, Default)]
pub(crate) struct Confinement {
    /// The bounds on the point, and those on the step from the center.
    pub(super) bounds: Option<(Bounds, Bounds)>,
    /// Whether the master clips its steps, which is exact only under a diagonal metric.
    pub(super) clips: bool,
    /// Under such a metric it starts to when more rows than this would stand for bounds.
    pub(super) most_rows: usize,
}

impl Confinement {
    pub(crate) fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_ref().map(|(bounds, _)| bounds)
    }

    /// The bounds on the step, if the master clips to them.
    pub(crate) fn room(&self) -> Option<&Bounds> {
        self.bounds.as_ref().map(|(_, room)| room).filter(|_| self.clips)
    }

    /// How far variable j can go from the center in the `direction`, of which only the sign counts.
    pub(crate) fn room_towards(&self, j: usize, direction: f64) -> f64 {
        let side =
            |(_, room): &(_, Bounds)| if direction > 0.0 { room.upper[j] } else { -room.lower[j] };
        self.bounds.as_ref().map_or(f64::INFINITY, side)
    }

    pub(crate) fn clips(&self) -> bool {
        self.clips
    }

    pub(crate) fn most_rows(&self) -> usize {
        self.most_rows
    }

    /// Writes `center` plus `step` to `x`, exactly on each bound that the step has reached.
    pub(crate) fn arrive(&self, center: &[f64], step: &[f64], x: &mut [f64]) {
        for ((x, center), step) in x.iter_mut().zip(center).zip(step) {
            *x = center + step;
        }
        let Some((bounds, room)) = &self.bounds else { return };
        for (j, &step) in step.iter().enumerate() {
            if step <= room.lower[j] {
                x[j] = bounds.lower[j];
            } else if step >= room.upper[j] {
                x[j] = bounds.upper[j];
            }
        }
        bounds.project(x);
    }

    /// Adds to the aggregate `s` the normals of the bounds against which it pushes a clipped `step`, and
    /// returns what they add to its error. Such a normal takes up all of s_j.
    pub(crate) fn add_normals(&self, step: &[f64], s: &mut [f64]) -> f64 {
        let Some(room) = self.room() else { return 0.0 };
        let normal = |(j, (s, &step)): (usize, (&mut f64, &f64))| {
            let is_held = if *s > 0.0 { step <= room.lower[j] } else { step >= room.upper[j] };
            if is_held { -std::mem::take(s) * step } else { 0.0 }
        };
        s.iter_mut().zip(step).enumerate().map(normal).sum()
    }
}

impl Model {
    pub(crate) fn set_bounds(&mut self, bounds: Option<&Bounds>) {
        self.confinement.bounds = bounds.map(|bounds| (bounds.clone(), bounds.clone()));
        self.measure_room();
    }

    /// Sets how many rows may stand for bounds where clipping is possible.
    pub(crate) fn allow_bound_rows(&mut self, count: usize) {
        self.confinement.most_rows = count;
    }

    /// The number of rows that stand for bounds.
    pub(crate) fn bound_rows(&self) -> usize {
        self.pool.rows.iter().filter(|row| matches!(row.source, Source::Bound(_))).count()
    }

    /// Leaves the bounds to the master, which has to be a new one.
    pub(crate) fn start_clipping(&mut self) {
        self.unseat(|row| matches!(row.source, Source::Bound(_)));
        self.confinement.clips = self.confinement.bounds.is_some();
    }

    /// Takes them back from the master, which has to be a new one. Returns the pool's rows for those
    /// that hold the center.
    pub(crate) fn stop_clipping(&mut self) -> Vec<usize> {
        let Some(room) = self.confinement.room() else { return Vec::new() };
        let side = |j: usize| match (room.lower[j] == 0.0, room.upper[j] == 0.0) {
            (false, false) => None,
            (is_low, _) => Some((j, if is_low { -1.0 } else { 1.0 })),
        };
        let held: Vec<_> = (0..self.center.len()).filter_map(side).collect();
        self.confinement.clips = false;
        held.into_iter().filter_map(|(j, sign)| self.add_bound(j, sign)).collect()
    }

    /// The bounds that `step` crosses and no row stands for: the variable, the sign of the side, and how far.
    pub(crate) fn crossed_bounds(&self, step: &[f64]) -> Vec<(usize, f64, f64)> {
        let Some((_, room)) = self.confinement.bounds.as_ref().filter(|_| !self.confinement.clips)
        else {
            return Vec::new();
        };
        let crossing = |(j, &step): (usize, &f64)| {
            let (above, below) = (step - room.upper[j], room.lower[j] - step);
            (above > 0.0 || below > 0.0).then(|| (j, above.signum(), above.max(below)))
        };
        let mut crossed: Vec<_> = step.iter().enumerate().filter_map(crossing).collect();
        for row in &self.pool.rows {
            if let Source::Bound(j) = row.source
                && let Ok(at) = crossed.binary_search_by_key(&j, |crossing| crossing.0)
                && (row.role.is_two_sided() || row.unit == crossed[at].1)
            {
                crossed[at].2 = 0.0;
            }
        }
        crossed.retain(|crossing| crossing.2 > 0.0);
        crossed
    }

    /// Adds to the pool the row of one side of a bound, and returns its index.
    pub(crate) fn add_bound(&mut self, j: usize, sign: f64) -> Option<usize> {
        let bounds = self.confinement.bounds()?;
        let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
        self.pool.add_bound(j, sign, (lower, upper), self.solves);
        self.measure_rows(self.pool.rows.len() - 1);
        Some(self.pool.rows.len() - 1)
    }

    /// Puts `x` exactly on the bounds whose rows are active.
    pub(crate) fn snap(&self, is_active: &[bool], x: &mut [f64]) {
        for row in self.pool.rows.iter().filter(|row| row.seat.is_some_and(|s| is_active[s.slot])) {
            if let Source::Bound(j) = row.source {
                x[j] = row.unit * row.limit;
            }
        }
    }

    /// Measures the room from the center to each bound.
    pub(super) fn measure_room(&mut self) {
        let Some((bounds, room)) = &mut self.confinement.bounds else { return };
        for (j, x) in self.center.iter().enumerate() {
            (room.lower[j], room.upper[j]) = (bounds.lower[j] - x, bounds.upper[j] - x);
        }
    }
}
