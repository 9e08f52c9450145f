//! Solving for a step, and what is tried when the master fails.

use super::Bundle;
use super::master::{Factorization, Failure, Purpose, Request};
use super::projection::{Obstacle, Projector};

/// Why there is no step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Unsolved {
    /// The rows leave no point.
    Infeasible,
    /// The master has failed. If the center breaks the rows, a point may have been found that meets them.
    Failed(Option<Vec<f64>>),
    /// The master holds valid multipliers, from which the next solve goes on.
    Interrupted,
}

/// Minimizes the model plus (μ/2)·d·Md over the step d. If that fails from a center that breaks the rows, they are reconciled
/// and it is tried again.
pub(crate) fn solve(bundle: &mut Bundle, prox_parameter: f64) -> Result<(), Unsolved> {
    let (step_size, mut feasible) = (1.0 / prox_parameter, None);
    bundle.prox_parameter = prox_parameter;
    bundle.rescale_rows();
    while step_size > 0.0 {
        let request = Request { step_size, accuracy: bundle.accuracy, purpose: Purpose::Step };
        match bundle.solve_or_fall_back(request) {
            Ok(()) => {
                let keeps_linear = bundle.factorization == Factorization::Sparse;
                bundle.model.note_solve(&bundle.master.solution().weights, keeps_linear);
                return Ok(());
            }
            Err(Failure::Interrupted) => return Err(Unsolved::Interrupted),
            Err(_) if feasible.is_some() || !bundle.model.constraints.are_violated() => break,
            Err(_) => {}
        }
        let nearest = reconcile(bundle);
        bundle.replace_master();
        match nearest {
            Ok(point) => feasible = Some(point),
            Err(Obstacle::Empty) => return Err(Unsolved::Infeasible),
            Err(Obstacle::Unknown) => break,
        }
    }
    Err(Unsolved::Failed(feasible))
}

impl Bundle {
    /// Solves exactly with μ = 1/`step_size`.
    pub(super) fn solve_once(&mut self, step_size: f64) -> Result<(), Failure> {
        self.solve_or_fall_back(Request { step_size, accuracy: 0.0, purpose: Purpose::Step })
    }

    /// Solves by its own master, and if that fails by the interior-point method.
    fn solve_or_fall_back(&mut self, request: Request) -> Result<(), Failure> {
        if self.factorization == Factorization::Fallback {
            self.change_factorization(Factorization::Dense);
        }
        let next = match self.attempt(request) {
            outcome @ (Ok(()) | Err(Failure::Interrupted)) => return outcome,
            outcome if self.factorization == Factorization::Sparse => return outcome,
            _ if self.factorization == Factorization::NullSpace => {
                self.drop_metric_updates();
                Factorization::Sparse
            }
            _ => Factorization::Fallback,
        };
        self.change_factorization(next);
        self.attempt(request)
    }

    fn change_factorization(&mut self, factorization: Factorization) {
        self.factorization = factorization;
        self.replace_master();
    }

    /// Leaves a master without a warm start if it fails.
    fn attempt(&mut self, request: Request) -> Result<(), Failure> {
        let is_violated = self.model.constraints.are_violated();
        let outcome = self.generate_rows(request);
        #[cfg(test)]
        let outcome = super::recovery_tests::sabotage(self, outcome);
        let outcome = outcome.and_then(|()| if is_violated { self.check_rows() } else { Ok(()) });
        if let Err(failure @ (Failure::Cycling | Failure::NotFinite)) = outcome {
            tracing::warn!(?failure, ?self.factorization, "the master failed");
            self.replace_master();
        }
        outcome
    }
}

/// Finds a point that the rows leave. Those that contradict each other only by rounding are made to agree.
fn reconcile(bundle: &mut Bundle) -> Result<Vec<f64>, Obstacle> {
    bundle.model.working_set().forgive_far_cuts();
    let constraints = &bundle.model.constraints;
    let projector =
        Projector { bounds: constraints.bounds().sides(), interrupt: &bundle.interrupt };
    let point = projector.onto_cuts(bundle.center(), &[], constraints.rows())?;
    bundle.model.working_set().loosen(&point);
    Ok(point)
}
