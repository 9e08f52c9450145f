//! Problems with nonlinear constraints.
//!
//! Each comes twice: from a strictly feasible start, and from an infeasible one. On a tie the first
//! piece gives the subgradient, and sign(0) = +1.

mod formulas;
mod matrices;

use nonsmooth_core::{Oracle, oracle_fn};

use crate::Problem;
use crate::problem::check_length;
use crate::vector::{first_max, scale};

pub(crate) use formulas::hs100_functions;

/// Minimize an objective subject to cᵢ(x) ≤ 0 for every i.
///
/// ```
/// use nonsmooth_core::Answer;
///
/// let run = nonsmooth_problems::constrained::convex().remove(1).scale_constraints(1e6);
/// let start = &run.objective.start;
/// assert_eq!(run.objective.name, "HS12-infeasible");
/// assert_eq!(Answer::evaluate(run.oracle(), start).unwrap().value(), -57.5);
/// assert_eq!(run.error(start), 100.0); // The violation, without the factor.
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constrained {
    /// The function, with the name, the start and the optimum of the whole problem.
    pub objective: Problem,
    /// The cᵢ, without their factors. Only the function of each has a meaning.
    pub constraints: Vec<Problem>,
    /// Whether the objective and every constraint are convex.
    pub is_convex: bool,
    /// The sum of the optimal multipliers of the cᵢ, to four digits. For any larger w the penalty
    /// w·max{0, cᵢ} is exact, if only locally on a nonconvex problem.
    pub multiplier_sum: f64,
    factors: Vec<f64>,
}

/// 18 runs in 2 to 50 variables: problems 12, 22, 43 and 113 of Hock and Schittkowski (1981),
/// Maxquad in two balls, a limit on a portfolio's CVaR, a matrix inequality, and basis pursuit
/// denoising.
pub fn convex() -> Vec<Constrained> {
    let problems = [
        formulas::hs12(),
        formulas::hs22(),
        formulas::hs43(),
        formulas::hs113(),
        matrices::maxquad_ball(),
        matrices::maxquad_l1(),
        matrices::cvar(),
        matrices::lmi(),
        matrices::bpdn(),
    ];
    problems.into_iter().flat_map(|problem| problem.runs(true)).collect()
}

/// 8 runs: problems 100, 71 and 29 of Hock and Schittkowski (1981), and the example of Curtis and
/// Overton (2012). Problem 71 has its equality and its bounds as inequalities.
pub fn nonconvex() -> Vec<Constrained> {
    let problems =
        [formulas::hs100(), formulas::hs71(), formulas::hs29(), formulas::rosenbrock_corner()];
    problems.into_iter().flat_map(|problem| problem.runs(false)).collect()
}

impl Constrained {
    /// Makes the [oracle](Self::oracle) multiply every constraint by a positive `factor`.
    #[must_use]
    pub fn scale_constraints(mut self, factor: f64) -> Self {
        scale(&mut self.factors, factor);
        self
    }

    /// The same for one constraint.
    ///
    /// # Panics
    ///
    /// If there is no constraint with that `index`.
    #[must_use]
    pub fn scale_constraint(mut self, index: usize, factor: f64) -> Self {
        self.factors[index] *= factor;
        self
    }

    /// The largest cᵢ(x), which is negative at a strictly feasible point.
    pub fn largest_constraint(&self, x: &[f64]) -> f64 {
        first_max(self.constraints.iter().map(|constraint| constraint.value(x))).1
    }

    /// The larger of (f(x) − f*) / (1 + |f*|) and the largest cᵢ(x).
    pub fn error(&self, x: &[f64]) -> f64 {
        first_max([self.objective.error(self.objective.value(x)), self.largest_constraint(x)]).1
    }

    /// An oracle that gives the objective and [adds](nonsmooth_core::Answer::add_constraint) each
    /// constraint, times its factor.
    pub fn oracle(&self) -> impl Oracle + Send + use<> {
        let Self { objective, constraints, factors, .. } = self.clone();
        let scaled = constraints.into_iter().zip(factors).map(|(c, factor)| c.scale_value(factor));
        let constraints: Vec<Problem> = scaled.collect();
        oracle_fn(move |x, answer| {
            check_length(&objective.name, objective.dimension(), x)?;
            let value = objective.evaluate(x, answer.subgradient_mut());
            answer.set_value(value);
            for constraint in &constraints {
                let answer = answer.add_constraint(f64::NEG_INFINITY, 0.0);
                let value = constraint.evaluate(x, answer.subgradient_mut());
                answer.set_value(value);
            }
            Ok(())
        })
    }
}

/// A problem with both its starts.
struct Definition {
    /// With the feasible start.
    objective: Problem,
    constraints: Vec<Problem>,
    infeasible: Vec<f64>,
    optimum: f64,
    multiplier_sum: f64,
}

impl Definition {
    fn runs(self, is_convex: bool) -> [Constrained; 2] {
        let Self { objective, constraints, infeasible, optimum, multiplier_sum } = self;
        [("feasible", objective.start.clone()), ("infeasible", infeasible)].map(|(label, start)| {
            let name = format!("{}-{label}", objective.name);
            Constrained {
                objective: Problem { name, start, optimum: Some(optimum), ..objective.clone() },
                constraints: constraints.clone(),
                is_convex,
                multiplier_sum,
                factors: vec![1.0; constraints.len()],
            }
        })
    }
}
