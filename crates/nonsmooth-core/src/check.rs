//! Testing an oracle against the subgradient inequality.

mod diagnosis;
mod report;
mod survey;

pub use report::{Finding, OracleReport, Violation};

use crate::error::require;
use crate::feasible_set::Bounds;
use crate::oracle::plain;
use crate::settings::Settings;
use crate::{Error, Oracle};
use survey::Survey;

/// Tests whether a closure gives the values and subgradients of a convex function around `x0`.
///
/// It checks f(y) ≥ f(x) + g(x)·(y − x) between sampled points at several distances, which unlike
/// finite differences is also right at kinks. It takes about 300 calls, whatever the dimension.
/// [`OracleCheck`] has the options.
///
/// ```
/// use nonsmooth_core::{Finding, check_oracle};
///
/// let report = check_oracle(|x, g| { g[0] = -x[0].signum(); x[0].abs() }, &[3.0])?;
/// assert_eq!(report.finding, Finding::WrongSign);
/// # Ok::<(), nonsmooth_core::Error>(())
/// ```
///
/// # Errors
///
/// If `x0` is empty or not finite, or the answer there is not finite.
pub fn check_oracle(
    oracle: impl FnMut(&[f64], &mut [f64]) -> f64,
    x0: &[f64],
) -> Result<OracleReport, Error> {
    OracleCheck::new().check(oracle, x0)
}

/// The options of [`check_oracle`].
#[derive(Clone, Debug)]
#[must_use]
pub struct OracleCheck {
    concave: bool,
    bounds: Option<Bounds>,
    radius: f64,
    samples: usize,
    seed: u64,
}

impl Default for OracleCheck {
    fn default() -> Self {
        Self { concave: false, bounds: None, radius: 2.0, samples: 24, seed: 0 }
    }
}

impl OracleCheck {
    /// A check of a convex function without bounds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Expects a concave function and its supergradients, as `maximize` does.
    pub fn concave(mut self, concave: bool) -> Self {
        self.concave = concave;
        self
    }

    /// Calls the oracle only within `lower` ≤ x ≤ `upper`. The start is projected.
    pub fn bounds(mut self, lower: &[f64], upper: &[f64]) -> Self {
        self.bounds = Some(Bounds::new(lower, upper));
        self
    }

    /// Calls the oracle only within `radius` · max(1, |x0_j|) of the start in each variable. The
    /// default is 2, which lets every variable change its sign.
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// Sets the number of sampled points, each of which takes about ten calls. The default is 24.
    pub fn samples(mut self, count: usize) -> Self {
        self.samples = count;
        self
    }

    /// Sets the seed of the sample. The same seed gives the same points.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Tests a closure that returns the value and writes a subgradient.
    ///
    /// # Errors
    ///
    /// If an argument or an option is unusable, or the answer at `x0` is not finite.
    pub fn check(
        &self,
        oracle: impl FnMut(&[f64], &mut [f64]) -> f64,
        x0: &[f64],
    ) -> Result<OracleReport, Error> {
        self.check_oracle(plain(oracle), x0)
    }

    /// [`check`](Self::check) for any [`Oracle`]. Errors that it declares are allowed for.
    ///
    /// # Errors
    ///
    /// As [`check`](Self::check), and if the oracle fails or an answer is malformed.
    pub fn check_oracle(&self, mut oracle: impl Oracle, x0: &[f64]) -> Result<OracleReport, Error> {
        Settings { bounds: self.bounds.clone(), ..Settings::default() }.validate(x0)?;
        let radius = self.radius;
        require(radius > 0.0 && radius.is_finite(), "radius", radius, "be finite and positive")?;
        require(self.samples > 0, "samples", 0, "be at least 1")?;
        let mut survey = Survey::take(self, &mut oracle, x0)?;
        let finding = diagnosis::diagnose(&mut survey)?;
        Ok(survey.report(finding))
    }
}
