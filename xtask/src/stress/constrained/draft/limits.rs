//! The limits of a program in the making.

use super::Draft;
use crate::stress::constrained::limit::{Limit, Role};
use crate::stress::constrained::program::Set;
use crate::stress::constrained::shape::Shape;
use crate::stress::constrained::vectors::{add_scaled, dot, norm, times};
use crate::stress::dice::Dice;

impl Draft<'_> {
    /// Adds a limit that is active and has no multiplier.
    pub(super) fn push(&mut self, shape: Shape, normal: Vec<f64>, role: Role) -> &mut Limit {
        let level = shape.evaluate(&self.program.minimizer, &vec![0.0; normal.len()]).0;
        let size = 10f64.powf(self.digits * self.dice.between(-1.0, 1.0));
        let factor = if role != Role::Cut && self.dice.chance(0.3) { -size } else { size };
        let shifts = [level, level, 0.0, 0.0, self.dice.between(-100.0, 100.0)];
        let shift = if role.is_row() { 0.0 } else { self.dice.pick(&shifts) };
        let (lower, upper, multiplier) = (f64::NEG_INFINITY, level, 0.0);
        let limit = Limit { shape, role, lower, upper, level, normal, multiplier, factor, shift };
        self.program.limits.push(limit);
        self.program.limits.last_mut().expect("just pushed")
    }

    fn push_affine(&mut self, normal: Vec<f64>, role: Role) -> &mut Limit {
        self.push(Shape::Affine(normal.clone()), normal, role)
    }

    /// Adds a limit that binds, is degenerate, or has slack. It may nearly repeat an earlier one.
    pub(in super::super) fn add_inequality(&mut self, role: Role, is_polyhedral: bool) {
        let (shape, normal) = match self.dice.chance(0.2).then(|| self.echo(role)).flatten() {
            Some(echo) => echo,
            None => self.fresh(role.is_row(), is_polyhedral),
        };
        let (multiplier, slack) = match self.dice.count(0, 9) {
            0..=4 => (self.multiplier(), 0.0),
            5 => (0.0, 0.0),
            6 => (0.0, self.dice.power(-10.0, -2.0)),
            _ => (0.0, self.dice.power(-2.0, 1.0)),
        };
        let is_two_sided = role != Role::Cut && self.dice.chance(0.25);
        let width = self.dice.power(-3.0, 1.0);
        let limit = self.push(shape, normal, role);
        (limit.multiplier, limit.upper) = (multiplier, limit.upper + slack);
        limit.lower = match limit.shape {
            Shape::Affine(_) if is_two_sided => -width,
            // These are never negative.
            Shape::Ball { .. } | Shape::Norm { .. } if is_two_sided => 0.0,
            _ => limit.lower,
        };
    }

    /// A shape that falls on the way inward.
    fn fresh(&mut self, is_affine: bool, is_polyhedral: bool) -> (Shape, Vec<f64>) {
        let (inward, x) = (&self.inward, &self.program.minimizer);
        for _ in 0..if is_affine { 0 } else { 4 } {
            let (shape, normal) =
                Shape::draw(self.dice, is_polyhedral, |dice| outward(inward, dice));
            let [here, there] = [0.0, 1e-3].map(|step| shape.evaluate(x, &times(step, inward)).0);
            if there < here {
                return (shape, normal);
            }
        }
        let normal = outward(inward, self.dice);
        (Shape::Affine(normal.clone()), normal)
    }

    /// A copy of an earlier inequality, one that is nearly parallel to it, or one that two imply.
    fn echo(&mut self, role: Role) -> Option<(Shape, Vec<f64>)> {
        let is_outward = |limit: &&Limit| dot(&limit.normal, &self.inward) < -1e-3;
        let earlier: Vec<&Limit> = self.program.limits.iter().filter(is_outward).collect();
        let first = (!earlier.is_empty()).then(|| self.dice.pick(&earlier))?;
        let mut normal = first.normal.clone();
        match self.dice.count(0, 2) {
            0 if !role.is_row() => return Some((first.shape.clone(), normal)),
            0 => {}
            1 => {
                let angle = self.dice.power(-12.0, -2.0);
                add_scaled(&mut normal, angle, &outward(&self.inward, self.dice));
            }
            _ => add_scaled(&mut normal, 1.0, &self.dice.pick(&earlier).normal),
        }
        let normal = times(norm(&normal).recip(), &normal);
        let is_curved = !role.is_row() && !matches!(first.shape, Shape::Affine(_));
        let shape =
            if is_curved { Shape::ball(&normal, 1.0) } else { Shape::Affine(normal.clone()) };
        Some((shape, normal))
    }

    /// Adds an affine equality, as one limit or as two inequalities.
    pub(in super::super) fn add_equality(&mut self, role: Role) {
        let mut normal = self.dice.direction(self.dimension());
        if self.dimension() > 1 {
            let along = dot(&normal, &self.inward);
            add_scaled(&mut normal, -along, &self.inward);
            normal = times(norm(&normal).recip(), &normal);
        }
        let multiplier = self.multiplier() * self.dice.pick(&[0.0, 1.0, 1.0, 1.0]);
        if role == Role::Cut || self.dice.chance(0.3) {
            self.push_affine(times(-1.0, &normal), role);
            self.push_affine(normal, role).multiplier = multiplier;
        } else {
            let limit = self.push_affine(normal, role);
            (limit.lower, limit.multiplier) = (0.0, multiplier);
        }
    }

    /// Adds a ball that holds the minimizer well inside.
    pub(in super::super) fn add_enclosure(&mut self) {
        let (normal, room) = (outward(&self.inward, self.dice), self.dice.power(0.0, 2.0));
        self.push(Shape::ball(&normal, 1.0), normal, Role::Nonlinear).upper += room;
    }

    /// Adds `count` + 1 half-spaces whose normals add up to zero with positive weights, each moved in
    /// by `gap`. Without a gap they leave a single point if `count` is the dimension.
    pub(in super::super) fn add_simplex(&mut self, count: usize, gap: f64, roles: &[Role]) {
        let n = self.dimension();
        let (mut normals, mut last) = (Vec::new(), vec![0.0; n]);
        let along_axes = self.dice.chance(0.3);
        for index in 0..count {
            let axis = (0..n).map(|j| -f64::from(j == index)).collect();
            normals.push(if along_axes { axis } else { self.dice.direction(n) });
            add_scaled(&mut last, -self.dice.between(0.2, 1.0), &normals[index]);
        }
        normals.push(times(norm(&last).recip(), &last));
        for normal in normals {
            let multiplier = self.multiplier() * self.dice.pick(&[0.0, 1.0]);
            let role = self.dice.pick(roles);
            let limit = self.push_affine(normal, role);
            (limit.multiplier, limit.upper) = (multiplier, -gap);
        }
    }

    /// Adds a ball that touches another, or a half-space, at the minimizer alone, each moved in by
    /// `gap`. The objective is tilted across them.
    pub(in super::super) fn add_tangents(&mut self, gap: f64, roles: &[Role]) {
        let (normal, radius) = (self.dice.direction(self.dimension()), self.dice.power(-0.5, 1.0));
        let (opposite, role) = (times(-1.0, &normal), self.dice.pick(roles));
        let curved = if role.is_row() { Role::Nonlinear } else { role };
        self.push(Shape::ball(&normal, radius), normal, curved).upper -= gap;
        match role.is_row() || self.dice.chance(0.4) {
            true => self.push_affine(opposite, role).upper -= gap,
            false => self.push(Shape::ball(&opposite, radius), opposite, role).upper -= gap,
        }
        let (pull, direction) = (self.multiplier(), self.dice.direction(self.dimension()));
        add_scaled(&mut self.program.tilt, pull, &direction);
        self.program.set = Set::Tangent { curvature: 0.5 / radius, pull };
    }

    /// Adds the limit whose multiplier cancels the others' in the variables that f does not depend on.
    pub(super) fn balance_idle_variables(&mut self) {
        let (first, mut total) = (self.dimension() - self.idle, vec![0.0; self.dimension()]);
        let limits = &self.program.limits;
        limits.iter().for_each(|limit| add_scaled(&mut total, -limit.multiplier, &limit.normal));
        let multiplier = 2.0 * norm(&total[first..]);
        if multiplier > 0.0 {
            let role = limits.last().map_or(Role::Nonlinear, |limit| limit.role);
            let mut normal = times(-0.75f64.sqrt(), &self.inward);
            add_scaled(&mut normal[first..], multiplier.recip(), &total[first..]);
            let is_curved = !role.is_row() && self.dice.chance(0.5);
            let shape =
                if is_curved { Shape::ball(&normal, 1.0) } else { Shape::Affine(normal.clone()) };
            self.push(shape, normal, role).multiplier = multiplier;
        }
    }
}

/// A unit vector, dense or sparse, at an obtuse angle to `inward`.
fn outward(inward: &[f64], dice: &mut Dice) -> Vec<f64> {
    let (mut normal, is_sparse) = (dice.direction(inward.len()), dice.chance(0.3));
    if is_sparse {
        normal.iter_mut().for_each(|entry| *entry *= f64::from(dice.chance(0.4)));
    }
    let along = dot(&normal, inward);
    normal = times(-along.signum(), &normal);
    if !is_sparse || along.abs() < 0.02 {
        add_scaled(&mut normal, -dice.between(0.05, 0.5), inward);
    }
    times(norm(&normal).recip(), &normal)
}
