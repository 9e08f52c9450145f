//! The kinds of constraint, and how each becomes rows of the model or room for the step.
//!
//! A new kind is added here: a [`Role`] with its rules, and a way for [`Model`] to take it in. The
//! masters and the rest of the model only ask a role about itself.

use nonsmooth_core::LinearConstraint;
use nonsmooth_core::method::{Bounds, Subgradient};

use super::{Model, Weights};

/// A constraint holds if it is broken by at most this share of the numbers in it.
pub(crate) const FEASIBILITY: f64 = 1e-11;

/// What a row (g, e) of the model stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A cut of this term.
    Term(usize),
    /// The constraint g·d ≤ e.
    Inequality,
    /// The constraint g·d = e.
    Equality,
}

impl Role {
    /// The term of a cut, or `None` for a constraint.
    pub(crate) fn term(self) -> Option<usize> {
        if let Self::Term(term) = self { Some(term) } else { None }
    }

    /// Whether the row binds from both sides, so that its multiplier may be negative.
    pub(crate) fn is_two_sided(self) -> bool {
        self == Self::Equality
    }

    /// The e of a constraint at a new center, where the row by itself gives `room`. Centers are
    /// feasible, so what says otherwise is rounding.
    pub(super) fn room_at_center(self, room: f64) -> f64 {
        if self.is_two_sided() { 0.0 } else { room.max(0.0) }
    }
}

/// What confines the step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Confinement {
    /// The bounds on the point, and those on the step from the center.
    pub(super) bounds: Option<(Bounds, Bounds)>,
    /// The slot of each of the [`sides`] of the linear constraints.
    pub(super) rows: Vec<usize>,
    /// The slots of the rows that stand for the bounds, under a metric that is not diagonal.
    pub(super) bound_rows: Vec<usize>,
}

impl Confinement {
    pub(crate) fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_ref().map(|(bounds, _)| bounds)
    }

    /// The bounds on the step, unless rows stand for them.
    pub(crate) fn room(&self) -> Option<&Bounds> {
        self.bounds.as_ref().map(|(_, room)| room).filter(|_| self.bound_rows.is_empty())
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.row_count() > 0
    }

    pub(super) fn row_count(&self) -> usize {
        self.rows.len() + self.bound_rows.len()
    }

    /// Whether nothing confines the step.
    pub(crate) fn is_free(&self) -> bool {
        self.bounds.is_none() && !self.has_rows()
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

    /// Adds to the aggregate `s` the normals of the bounds against which it pushes the `step`, and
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

    /// Lets rows stand for the bounds from now on. Clipping a step to them is exact only under a
    /// diagonal metric.
    pub(crate) fn turn_bounds_into_rows(&mut self) {
        let Some(room) = self.confinement.room().cloned() else { return };
        for (j, (&lower, &upper)) in room.lower.iter().zip(&room.upper).enumerate() {
            let role = if lower == upper { Role::Equality } else { Role::Inequality };
            let sides =
                [(1.0, upper), (-1.0, -lower)].into_iter().take(if lower == upper { 1 } else { 2 });
            for (sign, room) in sides.filter(|side| side.1.is_finite()) {
                let slot = self.insert(Subgradient::Sparse(&[(j, sign)]), role, room).slot;
                self.confinement.bound_rows.push(slot);
            }
        }
    }

    /// Scales each row to about the `length` in the given `norm`, so that its violations compare
    /// with those of the cuts. The factors are powers of two.
    pub(crate) fn scale_rows(&mut self, length: f64, mut norm: impl FnMut(&[f64]) -> f64) {
        let mut row = Vec::new();
        for &slot in self.confinement.rows.iter().chain(&self.confinement.bound_rows) {
            self.cuts.copy_slope(slot, &mut row);
            let factor = (length / norm(&row)).log2().round().exp2();
            let factor = if factor.is_normal() { factor } else { 1.0 };
            self.cuts.scale_row(slot, factor);
            let record = &mut self.records[slot];
            (record.magnitude, record.miss) = (factor * record.magnitude, factor * record.miss);
        }
    }

    /// Measures the room from the center to each bound.
    pub(super) fn measure_room(&mut self) {
        let Some((bounds, room)) = &mut self.confinement.bounds else { return };
        for (j, x) in self.center.iter().enumerate() {
            (room.lower[j], room.upper[j]) = (bounds.lower[j] - x, bounds.upper[j] - x);
        }
        for &slot in &self.confinement.bound_rows {
            if let Subgradient::Sparse(&[(j, entry)]) = self.cuts.slope(slot) {
                let side = if entry > 0.0 { room.upper[j] } else { room.lower[j] };
                self.cuts.set_error(slot, entry * side);
            }
        }
    }

    /// Adds one side of a linear constraint as a row of the given `length`.
    pub(crate) fn add_row(&mut self, side: &Side<'_>, length: f64) {
        let scaled = |&(j, a): &(usize, f64)| (j, a / side.divisor * length);
        let row: Vec<_> = side.entries.iter().map(scaled).collect();
        self.insert_row(Subgradient::Sparse(&row), side.role, side.room * length);
    }

    /// Adds a row as it stands.
    pub(crate) fn insert_row(&mut self, row: Subgradient<'_>, role: Role, room: f64) {
        let slot = self.insert(row, role, room).slot;
        self.confinement.rows.push(slot);
    }

    /// Measures the room to each side of the `constraints` afresh. Carried along from center to
    /// center, it would keep the rounding error of the farthest one. Returns whether there is any.
    pub(crate) fn align_rows(&mut self, constraints: &[LinearConstraint]) -> bool {
        let sides = sides(constraints, &self.center, |_| 0.0);
        for (&slot, side) in self.confinement.rows.iter().zip(sides) {
            if let Subgradient::Sparse(entries) = self.cuts.slope(slot) {
                let size: f64 = entries.iter().map(|&(j, a)| (a * self.center[j]).abs()).sum();
                let room = length(entries) * side.room;
                let error = self.cuts.role(slot).room_at_center(room);
                self.records[slot].miss =
                    if self.cuts.role(slot).is_two_sided() { room } else { 0.0 };
                self.records[slot].magnitude = f64::EPSILON * size;
                self.cuts.set_error(slot, error);
            }
        }
        !self.confinement.rows.is_empty()
    }

    /// What the rows may add to the aggregate error under the `weights`, because the center meets them
    /// only up to rounding. Nearly parallel rows have multipliers that make this count.
    pub(crate) fn row_error(&self, weights: &Weights) -> f64 {
        let error = |&slot: &usize| {
            let (multiplier, record) = (weights.multipliers[slot], &self.records[slot]);
            multiplier * record.miss + multiplier.abs() * record.magnitude
        };
        self.confinement.rows.iter().map(error).sum::<f64>().max(0.0)
    }
}

