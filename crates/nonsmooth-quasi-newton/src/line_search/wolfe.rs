//! Bracketing and interpolation for the weak Wolfe conditions.

use nonsmooth_core::Error;
use nonsmooth_core::method::{require, require_share};

use super::{DecreaseTest, GROWTH, Line, MAX_TRIALS, Sample, Search};

/// The share of the bracket that a trial keeps from either end, so that the bracket shrinks.
const MARGIN: f64 = 0.1;

/// The search for a t with φ(t) ≤ φ(0) + σ₁tφ′(0) and φ′(t) ≥ σ₂φ′(0), which tries t = 1 first:
/// (2.11) of Li and Fukushima (2001).
///
/// ```
/// use nonsmooth_quasi_newton::{Error, Line, Search, Wolfe};
///
/// let phi = |t: f64| Ok::<_, Error>(((t - 0.25).powi(2), 2.0 * (t - 0.25)));
/// assert_eq!(Wolfe::default().search(Line::new(0.0625, -0.5), phi)?, Search::Found(0.25));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Wolfe {
    decrease: f64,
    curvature: f64,
}

impl Default for Wolfe {
    fn default() -> Self {
        Self { decrease: 1e-4, curvature: 0.9 }
    }
}

impl Wolfe {
    /// Sets σ₁, in (0, σ₂). The default is 1e-4; superlinear convergence needs σ₁ < 1/2.
    pub fn decrease(self, decrease: f64) -> Self {
        Self { decrease, ..self }
    }

    /// Sets σ₂, in (σ₁, 1). The default is 0.9.
    pub fn curvature(self, curvature: f64) -> Self {
        Self { curvature, ..self }
    }

    /// Searches along `line`. `phi` returns φ(t) and φ′(t), or a NaN or an infinity to ask for a
    /// shorter step.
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
        let mut short = Sample { step: 0.0, value: line.value, slope: line.slope };
        let (mut long, mut step) = (None, 1.0);
        for _ in 0..MAX_TRIALS {
            let trial = Sample::at(step, &mut phi)?;
            if !test.passes(trial) {
                long = Some(trial);
            } else if trial.slope < self.curvature * line.slope {
                short = trial;
            } else {
                return Ok(Search::Found(step));
            }
            let Some(long) = long else {
                step *= GROWTH;
                continue;
            };
            let advance = share(short, long, line.noise) * (long.step - short.step);
            step = short.step + advance;
            if step == short.step || test.is_hopeless(advance) {
                break;
            }
        }
        Ok(if short.step > 0.0 { Search::DecreaseOnly(short.step) } else { test.failure() })
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { decrease, curvature } = *self;
        require_share("decrease", decrease, 1.0)?;
        require_share("curvature", curvature, 1.0)?;
        let rule = format_args!("exceed `decrease`, which is {decrease}");
        require(curvature > decrease, "curvature", curvature, rule)
    }
}

/// Where to try next, as a share of the way from `short` to `long`.
fn share(short: Sample, long: Sample, noise: f64) -> f64 {
    let (first, last, change) = (short.slope, long.slope, long.value - short.value);
    let share = if change.abs() <= noise {
        first / (first - last)
    } else {
        // The minimizer of the cubic that matches both values and both slopes.
        let bend = first + last - 3.0 * change / (long.step - short.step);
        let root = (bend * bend - first * last).sqrt();
        (bend + root - first) / (last - first + 2.0 * root)
    };
    if long.is_finite() && share.is_finite() {
        share.clamp(MARGIN, 1.0 - MARGIN)
    } else {
        1.0 / GROWTH
    }
}
