//! The master problem as a quadratic program with a diagonal Hessian.
//!
//! ```text
//! minimize  c·x + ½ Σ h_j x_j²   subject to   a_i·x ≤ e_i or a_i·x = e_i,   and the bounds
//! ```
//!
//! Its variables are the step, and then the level of each term that has several cuts. A term with one cut is part of c. Under
//! a metric that is not diagonal the step is in the variables where that is the identity, and every row is dense.

use nonsmooth_core::method::Subgradient;
use nonsmooth_linalg::{SaddlePoint, SparseRows};

use crate::model::{Cuts, Role, for_entries};
use crate::subproblem::master::{Failure, Problem, Solution};

/// A row's value has this share of its numbers as its rounding error.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// No number below this share of the radius is told from zero.
const VANISHING: f64 = 1e-26;

/// Rows that contradict each other by their rounding move their multipliers by up to this many times the usual size in a step.
const DRIFT: f64 = 1e3;

pub(super) struct Program<'a> {
    problem: Problem<'a>,
    system: SaddlePoint,
    pub(super) cost: Vec<f64>,
    pub(super) curvature: Vec<f64>,
    pub(super) rows: Vec<Row>,
    /// The cuts that are part of the cost.
    single: Vec<usize>,
    /// About how long the step can be, in the norm of the curvature.
    pub(super) radius: f64,
    factorizations: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    slot: usize,
    pub(super) limit: f64,
    pub(super) is_equality: bool,
    /// The variable of its term, if it is a cut.
    pub(super) level: Option<usize>,
    /// Of its slope, in the norm of the inverse curvature.
    pub(super) length: f64,
}

/// Values for the variables, and multipliers for the rows.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
}

impl<'a> Program<'a> {
    pub(super) fn new(problem: Problem<'a>, step_size: f64) -> Result<Self, Failure> {
        let Problem { cuts, metric, interrupt, .. } = problem;
        let n = cuts.dimension();
        let numbers = if metric.is_diagonal() { cuts.numbers() } else { n * cuts.live().len() };
        if interrupt.forbids(2.0 * numbers as f64) {
            return Err(Failure::Interrupted);
        }
        let slots = distinct(cuts);
        let levels = levels(cuts, &slots);
        let columns = levels.iter().flatten().max().map_or(n, |last| last + 1);
        let weight = |j| if metric.is_diagonal() { metric.inverse_diagonal(j) } else { 1.0 };
        let mut curvature: Vec<f64> = (0..n).map(|j| 1.0 / (step_size * weight(j))).collect();
        let (mut matrix, mut cost) = (SparseRows::new(columns), vec![0.0; n]);
        let (mut rows, mut single, mut dense) = (Vec::new(), Vec::new(), Vec::new());
        for slot in slots {
            let mut slope = cuts.slope(slot);
            if !metric.is_diagonal() {
                if interrupt.is_due() {
                    return Err(Failure::Interrupted);
                }
                cuts.copy_slope(slot, &mut dense);
                metric.to_own_slope(&mut dense);
                slope = Subgradient::Dense(&dense);
            }
            let level = cuts.term(slot).map(|term| levels[term]);
            if level == Some(None) {
                for_entries(slope, |j, g| cost[j] += g);
                single.push(slot);
                continue;
            }
            let (level, mut square) = (level.flatten(), 0.0);
            for_entries(slope, |j, a| {
                matrix.push(j, a);
                square += a * (a / curvature[j]);
            });
            level.into_iter().for_each(|level| matrix.push(level, -1.0));
            matrix.end_row();
            let (limit, is_equality) = (cuts.error(slot), cuts.role(slot) == Role::Equality);
            rows.push(Row { slot, limit, is_equality, level, length: square.sqrt() });
        }
        cost.resize(columns, 1.0);
        curvature.resize(columns, 0.0);
        let system = problem.saddle_point(matrix, n)?;
        let mut own =
            Self { problem, system, cost, curvature, rows, single, radius: 1.0, factorizations: 0 };
        own.radius = own.first_radius();
        if own.radius.is_normal() { Ok(own) } else { Err(Failure::NotFinite) }
    }

    /// The length of the step that the highest cuts alone would give, or of the way to the farthest row.
    fn first_radius(&self) -> f64 {
        let mut highest: Vec<Option<usize>> = vec![None; self.cost.len()];
        for (i, row) in self.rows.iter().enumerate() {
            if let Some(own) = row.level.map(|level| &mut highest[level]) {
                *own = own.filter(|&other| self.rows[other].limit < row.limit).or(Some(i));
            }
        }
        let mut slope = self.cost.clone();
        for i in highest.into_iter().flatten() {
            self.matrix().row(i).for_each(|(j, a)| slope[j] += a);
        }
        let longest = self.rows.iter().filter(|row| row.level.is_some()).map(|row| row.length);
        let radius = self.slope_length(&slope).max(self.farthest(&vec![0.0; slope.len()]));
        [radius, longest.fold(0.0, f64::max)].into_iter().find(|own| *own != 0.0).unwrap_or(1.0)
    }

    /// The distance from `x` to the farthest bound or row that it breaks.
    pub(super) fn farthest(&self, x: &[f64]) -> f64 {
        let rows = self.rows.iter().enumerate().filter(|own| own.1.level.is_none());
        let rows = rows.map(|(i, row)| self.violation(i, self.excess(i, x)) / row.length);
        let outside = |j: usize| (x[j] - self.clipped(j, x[j])).abs() * self.curvature[j].sqrt();
        rows.chain((0..self.dimension()).map(outside))
            .filter(|own| own.is_finite())
            .fold(0.0, f64::max)
    }