/// One side of a constraint on the step d: the entries over `divisor`, times d, are at most `room`,
/// or equal to it. The divisor makes that row a unit vector.
pub(crate) struct Side<'a> {
    entries: &'a [(usize, f64)],
    divisor: f64,
    room: f64,
    role: Role,
}

/// The sides that confine a step from `x`, each moved outwards by `widening`.
pub(crate) fn sides<'a>(
    rows: &'a [LinearConstraint],
    x: &'a [f64],
    widening: impl Fn(&LinearConstraint) -> f64,
) -> impl Iterator<Item = Side<'a>> {
    rows.iter().flat_map(move |row| {
        let (sum, length) = (product(row, x), length(&row.entries));
        let widening = widening(row);
        let is_equality = row.lower == row.upper && widening == 0.0;
        let role = if is_equality { Role::Equality } else { Role::Inequality };
        let both = [(row.upper, length), (row.lower, -length)].into_iter();
        let used = both.take(2 - usize::from(is_equality));
        used.filter(|(limit, divisor)| (limit / divisor).is_finite()).map(
            move |(limit, divisor)| Side {
                entries: &row.entries,
                divisor,
                room: (limit - sum) / divisor + widening,
                role,
            },
        )
    })
}

fn length(entries: &[(usize, f64)]) -> f64 {
    entries.iter().fold(0.0, |length, entry| entry.1.hypot(length))
}

fn product(row: &LinearConstraint, x: &[f64]) -> f64 {
    row.entries.iter().map(|&(j, a)| a * x[j]).sum()
}

/// The distance from the constraint's set that rounding explains at `x`, whose norm is `extent`.
pub(crate) fn tolerance(row: &LinearConstraint, x: &[f64], extent: f64) -> f64 {
    let size = row.entries.iter().fold(0.0, |size: f64, &(j, _)| size.hypot(x[j]));
    FEASIBILITY * size.max(1e-3 * extent)
}

/// The distance from `x` to the constraint's set, or zero if it is within the tolerance.
pub(crate) fn distance(row: &LinearConstraint, x: &[f64], extent: f64) -> f64 {
    let (sum, length) = (product(row, x), length(&row.entries));
    let violation = (row.lower - sum).max(sum - row.upper);
    if violation <= length * tolerance(row, x, extent) { 0.0 } else { violation / length }
}
