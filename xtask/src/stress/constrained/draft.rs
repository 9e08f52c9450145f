//! A program in the making: its function, its bounds and its start.

mod limits;
mod structures;

use nonsmooth_problems::Problem;

use super::limit::Role;
use super::program::{Program, Set};
use super::shape::Shape;
use super::vectors::{add_scaled, norm, times};
use crate::stress::dice::Dice;
use crate::stress::kind::Kind;
use crate::stress::planted::Planted;
pub(super) use structures::Structure;

pub(super) struct Draft<'a> {
    pub(super) program: Program,
    pub(super) dice: &'a mut Dice,
    /// A unit vector in u along which the inequalities gain slack, as far as they can.
    inward: Vec<f64>,
    /// About how much the objective changes over a unit of u.
    unit: f64,
    /// The number of last variables that the objective is not to depend on.
    idle: usize,
    /// The factors of the limits lie between 10 to the ± this.
    digits: f64,
}

/// What becomes of the function that a program starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Objective {
    /// It is the objective, and there are so many further variables for the limits alone.
    Base { idle: usize },
    /// It only lends its start, its minimizer and its units to an affine objective.
    Linear,
    /// The same for a constant one.
    Constant,
    /// It is a limit on a further variable, which is minimized.
    Epigraph,
}

impl<'a> Draft<'a> {
    pub(super) fn new(kind: Kind, objective: Objective, dice: &'a mut Dice) -> Self {
        let is_smooth = dice.chance(0.1);
        let base = Planted::new(kind, kind.problem(dice, is_smooth).without_hessian());
        let (function, n) = (base.problem.clone(), base.minimizer.len());
        let (rise, size) =
            (function.value(&function.start) - base.optimum, 1.0 + base.optimum.abs());
        let unit = match objective {
            Objective::Constant => 0.0,
            Objective::Linear => dice.power(-3.0, 3.0),
            _ if rise < 1e-9 * size => size,
            _ if kind == Kind::Plain && dice.chance(0.3) => rise,
            // A tilt as steep as the function is at its start can drown the tolerance in rounding.
            _ => rise.min(100.0 * size),
        };
        let has_base = matches!(objective, Objective::Base { .. });
        let program = Program {
            has_base,
            offset: if has_base { 0.0 } else { base.optimum },
            tilt: vec![0.0; n],
            start: function.start.clone(),
            minimizer: base.minimizer.clone(),
            optimum: base.optimum,
            lengths: (0..n).map(|j| base.typical_length(j)).collect(),
            bounds: None,
            limits: Vec::new(),
            set: Set::Regular,
            cut_tolerance: 0.0,
            base,
        };
        let to_start = program.coordinates(&program.start);
        let inward = match norm(&to_start) > 1e-6 && dice.chance(0.6) {
            true => times(norm(&to_start).recip(), &to_start),
            false => dice.direction(n),
        };
        let digits = dice.pick(&[0.0, 0.0, 2.0, 6.0]);
        let mut draft = Self { program, dice, inward, unit, idle: 0, digits };
        match objective {
            Objective::Base { idle } => (0..idle).for_each(|_| draft.add_idle_variable()),
            Objective::Epigraph => draft.add_epigraph(function),
            _ => {}
        }
        draft
    }

    pub(super) fn dimension(&self) -> usize {
        self.inward.len()
    }

    fn add_variable(&mut self, [start, end, length]: [f64; 3], inward: f64) {
        self.program.start.push(start);
        self.program.minimizer.push(end);
        self.program.lengths.push(length);
        self.program.tilt.push(0.0);
        self.inward.push(inward);
        self.inward = times(norm(&self.inward).recip(), &self.inward);
    }

    fn add_idle_variable(&mut self) {
        let length = self.dice.maybe(0.5, 1.0, |_, dice| dice.power(-4.0, 4.0));
        let end = self.dice.maybe(0.8, 0.0, |_, dice| length * dice.between(-1.0, 1.0));
        self.add_variable([0.0, end, length], 0.0);
        self.idle += 1;
    }