    pub(super) fn slope_length(&self, slope: &[f64]) -> f64 {
        let squares = (0..self.dimension()).map(|j| slope[j] * (slope[j] / self.curvature[j]));
        squares.sum::<f64>().sqrt()
    }

    /// The number of variables that are the step.
    pub(super) fn dimension(&self) -> usize {
        self.problem.cuts.dimension()
    }

    pub(super) fn matrix(&self) -> &SparseRows {
        self.system.matrix()
    }

    /// The lower and the upper bound of variable `j`.
    pub(super) fn bounds(&self, j: usize) -> (f64, f64) {
        let room = self.problem.room.filter(|_| j < self.dimension());
        room.map_or((f64::NEG_INFINITY, f64::INFINITY), |room| (room.lower[j], room.upper[j]))
    }

    pub(super) fn clipped(&self, j: usize, x: f64) -> f64 {
        let (lower, upper) = self.bounds(j);
        x.max(lower).min(upper)
    }

    /// a_i·x − e_i
    pub(super) fn excess(&self, i: usize, x: &[f64]) -> f64 {
        self.matrix().product(i, x) - self.rows[i].limit
    }

    /// By how much that `excess` breaks row `i`.
    pub(super) fn violation(&self, i: usize, excess: f64) -> f64 {
        if self.rows[i].is_equality { excess.abs() } else { excess }
    }

    /// The rounding error of that excess, with what the row has from the center.
    pub(super) fn rounding(&self, i: usize, x: &[f64]) -> f64 {
        let Row { slot, limit, length, .. } = self.rows[i];
        self.problem.cuts.leeway(slot)
            + ROUNDING * (limit.abs() + self.matrix().absolute_product(i, x))
            + VANISHING * self.radius * length
    }

    /// The gradient of the Lagrangian, without the bounds.
    pub(super) fn gradient(&self, Point { x, y }: &Point) -> Vec<f64> {
        let own = self.cost.iter().zip(&self.curvature).zip(x);
        let mut gradient: Vec<f64> = own.map(|((c, h), x)| c + h * x).collect();
        self.matrix().accumulate(y, &mut gradient);
        gradient
    }

    /// Factors the system near `x` with the diagonal `h`, and with `w` for the rows.
    ///
    /// Each row also gives way in proportion to its rounding error, as in the proximal method of multipliers (Rockafellar,
    /// 1976). Dependent rows thus share out what they contradict each other by, and keep their multipliers.
    pub(super) fn factor(&mut self, x: &[f64], h: &[f64], mut w: Vec<f64>) -> Result<(), Failure> {
        for (i, (w, row)) in w.iter_mut().zip(&self.rows).enumerate() {
            *w += match row.level {
                Some(_) => self.rounding(i, x) / 16.0 + (VANISHING * self.radius) * self.radius,
                None => self.rounding(i, x) * row.length / (DRIFT * self.radius),
            };
        }
        self.factorizations += 1;
        let interrupt = self.problem.interrupt;
        let is_done = !interrupt.is_due() && self.system.factor(h, &w, &|| interrupt.is_due());
        if is_done { Ok(()) } else { Err(Failure::Interrupted) }
    }

    pub(super) fn system(&self) -> &SaddlePoint {
        &self.system
    }

    /// The step of a `point`, in the problem's own variables.
    pub(super) fn step(&self, point: &Point) -> Vec<f64> {
        let mut step = point.x[..self.dimension()].to_vec();
        if !self.problem.metric.is_diagonal() {
            self.problem.metric.to_step(&mut step);
        }
        step
    }

    /// Makes the `solution` that of a `point`, whose levels are those of the model.
    pub(super) fn write(&self, point: &Point, solution: &mut Solution) {
        let (cuts, weights) = (self.problem.cuts, &mut solution.weights);
        weights.multipliers.fill(0.0);
        solution.slacks.fill(0.0);
        self.single.iter().for_each(|&slot| weights.multipliers[slot] = 1.0);
        for (i, row) in self.rows.iter().enumerate() {
            weights.multipliers[row.slot] = point.y[i];
            solution.slacks[row.slot] = (-self.excess(i, &point.x)).max(0.0);
        }
        weights.is_active.fill(false);
        weights.active.clear();
        weights.active.extend(cuts.live().iter().filter(|&&slot| weights.multipliers[slot] != 0.0));
        weights.active.iter().for_each(|&slot| weights.is_active[slot] = true);
        let shares: Vec<_> = weights.active.iter().map(|&slot| weights.multipliers[slot]).collect();
        solution.aggregate.fill(0.0);
        cuts.accumulate(&weights.active, &shares, &mut solution.aggregate);
        solution.step = self.step(point);
        solution.work = self.factorizations as f64 * self.system.work();
    }
}

/// The slots in use, without the cuts that are parallel to the highest of their term. A linear function has only such.
fn distinct(cuts: &Cuts) -> Vec<usize> {
    let highest = cuts.highest();
    let is_covered = |slot: usize| {
        let highest = cuts.term(slot).and_then(|term| highest[term]);
        highest.is_some_and(|highest| highest != slot && cuts.are_parallel(highest, slot))
    };
    cuts.live().iter().copied().filter(|&slot| !is_covered(slot)).collect()
}

/// By term, the variable of its level, if it has several cuts.
fn levels(cuts: &Cuts, slots: &[usize]) -> Vec<Option<usize>> {
    let mut counts = Vec::new();
    for term in slots.iter().filter_map(|&slot| cuts.term(slot)) {
        counts.resize(counts.len().max(term + 1), 0_usize);
        counts[term] += 1;
    }
    let mut free = cuts.dimension()..;
    counts.into_iter().map(|count| if count > 1 { free.next() } else { None }).collect()
}
