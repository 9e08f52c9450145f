//! Solving for a step, and what is tried when the master fails.

use super::Bundle;
use super::master::{Change, Failure, Purpose, Request};
use super::projection::{Obstacle, Projector};

/// After two failures, rows may be broken by this share of the predicted decrease, as cuts may.
const LENIENCE: f64 = 0.03;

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

/// Minimizes the model plus (μ/2)·d·Md over the step d. If the master fails, it is tried again from scratch, and then
/// on a compressed model.
pub(crate) fn solve(bundle: &mut Bundle, prox_parameter: f64) -> Result<(), Unsolved> {
    let (step_size, mut feasible) = (1.0 / prox_parameter, None);
    bundle.prox_parameter = prox_parameter;
    bundle.rescale_rows();
    for attempt in (0..3).take_while(|_| step_size > 0.0) {
        let is_violated = bundle.model.constraints.are_violated();
        // Nearly parallel rows can keep an exact solve from ending.
        let is_lenient = attempt == 2 && bundle.model.cuts().row_count() > 0;
        let accuracy = if is_lenient { bundle.accuracy.max(LENIENCE) } else { bundle.accuracy };
        let purpose = if is_lenient { Purpose::LenientStep } else { Purpose::Step };
        let outcome = bundle.generate_rows(Request { step_size, accuracy, purpose });
        #[cfg(test)]
        let outcome = super::recovery_tests::sabotage(bundle, outcome);
        match outcome
            .and_then(|()| if is_violated { bundle.check_rows(is_lenient) } else { Ok(()) })
        {
            Ok(()) => {
                bundle.model.note_solve(&bundle.master.solution().weights);
                return Ok(());
            }
            Err(Failure::Interrupted) => return Err(Unsolved::Interrupted),
            Err(failure) => tracing::warn!(?failure, attempt, "the QP engine failed"),
        }
        let nearest = (is_violated && attempt == 0).then(|| reconcile(bundle));
        bundle.follow(Change::Everything);
        match nearest {
            Some(Ok(point)) => feasible = Some(point),
            Some(Err(Obstacle::Empty)) => return Err(Unsolved::Infeasible),
            _ if attempt == 1 => bundle.model.planes.compress(&bundle.master.solution().weights),
            _ => {}
        }
    }
    Err(Unsolved::Failed(feasible))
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
