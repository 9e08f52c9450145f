//! The iterate of a line-search method, and its moves.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Driver, Stop};
use nonsmooth_linalg::{axpy, difference, dot, norm};

use crate::{Line, Search};

/// The share of f's size below which a change is judged from the slopes. It allows for six digits
/// of cancellation inside the oracle, and is a hundredth of the default tolerance.
const NOISE: f64 = 1e-10;

/// The relative error of a value that took a few operations in single precision.
const SINGLE_PRECISION: f64 = 8.0 * f32::EPSILON as f64;

/// φ(t) and φ′(t), from the oracle.
pub(super) type Phi<'a> = &'a mut dyn FnMut(f64) -> Result<(f64, f64), Stop>;

pub(super) struct Walker {
    x: Vec<f64>,
    answer: Answer,
    first_value: f64,
    farthest: f64,
    last_step: Option<f64>,
    /// The error of the values that failed searches have shown.
    seen_noise: f64,
}

/// One move, in the paper's symbols.
pub(super) struct Stride {
    /// λ
    pub(super) step_size: f64,
    pub(super) s: Vec<f64>,
    pub(super) gamma: Vec<f64>,
    /// |g| before the move.
    pub(super) gradient_norm: f64,
}

struct Trial {
    step: f64,
    x: Vec<f64>,
    answer: Answer,
}

impl Walker {
    pub(super) fn start(driver: &mut Driver<'_>) -> Result<Self, Stop> {
        let (x, answer) = driver.evaluate_start()?;
        let first_value = answer.value();
        Ok(Self { x, answer, first_value, farthest: 0.0, last_step: None, seen_noise: 0.0 })
    }

    pub(super) fn x(&self) -> &[f64] {
        &self.x
    }

    pub(super) fn value(&self) -> f64 {
        self.answer.value()
    }

    pub(super) fn gradient(&self) -> &[f64] {
        self.answer.subgradient()
    }

    /// The largest distance of an iterate from the start.
    pub(super) fn farthest(&self) -> f64 {
        self.farthest
    }

    /// The length to try when no curvature is known: that of the last step, or else of x, unless
    /// x is so small that it stands for 0.
    pub(super) fn typical_step(&self) -> f64 {
        self.last_step.or(Some(norm(&self.x)).filter(|size| *size > f64::EPSILON)).unwrap_or(1.0)
    }

    pub(super) fn certify(&self, driver: &mut Driver<'_>) -> Result<(), Stop> {
        let error = self.answer.cut_error();
        driver.monitor.certify(&self.x, self.value(), self.gradient(), error)
    }

    /// Moves along `direction` by the step that `search` finds, or stays and says how it failed.
    pub(super) fn advance(
        &mut self,
        driver: &mut Driver<'_>,
        direction: &[f64],
        search: impl Fn(Line, Phi<'_>) -> Result<Search, Stop>,
    ) -> Result<Result<Stride, Search>, Stop> {
        let slope = dot(self.gradient(), direction);
        if !(slope < 0.0 && slope.is_finite()) {
            return Ok(Err(Search::Failed));
        }
        let spacings = self.x.iter().zip(direction).map(|(x, p)| (f64::EPSILON * x / p).abs());
        let resolution = 0.5 * spacings.fold(f64::INFINITY, f64::min);
        let noise = self.noise();
        let line = Line::new(self.value(), slope).noise(noise).resolution(resolution);

        let mut trials = Vec::new();
        let outcome = search(line, &mut |step| {
            let (mut x, mut answer) = (self.x.clone(), Answer::new(self.x.len()));
            axpy(step, direction, &mut x);
            if !driver.evaluate(&x, &mut answer)? {
                return Ok((f64::NAN, f64::NAN));
            }
            let sample = (answer.value(), dot(answer.subgradient(), direction));
            trials.push(Trial { step, x, answer });
            Ok(sample)
        })?;

        let Some(found) = trials.iter().position(|trial| Some(trial.step) == outcome.step()) else {
            return Ok(Err(outcome));
        };
        // The result of a run is its lowest point, so that is the one to make stationary.
        let found = trials.swap_remove(found);
        let lowest =
            trials.into_iter().min_by(|a, b| a.answer.value().total_cmp(&b.answer.value()));
        let lower = lowest.filter(|trial| trial.answer.value() < found.answer.value() - noise);
        let trial = lower.unwrap_or(found);
        if trial.x == self.x {
            return Ok(Err(Search::Failed));
        }
        Ok(Ok(self.move_to(trial, driver.monitor.start())))
    }

    /// Whether `failure` comes from an error in the values that is below the tolerance or that
    /// single precision explains. If so, later searches allow for it.
    pub(super) fn excuses(&mut self, driver: &mut Driver<'_>, failure: Search) -> bool {
        let Search::Contradiction(excess) = failure else { return false };
        let excused = excess <= driver.monitor.threshold().max(SINGLE_PRECISION * self.magnitude());
        if excused {
            driver.monitor.note_violation(excess, self.magnitude());
            // The excess is above the present noise, so this doubles it at the least.
            self.seen_noise = 2.0 * excess;
        }
        excused
    }

    /// The ending of a run whose last line search ended in `failure`.
    pub(super) fn give_up(&self, driver: &mut Driver<'_>, failure: Search) -> Stop {
        if let Search::Contradiction(excess) = failure {
            driver.monitor.note_violation(excess, self.magnitude());
        }
        driver.monitor.stalled()
    }

    /// The change of f for each unit of relative error in x and in f.
    fn magnitude(&self) -> f64 {
        let reach: f64 = self.gradient().iter().zip(&self.x).map(|(g, x)| (g * x).abs()).sum();
        self.value().abs() + reach
    }

    /// A value near 0 may be a difference of terms as large as the values before it. The cap of 1
    /// is that of the tolerance, which is relative to 1 + |f|.
    fn noise(&self) -> f64 {
        let size = self.value().abs() + self.first_value.abs().min(1.0);
        NOISE * size + self.seen_noise + 2.0 * self.answer.value_error()
    }

    fn move_to(&mut self, trial: Trial, start: &[f64]) -> Stride {
        let stride = Stride {
            step_size: trial.step,
            s: difference(&trial.x, &self.x),
            gamma: difference(trial.answer.subgradient(), self.gradient()),
            gradient_norm: norm(self.gradient()),
        };
        self.farthest = self.farthest.max(norm(&difference(&trial.x, start)));
        self.last_step = Some(norm(&stride.s));
        (self.x, self.answer) = (trial.x, trial.answer);
        stride
    }
}