    fn add_epigraph(&mut self, function: Problem) {
        let (least, unit) = (function.value(&self.program.minimizer), self.unit);
        let start = self.dice.pick(&[0.0, function.value(&function.start) + unit]);
        self.add_variable([start, self.program.optimum, unit], 2.0);
        let mut normal = vec![0.0; self.dimension()];
        normal[function.dimension()] = -1.0;
        let shape =
            Shape::Epigraph { function, lengths: self.program.lengths.clone(), least, unit };
        let limit = self.push(shape, normal, Role::Nonlinear);
        (limit.multiplier, limit.factor) = (unit, unit * limit.factor);
    }

    /// Adds bounds that are active, degenerate, loose, and infinite unless they are to `enclose`.
    pub(super) fn bound(&mut self, enclose: bool) {
        let (far, n) = (if enclose { 30.0 } else { f64::INFINITY }, self.dimension());
        let mut bounds = (Vec::new(), Vec::new());
        for j in 0..n {
            let mut room = [(); 2].map(|()| self.dice.pick(&[0.1, 3.0, 3.0, far, far, far]));
            if self.dice.chance(0.2) {
                let is_upper = self.inward[j] < 0.0;
                room[usize::from(is_upper)] = 0.0;
                if j + self.idle < n && self.dice.chance(0.7) {
                    self.program.tilt[j] += self.multiplier() * if is_upper { -1.0 } else { 1.0 };
                }
            }
            let (x, length) = (self.program.minimizer[j], self.program.lengths[j]);
            bounds.0.push(x - length * room[0]);
            bounds.1.push(x + length * room[1]);
        }
        self.program.bounds = Some(bounds);
    }

    pub(super) fn multiplier(&mut self) -> f64 {
        self.unit * self.dice.power(-2.0, 0.7)
    }

    /// Tilts the objective by what the multipliers balance, and picks the start.
    pub(super) fn finish(mut self) -> Program {
        self.balance_idle_variables();
        self.program.limits.sort_by_key(|limit| limit.role);
        let Program { tilt, limits, .. } = &mut self.program;
        limits.iter().for_each(|limit| add_scaled(tilt, -limit.multiplier, &limit.normal));
        tilt[self.inward.len() - self.idle..].fill(0.0);

        let distance = self.dice.power(-4.0, 0.7);
        let start = match self.dice.count(0, 19) {
            0..=5 => self.inner_point(),
            6..=9 => Some(self.program.point(&times(-distance, &self.inward))),
            10 => Some(self.program.minimizer.clone()),
            _ => None,
        };
        self.program.start = start.unwrap_or(self.program.start);
        // A start at which a limit overflows is rightly refused.
        while self
            .program
            .limits
            .iter()
            .any(|limit| self.program.excess(limit, &self.program.start) > 1e200)
        {
            let nearer = times(0.1, &self.program.coordinates(&self.program.start));
            self.program.start = self.program.point(&nearer);
        }
        self.program
    }

    /// A point on the way inward that meets all inequalities strictly.
    fn inner_point(&self) -> Option<Vec<f64>> {
        let program = &self.program;
        let mut points = (0..12).map(|k| program.point(&times(0.5f64.powi(k), &self.inward)));
        let inequalities = || program.limits.iter().filter(|limit| limit.lower < limit.upper);
        points.find(|x| inequalities().all(|limit| program.excess(limit, x) < 0.0))
    }

    /// Whether a run can be expected to find a point of the domain, which has no leeway.
    pub(super) fn has_room_in_domain(&self) -> bool {
        let Program { cut_tolerance, .. } = self.program;
        let has_cuts = self.program.with_role(Role::Cut).next().is_some();
        !has_cuts || cut_tolerance > 0.0 || self.inner_point().is_some()
    }
}
