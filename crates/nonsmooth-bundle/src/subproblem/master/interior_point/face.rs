//! The minimizer on a face, where the active rows and bounds are equalities.
//!
//! It is found as a correction to a point of the path, so that dependent rows keep about the multipliers that they have there,
//! which are positive (Mehrotra and Ye, 1993).

use nonsmooth_linalg::axpy;

use super::candidate::Candidate;
use super::program::{Point, Program};
use crate::subproblem::master::Failure;

/// A face is corrected for the sides that it breaks and the multipliers of the wrong sign, up to so many faces in all.
const FACES: usize = 3;

/// The corrections of the point and its multipliers, and then those of the point alone, that one face gets at most.
const CORRECTIONS: usize = 3;
const RESTORATIONS: usize = 8;

/// Multipliers that grow by this factor show a face without a point. Their rounding would hide any gap.
const DIVERGENCE: f64 = 1e4;

/// A point, and the face that it seems to approach.
#[derive(Clone)]
pub(super) struct Guess {
    pub(super) point: Point,
    /// By row.
    pub(super) is_active: Vec<bool>,
    /// By variable, the bound that holds it.
    pub(super) held: Vec<Option<f64>>,
}

impl Guess {
    /// With only the equalities and the fixed variables.
    pub(super) fn new(program: &Program<'_>, point: Point) -> Self {
        let fixed = |j| Some(program.bounds(j)).filter(|own| own.0 == own.1).map(|own| own.0);
        let held = (0..point.x.len()).map(fixed).collect();
        Self { point, is_active: program.rows.iter().map(|row| row.is_equality).collect(), held }
    }

    /// Drops the multipliers of the other rows. Each term keeps its heaviest cut.
    pub(super) fn prune(&mut self, program: &Program<'_>) {
        let (y, mut heaviest) = (&mut self.point.y, vec![None::<usize>; self.held.len()]);
        for (i, row) in program.rows.iter().enumerate() {
            if let Some(own) = row.level.map(|level| &mut heaviest[level]) {
                *own = own.filter(|&other| y[other] > y[i]).or(Some(i));
            }
        }
        heaviest.into_iter().flatten().for_each(|i| self.is_active[i] = true);
        y.iter_mut().zip(&self.is_active).filter(|own| !own.1).for_each(|own| *own.0 = 0.0);
    }

    /// Σ |y_i|·|a_i|
    fn pull(&self, program: &Program<'_>) -> f64 {
        self.point.y.iter().zip(&program.rows).map(|(y, row)| y.abs() * row.length).sum()
    }

    /// Moves the point to the minimizer on the face.
    fn settle(&mut self, program: &mut Program<'_>) -> Result<(), Failure> {
        self.prune(program);
        let Self { point, is_active, held } = self;
        let mut h = program.curvature.clone();
        for (j, bound) in held.iter().enumerate().filter_map(|(j, own)| Some((j, (*own)?))) {
            (point.x[j], h[j]) = (bound, f64::INFINITY);
        }
        let w = is_active.iter().map(|&own| if own { 0.0 } else { f64::INFINITY }).collect();
        program.factor(&point.x, &h, w)?;
        let mut last = f64::INFINITY;
        for round in 0..CORRECTIONS + RESTORATIONS {
            let excess = |i: usize| if is_active[i] { program.excess(i, &point.x) } else { 0.0 };
            let excesses: Vec<f64> = (0..is_active.len()).map(excess).collect();
            // The rounding error of the gradient, times a long step size, would spoil the last digits of the rows.
            let mut change =
                if round < CORRECTIONS { program.gradient(point) } else { vec![0.0; h.len()] };
            if round >= CORRECTIONS {
                let share = |(i, own): (usize, &f64)| own.abs() / program.rounding(i, &point.x);
                let worst = excesses.iter().enumerate().map(share).fold(0.0, f64::max);
                if worst <= 0.1 || worst > 0.9 * std::mem::replace(&mut last, worst) && worst <= 1.0
                {
                    break;
                }
            }
            change.extend(excesses);
            program.system().solve(&mut change, 1e-10);
            axpy(-1.0, &change[..h.len()], &mut point.x);
            axpy(-1.0, &change[h.len()..], &mut point.y);
        }
        Ok(())
    }

    /// Takes in the sides that the point breaks, and lets go those that pull at it. Returns whether there were any.
    fn revise(&mut self, program: &Program<'_>) -> bool {
        let Self { point, is_active, held } = self;
        let (gradient, mut is_changed) = (program.gradient(point), false);
        for (i, is_active) in
            is_active.iter_mut().enumerate().filter(|own| !program.rows[own.0].is_equality)
        {
            let is_due = match is_active {
                true => point.y[i] >= 0.0,
                false => program.excess(i, &point.x) > program.rounding(i, &point.x),
            };
            is_changed |= std::mem::replace(is_active, is_due) != is_due;
        }
        for (j, held) in held.iter_mut().enumerate() {
            let ((lower, upper), x) = (program.bounds(j), point.x[j]);
            let bound = match held {
                Some(_) => held.filter(|_| {
                    (x == lower && gradient[j] >= 0.0) || (x == upper && gradient[j] <= 0.0)
                }),
                None => Some(program.clipped(j, x)).filter(|&bound| bound != x),
            };
            is_changed |= std::mem::replace(held, bound) != bound;
        }
        is_changed
    }
}

/// The best point on the face of the `guess` or on its corrections. It stops at one that has the `accuracy`.
pub(super) fn solve(
    program: &mut Program<'_>,
    mut guess: Guess,
    accuracy: f64,
) -> Result<Option<Candidate>, Failure> {
    let (most, mut best) = (DIVERGENCE * (program.radius + guess.pull(program)), None::<Candidate>);
    guess.prune(program);
    let on_path = guess.point.y.clone();
    for _ in 0..FACES {
        guess.settle(program)?;
        let is_empty = guess.pull(program) > most;
        // On a degenerate face only the path may have multipliers of the right signs.
        let points = [Point { x: guess.point.x.clone(), y: on_path.clone() }]
            .into_iter()
            .chain((!is_empty).then(|| guess.point.clone()));
        let found = points.map(|point| Candidate::at(program, point));
        best = best.into_iter().chain(found).min_by(Candidate::compare);
        let is_done = is_empty || best.as_ref().is_some_and(|best| best.is_within(accuracy));
        if is_done || !guess.revise(program) {
            break;
        }
    }
    Ok(best)
}
