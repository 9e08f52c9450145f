//! A bundle's solves as a method of one's own sees them: with endings in place of failures.

use nonsmooth_core::Status;
use nonsmooth_core::method::{Monitor, Stop};

use crate::iteration::reporting::{report_solve, submit};
use crate::model::CutId;
use crate::subproblem::{self, Bundle, MinimumNorm};
use crate::termination;

impl Bundle {
    /// Solves the χ-QP: minimizes the model plus (μ/2)·d·Md over the step d.
    ///
    /// If the engine fails, it is tried again from scratch, and then on a compressed bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if all three attempts fail, as they do unless μ is positive.
    pub fn solve(&mut self, prox_parameter: f64) -> Result<(), Stop> {
        subproblem::solve(self, prox_parameter).map_err(|_| self.failure())
    }

    /// Solves the γ-QP, in the Euclidean norm, over those of `cuts` that are in the bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if there are none, or the engine fails.
    pub fn minimum_norm(&self, cuts: &[CutId]) -> Result<MinimumNorm, Stop> {
        subproblem::minimum_norm(self, cuts).ok_or_else(|| self.failure())
    }

    /// Hands the monitor the aggregate cut of the last solve, and any contradiction among the cuts.
    ///
    /// A small predicted decrease proves little, since μ may be large. When it is small enough to
    /// matter, this looks for a better certificate by solving with ever smaller μ, which costs no
    /// oracle call. The last solve is then restored, unless another one has ended the run.
    ///
    /// # Errors
    ///
    /// Ends the run if the monitor finds the certificate good enough.
    pub fn certify(&mut self, monitor: &mut Monitor) -> Result<(), Stop> {
        let supervisor = monitor.supervisor_mut();
        let run = report_solve(self, supervisor);
        let proof = termination::certify(self, run, |minorant| submit(supervisor, &minorant));
        proof.break_value().map_or(Ok(()), Err)
    }

    fn failure(&self) -> Stop {
        self.interrupt().status().unwrap_or(Status::SubproblemFailure).into()
    }
}
