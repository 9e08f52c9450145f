//! A method that is advanced one oracle call at a time.

use crate::monitor::Monitor;
use crate::stop::Stop;
use crate::supervisor::Supervisor;
use crate::{Answer, Cut, Multipliers, Step};

/// The state of a method that never calls the oracle itself.
pub trait Stepper {
    /// Takes the answer at `x`, or `None` if it was not finite. The first answer always is.
    ///
    /// # Errors
    ///
    /// If the run ends.
    fn learn(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Stop>;

    /// Overwrites `x` with the next point to evaluate.
    ///
    /// # Errors
    ///
    /// If the run ends.
    fn propose(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<(), Stop>;

    /// What the methods of this workspace can do besides.
    #[doc(hidden)]
    fn extension(&self) -> Option<&dyn Extension> {
        None
    }

    #[doc(hidden)]
    fn extension_mut(&mut self) -> Option<&mut dyn Extension> {
        None
    }

    /// The current iterate, or before the first answer the point to start from.
    fn iterate(&self) -> &[f64];

    /// The primal point that matches the last certificate.
    fn primal(&self) -> Vec<f64>;

    /// The cuts that the method holds.
    fn cuts(&self) -> Vec<Cut>;

    /// Whether a state that was read from a file is one that the method can go on from, for
    /// `dimension` variables and terms whose primal vectors have the lengths in `shape`. An empty
    /// shape means that no answer has come yet.
    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool;
}

/// Verification and constraints.
pub trait Extension {
    /// Is offered a `stop` that an answer has brought about, and may go on instead from a new point `x`.
    ///
    /// # Errors
    ///
    /// The ending that stands.
    fn verify(
        &mut self,
        supervisor: &mut Supervisor,
        stop: Stop,
        x: &mut [f64],
    ) -> Result<(), Stop>;

    /// Takes an answer at `x` that has no value, but cuts that exclude `x`. It may be the first.
    ///
    /// # Errors
    ///
    /// If the run ends.
    fn exclude(
        &mut self,
        supervisor: &mut Supervisor,
        x: &[f64],
        answer: &Answer,
    ) -> Result<Step, Stop>;

    /// Learns that there are further linear constraints. The next point is proposed anew.
    fn restrict(&mut self, supervisor: &mut Supervisor);

    /// The multipliers that go with the certificate.
    fn multipliers(&self, supervisor: &Supervisor) -> Multipliers;

    /// Whether a state that was read from a file knows of no more constraints than the run has.
    fn fits(&self, supervisor: &Supervisor) -> bool;

    /// Makes feasible a point `x` that replaces the start.
    fn confine(&self, supervisor: &Supervisor, x: &mut [f64]);
}
