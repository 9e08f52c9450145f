//! A point with valid multipliers, judged by its duality gap whatever has found it.

use std::cmp::Ordering;

use super::face::Guess;
use super::program::{Point, Program};

/// A step may be off by this share of its length in any direction. A variable that ought to be zero has the error of the others.
const STEP_ROUNDING: f64 = 1e-13;

/// The aggregate may be off by this share of what has cancelled in it.
const SLOPE_ROUNDING: f64 = 1e-14;

pub(super) struct Candidate {
    pub(super) point: Point,
    /// The most by which it breaks a row, in multiples of what rounding explains.
    violation: f64,
    /// The duality gap beyond rounding, as a share of the objective.
    gap: f64,
}

impl Candidate {
    /// The point of a `guess` as it stands.
    pub(super) fn new(program: &Program<'_>, mut guess: Guess) -> Self {
        guess.prune(program);
        Self::at(program, guess.point)
    }

    /// The `point` within its bounds, with its levels on the model and its multipliers in their cone and on their simplices.
    pub(super) fn at(program: &Program<'_>, mut point: Point) -> Self {
        make_valid(program, &mut point);
        let (Point { x, y }, n) = (&point, program.dimension());
        let square: f64 = x.iter().zip(&program.curvature).map(|(x, h)| h * x * x).sum();
        let (mut violation, mut gap, mut noise) = (0.0_f64, 0.0, 0.0);
        let mut sizes: Vec<f64> = program.cost.iter().map(|c| c.abs()).collect();
        for (i, row) in program.rows.iter().enumerate() {
            let excess = program.excess(i, x);
            let rounding = program.rounding(i, x) + STEP_ROUNDING * square.sqrt() * row.length;
            if row.level.is_none() {
                violation = violation.max(program.violation(i, excess) / rounding);
            }
            (gap, noise) = (gap + (y[i] * excess).abs(), noise + y[i].abs() * rounding);
            if y[i] != 0.0 {
                program.matrix().row(i).for_each(|(j, a)| sizes[j] += (y[i] * a).abs());
            }
        }
        // What the Lagrangian could still fall by within the bounds.
        let fall = |(j, slope): (usize, f64)| {
            let (h, (lower, upper)) = (program.curvature[j], program.bounds(j));
            let way = (-slope / h).max(lower - x[j]).min(upper - x[j]);
            -way * (slope + 0.5 * h * way)
        };
        let fall: f64 = program.gradient(&point).into_iter().enumerate().take(n).map(fall).sum();
        let hidden = (SLOPE_ROUNDING * program.slope_length(&sizes)).powi(2);
        let gap = (gap - noise).max(0.0) + (fall - hidden).max(0.0);
        let objective = nonsmooth_linalg::dot(&program.cost, x).abs() + square;
        let gap = if gap == 0.0 { 0.0 } else { gap / objective };
        let is_finite = (objective + fall + noise).is_finite();
        tracing::trace!(violation, gap, "interior-point candidate");
        Self { point, violation: if is_finite { violation } else { f64::INFINITY }, gap }
    }

    pub(super) fn is_within(&self, accuracy: f64) -> bool {
        self.violation <= 1.0 && self.gap <= accuracy
    }

    /// The better is the less.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let violations = self.violation.max(1.0).total_cmp(&other.violation.max(1.0));
        violations.then(self.gap.total_cmp(&other.gap))
    }
}

fn make_valid(program: &Program<'_>, Point { x, y }: &mut Point) {
    let n = program.dimension();
    (0..n).for_each(|j| x[j] = program.clipped(j, x[j]));
    x[n..].fill(0.0);
    let (mut highest, mut totals) = (vec![f64::NEG_INFINITY; x.len()], vec![0.0; x.len()]);
    for (i, row) in program.rows.iter().enumerate().filter(|own| !own.1.is_equality) {
        y[i] = y[i].max(0.0);
        if let Some(level) = row.level {
            highest[level] = highest[level].max(program.excess(i, x));
            totals[level] += y[i];
        }
    }
    x[n..].copy_from_slice(&highest[n..]);
    for (y, row) in y.iter_mut().zip(&program.rows) {
        *y /= row.level.map_or(1.0, |level| totals[level]);
    }
}
