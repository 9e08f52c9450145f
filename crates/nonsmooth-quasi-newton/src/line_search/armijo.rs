//! Backtracking.

use nonsmooth_core::Error;
use nonsmooth_core::method::require_share;

use super::{DecreaseTest, GROWTH, Line, MAX_TRIALS, Sample, Search};

/// A step that leaves this share of the first slope has seen next to no curvature. Near a
/// minimizer a quasi-Newton step leaves almost none, so the unit step is kept there.
const STILL_STEEP: f64 = 0.9;

/// The search for the first t of 1, ρ, ρ², … with φ(t) ≤ φ(0) + σtφ′(0): (5.4) of Li and
/// Fukushima (2001).
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Armijo {
    decrease: f64,
    contraction: f64,
    expand: bool,
}

impl Default for Armijo {
    fn default() -> Self {
        Self { decrease: 1e-4, contraction: 0.5, expand: true }
    }
}

impl Armijo {
    /// Sets σ, in (0, 1). The default is 1e-4; superlinear convergence needs σ < 1/2.
    pub fn decrease(self, decrease: f64) -> Self {
        Self { decrease, ..self }
    }

    /// Sets ρ, in (0, 1). The default is 1/2.
    pub fn contraction(self, contraction: f64) -> Self {
        Self { contraction, ..self }
    }

    /// Sets whether an acceptable unit step is quadrupled for as long as the result is acceptable
    /// and φ′(t) < 0.9·φ′(0). It is by default, which soon shows an unbounded function to be so.
    pub fn expand(self, expand: bool) -> Self {
        Self { expand, ..self }
    }

    /// Searches along `line`. `phi` returns φ(t) and φ′(t), or a NaN or an infinity to ask for a
    /// shorter step. The slope serves only for expanding and within the line's noise.
    ///
    /// # Errors
    ///
    /// If an option or the line is unusable, or `phi` fails.
    pub fn search<E: From<Error>>(
        &self,
        line: Line,
        mut phi: impl FnMut(f64) -> Result<(f64, f64), E>,
    ) -> Result<Search, E> {
        self.validate().and(line.validate())?;
        let mut test = DecreaseTest::new(line, self.decrease);
        let mut trial = Sample::at(1.0, &mut phi)?;
        if test.passes(trial) {
            for _ in 1..MAX_TRIALS {
                if !self.expand || trial.slope >= STILL_STEEP * line.slope {
                    break;
                }
                let longer = Sample::at(GROWTH * trial.step, &mut phi)?;
                if !test.passes(longer) || longer.value > trial.value + line.noise {
                    break;
                }
                trial = longer;
            }
            return Ok(Search::Found(trial.step));
        }
        // The limit is on how far the step shrinks, so that it means the same for every ρ.
        let shortest = 0.5f64.powi(MAX_TRIALS as i32);
        loop {
            let most = if trial.is_finite() { 1.0 } else { 1.0 / GROWTH };
            let step = trial.step * self.contraction.min(most);
            if step < shortest || test.is_hopeless(step) {
                return Ok(test.failure());
            }
            trial = Sample::at(step, &mut phi)?;
            if test.passes(trial) {
                return Ok(Search::Found(step));
            }
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        require_share("decrease", self.decrease, 1.0)?;
        require_share("contraction", self.contraction, 1.0)
    }
}
