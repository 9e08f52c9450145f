//! Line searches on φ(t) = f(x + tp), and the test of decrease that they share.

mod armijo;
mod wolfe;

pub use armijo::Armijo;
use nonsmooth_core::Error;
use nonsmooth_core::method::require;
pub use wolfe::Wolfe;

/// The most trials of one search: enough to halve a step down to the rounding error, twice over.
const MAX_TRIALS: usize = 110;

/// The factor by which a step grows, and by which it shrinks from a value that is not finite.
const GROWTH: f64 = 4.0;

/// What is known of φ at t = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Line {
    value: f64,
    slope: f64,
    noise: f64,
    resolution: f64,
}

impl Line {
    /// A line with φ(0) = `value` and φ′(0) = `slope`, which must be negative.
    pub fn new(value: f64, slope: f64) -> Self {
        Self { value, slope, noise: 16.0 * f64::EPSILON * value.abs(), resolution: 0.0 }
    }

    /// Sets the change of φ that may be mere error; by default 16 roundings of φ(0). Within it,
    /// decrease is judged from the slopes, as if φ were quadratic (Hager and Zhang, 2005).
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// Sets the least change of t that moves the point, at which a search gives up. The default
    /// is 0.
    pub fn resolution(self, resolution: f64) -> Self {
        Self { resolution, ..self }
    }

    fn validate(&self) -> Result<(), Error> {
        let Self { value, slope, noise, resolution } = *self;
        require(value.is_finite(), "value", value, "be finite")?;
        require(slope < 0.0 && slope.is_finite(), "slope", slope, "be negative and finite")?;
        require(noise >= 0.0, "noise", noise, "be at least 0")?;
        require(resolution >= 0.0, "resolution", resolution, "be at least 0")
    }
}

/// How a line search ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Search {
    /// This step was tried, and meets all the conditions.
    Found(f64),
    /// This step was tried, and gives sufficient decrease. None met the curvature condition, as
    /// happens at the edge of the domain or when φ is unbounded.
    DecreaseOnly(f64),
    /// However short the step, the values did not fall as the slopes said. This is the largest
    /// difference between the two, in the units of φ.
    Contradiction(f64),
    /// No step gave sufficient decrease.
    Failed,
}

impl Search {
    /// The step to take, if there is one.
    pub fn step(self) -> Option<f64> {
        match self {
            Self::Found(step) | Self::DecreaseOnly(step) => Some(step),
            Self::Contradiction(_) | Self::Failed => None,
        }
    }
}

/// φ and φ′ at one step.
#[derive(Clone, Copy, Debug)]
struct Sample {
    step: f64,
    value: f64,
    slope: f64,
}

impl Sample {
    fn at<E>(step: f64, phi: &mut impl FnMut(f64) -> Result<(f64, f64), E>) -> Result<Self, E> {
        phi(step).map(|(value, slope)| Self { step, value, slope })
    }

    fn is_finite(&self) -> bool {
        self.value.is_finite() && self.slope.is_finite()
    }
}

/// The test φ(t) ≤ φ(0) + σtφ′(0), with a memory of the trials that failed it against their slopes.
struct DecreaseTest {
    line: Line,
    sigma: f64,
    /// The largest excess of a value over what the slopes predict, in an unbroken series of trials.
    excess: f64,
}

impl DecreaseTest {
    fn new(line: Line, sigma: f64) -> Self {
        Self { line, sigma, excess: 0.0 }
    }

    fn passes(&mut self, trial: Sample) -> bool {
        if !trial.is_finite() {
            return false;
        }
        let Line { value, slope, noise, .. } = self.line;
        let (change, predicted) = (trial.value - value, trial.step * slope);
        // A quadratic falls by half of what its first slope predicts.
        let within_noise = change.abs() <= noise && -0.5 * predicted <= noise;
        let passes = if within_noise {
            // Slopes that longer steps have just refuted are no evidence.
            self.excess <= noise && trial.slope <= (2.0 * self.sigma - 1.0) * slope
        } else {
            change <= self.sigma * predicted
        };
        // One such trial may have crossed a hump, but not every one down to the shortest.
        self.excess = if !passes && trial.slope <= 0.5 * slope {
            self.excess.max(change - trial.step * trial.slope.max(slope))
        } else {
            0.0
        };
        passes
    }

    /// Whether a step this short cannot pass.
    fn is_hopeless(&self, step: f64) -> bool {
        let Line { slope, noise, resolution, .. } = self.line;
        step <= resolution || (self.excess > noise && -step * slope <= noise)
    }

    fn failure(&self) -> Search {
        if self.excess > self.line.noise {
            Search::Contradiction(self.excess)
        } else {
            Search::Failed
        }
    }
}
