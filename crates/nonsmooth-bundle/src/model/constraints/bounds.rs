//! The bounds. They cost nothing until a step crosses one. From then on either rows stand for those that
//! steps meet, which works under any metric, or the master clips its steps, which suits thousands of them.

use nonsmooth_core::method::Bounds;

#[derive(Clone, Debug, Default)]
pub(crate) struct SimpleBounds {
    /// The bounds on the point, and those on the step from the center.
    bounds: Option<(Bounds, Bounds)>,
    /// Whether the master clips its steps, which is exact only under a diagonal metric.
    pub(super) clips: bool,
    /// Under such a metric it starts to when more rows than this would stand for bounds.
    pub(super) most_rows: usize,
}

impl SimpleBounds {
    pub(super) fn new(bounds: Option<&Bounds>, center: &[f64]) -> Self {
        let mut own =
            Self { bounds: bounds.map(|own| (own.clone(), own.clone())), ..Self::default() };
        own.measure_room(center);
        own
    }

    /// Measures the room from the `center` to each bound.
    pub(super) fn measure_room(&mut self, center: &[f64]) {
        let Some((bounds, room)) = &mut self.bounds else { return };
        for (j, x) in center.iter().enumerate() {
            (room.lower[j], room.upper[j]) = (bounds.lower[j] - x, bounds.upper[j] - x);
        }
    }

    /// The bounds that `step` crosses, unless the master clips: the variable, the sign of the side, and how far.
    pub(super) fn crossed(&self, step: &[f64]) -> Vec<(usize, f64, f64)> {
        let Some((_, room)) = self.bounds.as_ref().filter(|_| !self.clips) else {
            return Vec::new();
        };
        let crossing = |(j, &step): (usize, &f64)| {
            let (above, below) = (step - room.upper[j], room.lower[j] - step);
            (above > 0.0 || below > 0.0).then(|| (j, above.signum(), above.max(below)))
        };
        step.iter().enumerate().filter_map(crossing).collect()
    }

    /// The bounds on the point.
    pub(crate) fn sides(&self) -> Option<&Bounds> {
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
