//! What a method of anyone's sees of its run.

use crate::settings::Settings;
use crate::stop::Stop;
use crate::supervisor::Supervisor;
use crate::{Answer, Error};

/// Counts the oracle calls, checks every answer, keeps the best point, and alone decides how a run
/// ends. It always minimizes: the answers of a maximization are negated on the way in, and
/// those with slopes beyond 1e100 are scaled down. Its functions speak of f as the method sees it.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Monitor(pub(crate) Supervisor);

impl Monitor {
    /// The shared options.
    pub fn settings(&self) -> &Settings {
        self.0.settings()
    }

    /// The starting point, projected on the bounds.
    pub fn start(&self) -> &[f64] {
        self.0.start()
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// The oracle calls so far.
    pub fn evaluations(&self) -> usize {
        self.0.evaluations()
    }

    /// The least value so far.
    pub fn best_value(&self) -> f64 {
        self.0.best_value()
    }

    /// Records the dimensions of a VU-decomposition for the solution.
    pub fn set_dim_v(&mut self, v: usize) {
        self.0.set_dim_v(v)
    }

    /// Checks that `method` may store this many floating-point `numbers`.
    ///
    /// # Errors
    ///
    /// [`Error::Memory`] if they exceed the budget.
    pub fn require_memory(&self, method: &'static str, numbers: f64) -> Result<(), Error> {
        self.0.require_memory(method, numbers)
    }

    /// The tolerance in the units of f.
    pub fn threshold(&self) -> f64 {
        self.0.threshold()
    }

    /// The least change in f that rounding lets a method see.
    pub fn resolution(&self) -> f64 {
        self.0.resolution()
    }

    /// The least gap worth asking for: the threshold, or more if the oracle is less exact than that.
    pub fn attainable_gap(&self) -> f64 {
        self.0.attainable_gap()
    }

    /// The part of a certificate's gap that comes from its subgradient `s`.
    pub fn slope_gap(&self, s: &[f64]) -> f64 {
        self.0.slope_gap(s)
    }

    /// Submits the inequality f(z) ≥ `value` + `s`·(z − `x`) − `error`. The one with the least gap
    /// at the best point is kept.
    ///
    /// # Errors
    ///
    /// Ends the run if the gap meets the tolerance, or all that the oracle's accuracy allows.
    pub fn certify(&mut self, x: &[f64], value: f64, s: &[f64], error: f64) -> Result<(), Stop> {
        self.0.certify(x, value, s, error)
    }

    /// The ending of a method that can make no further progress.
    pub fn stalled(&self) -> Stop {
        self.0.stalled()
    }

    /// The ending of a method whose own stopping test has passed, which proves nothing if f is not
    /// convex.
    pub fn passed_own_test(&self) -> Stop {
        self.0.passed_own_test()
    }

    /// Notes that two answers break the subgradient inequality by `violation`, when the numbers
    /// that went into the comparison were of the given `magnitude`.
    pub fn note_violation(&mut self, violation: f64, magnitude: f64) {
        self.0.note_violation(violation, magnitude)
    }

    /// Tests the cut of `answer`, made at `x`, against the value at the start. A bundle tests its
    /// cuts only at the center, which a run can take down one valley of a nonconvex function.
    pub fn test_convexity(&mut self, x: &[f64], answer: &Answer) {
        self.0.test_convexity(x, answer)
    }

    /// All that only the methods of this workspace need. It is no part of the interface.
    #[doc(hidden)]
    pub fn supervisor(&self) -> &Supervisor {
        &self.0
    }

    #[doc(hidden)]
    pub fn supervisor_mut(&mut self) -> &mut Supervisor {
        &mut self.0
    }
}
