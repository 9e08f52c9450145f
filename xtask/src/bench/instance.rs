//! A problem in the form in which a benchmark gives it to the solver.

use nonsmooth::{Answer, LinearConstraint, Observer, Oracle, Solver, Sum, oracle_fn};
use nonsmooth_problems::constrained::Constrained;
use nonsmooth_problems::stochastic::CapacityPlanning;
use nonsmooth_problems::{Problem, Separable};

#[derive(Clone)]
pub(super) struct Instance {
    /// The objective as one function, with the start, the bounds and the optimum.
    pub(super) problem: Problem,
    pub(super) form: Form,
    /// Whether the solver is told that the functions need not be convex.
    pub(super) nonconvex: bool,
}

#[derive(Clone)]
pub(super) enum Form {
    Function,
    Sum(Separable),
    Rows(Vec<LinearConstraint>),
    Nonlinear(Constrained),
    /// A sum whose terms answer with feasibility cuts.
    TwoStage(CapacityPlanning),
}

impl Instance {
    pub(super) fn new(problem: Problem, form: Form) -> Self {
        let nonconvex = matches!(&form, Form::Nonlinear(run) if !run.is_convex);
        Self { problem, form, nonconvex }
    }

    /// `solver` with the options that are part of the problem.
    pub(super) fn pose<O: Observer>(&self, solver: Solver<O>) -> Solver<O> {
        match &self.form {
            Form::Rows(rows) => solver.constraints(rows.clone()),
            _ => solver.nonconvex(self.nonconvex),
        }
    }

    pub(super) fn oracle(&self) -> Box<dyn Oracle + '_> {
        match &self.form {
            Form::Function | Form::Rows(_) => Box::new(oracle_fn(|x, answer| {
                black_box(&self.problem, x, answer);
                Ok(())
            })),
            Form::Sum(sum) => Box::new(sum.oracle()),
            Form::Nonlinear(run) => Box::new(run.oracle()),
            Form::TwoStage(program) => Box::new(Sum::new(program.components())),
        }
    }

    /// The error at `x`, where the oracle gave `value`. It is NaN if the optimum is not known.
    pub(super) fn error(&self, x: &[f64], value: f64) -> f64 {
        match &self.form {
            Form::Nonlinear(run) => run.error(x),
            _ => self.problem.error(value),
        }
    }
}

impl From<Problem> for Instance {
    fn from(problem: Problem) -> Self {
        Self::new(problem, Form::Function)
    }
}

/// Gives `answer` a value and a subgradient, and no Hessian.
pub(super) fn black_box(problem: &Problem, x: &[f64], answer: &mut Answer) -> f64 {
    let value = problem.evaluate(x, answer.subgradient_mut());
    answer.set_value(value);
    value
}
