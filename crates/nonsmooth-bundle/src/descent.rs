//! The loop of serious and null steps that the step-by-step bundle methods share.

use nonsmooth_core::method::{Monitor, Stepper, Stop, require};
use nonsmooth_core::{Answer, Cut, Error, Step};
use nonsmooth_linalg::dot;

use crate::bundle::{Bundle, BundleOptions, CutId, project};

/// A step is serious if it gains this share of the predicted decrease.
const DESCENT: f64 = 0.1;

/// A guessed step must also gain this share of what the cuts alone predict. That keeps the sum of
/// those predictions over the serious steps finite, on which the convergence proof rests.
const GUESSED_DESCENT: f64 = 1e-6;

/// The share of a step that is tried next when the oracle's answer to it was unusable.
const STEP_BACK: f64 = 0.25;

/// The run ends after this many steps in a row that taught the model nothing, each of which was ten
/// times as long as the one before.
const MAX_FUTILE_STEPS: usize = 12;

/// The part of a bundle method that chooses the prox term: its parameter μ, and its metric.
pub trait Control {
    /// The method's name.
    const NAME: &'static str;

    /// The numbers that the control stores, in all and for each cut, in dimension n.
    fn memory(&self, n: usize) -> (f64, usize);

    /// Returns the first μ, given a bundle with only the cut `first`, from `answer`.
    fn start(&mut self, bundle: &mut Bundle, first: CutId, answer: &Answer) -> f64;

    /// May replace the trial point `x` of the last solve by a better guess, and then returns the
    /// decrease that it expects there. The bundle must be left as it is.
    fn steer(&mut self, _bundle: &mut Bundle, _x: &mut [f64]) -> Option<f64> {
        None
    }

    /// Looks at a trial point before its cut is added, while the bundle still holds the solve
    /// that gave it.
    fn inspect(&mut self, bundle: &mut Bundle, trial: &Trial<'_>);

    /// Returns the next μ, once the trial point's cut `new` has been added.
    fn update(&mut self, bundle: &mut Bundle, trial: &Trial<'_>, new: CutId) -> f64;

    /// Whether the fields of a deserialized control fit dimension n.
    fn is_sound(&self, n: usize) -> bool;
}

/// The outcome of one trial point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// The point.
    pub x: &'a [f64],
    /// The oracle's answer there.
    pub answer: &'a Answer,
    /// The μ that gave it.
    pub prox_parameter: f64,
    /// The decrease that the model predicted.
    pub predicted: f64,
    /// The decrease that the oracle showed; negative for an increase.
    pub actual: f64,
    /// The linearization error of the new cut at the old center.
    pub linearization_error: f64,
    /// Whether the point becomes the center.
    pub serious: bool,
    /// Whether the point and the prediction are the control's guess.
    pub guessed: bool,
}

/// The state of a proximal bundle method whose prox term is chosen by `C`.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Descent<C> {
    control: C,
    options: BundleOptions,
    accuracy: f64,
    start: Vec<f64>,
    /// `None` until the first answer.
    bundle: Option<Bundle>,
    prox_parameter: f64,
    /// The share of the last solve's step that the trial point takes.
    share: f64,
    /// The decrease expected by the control, if the trial point is its guess.
    guess: Option<f64>,
    futile_steps: usize,
    /// The largest μ allowed until the next serious step.
    ceiling: f64,
    #[cfg_attr(feature = "serde", serde(skip))]
    scratch: Vec<f64>,
}

impl<C: Control> Descent<C> {
    /// The state before the first answer. QPs are solved to the given
    /// [`accuracy`](Bundle::set_accuracy).
    ///
    /// # Errors
    ///
    /// If the options are unusable, the memory budget is too small, or no point is feasible.
    pub fn new(
        monitor: &Monitor,
        control: C,
        options: BundleOptions,
        accuracy: f64,
    ) -> Result<Self, Error> {
        let (reserved, extra) = control.memory(monitor.dimension());
        options.validate()?;
        // What `max_cuts` costs depends on the terms, which only the first answer shows.
        BundleOptions::default().capacity(C::NAME, monitor, reserved, extra)?;
        let settings = monitor.settings();
        let possible = settings.constraints.is_empty() || cfg!(feature = "osqp");
        require(possible, "constraints", "not empty", "be, without the cargo feature `osqp`")?;
        Ok(Self {
            control,
            options,
            accuracy,
            start: project(monitor.start(), settings.bounds.as_ref(), &settings.constraints)?,
            bundle: None,
            prox_parameter: 1.0,
            share: 1.0,
            guess: None,
            futile_steps: 0,
            ceiling: f64::MAX,
            scratch: Vec::new(),
        })
    }

    fn begin(&mut self, monitor: &Monitor, x: &[f64], answer: &Answer) -> Result<Step, Error> {
        let (reserved, extra) = self.control.memory(x.len());
        let terms = answer.terms();
        // The control is shown one cut of each answer.
        let extra = (extra + answer.primal().len()) / terms.len();
        let capacity = self.options.capacity_for_terms(C::NAME, monitor, reserved, extra, terms)?;
        let engine = self.options.engine;
        let (mut bundle, first) = Bundle::for_run(x, answer, monitor.settings(), engine, capacity)?;
        bundle.set_accuracy(self.accuracy);
        self.prox_parameter = self.control.start(&mut bundle, first, answer);
        self.bundle = Some(bundle);
        self.start = Vec::new();
        Ok(Step::serious(answer.value()))
    }

    fn report(&self, serious: bool, value: f64) -> Step {
        let mut step = if serious { Step::serious(value) } else { Step::null(value) };
        step.prox_parameter = Some(self.prox_parameter);
        step
    }
}

impl<C: Control> Stepper for Descent<C> {
    fn learn(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Stop> {
        let Some(bundle) = &mut self.bundle else {
            return Ok(self.begin(monitor, x, answer.ok_or_else(|| monitor.stalled())?)?);
        };
        let old_value = bundle.center_value();
        let Some(answer) = answer.filter(|answer| !bundle.is_out_of_reach(answer)) else {
            self.share *= STEP_BACK;
            return Ok(self.report(false, old_value));
        };
        monitor.test_convexity(x, answer);
        self.scratch.clear();
        self.scratch.extend(x.iter().zip(bundle.center()).map(|(x, center)| x - center));
        let modelled = self.share * bundle.predicted_decrease();
        let predicted = self.guess.map_or(modelled, |guess| self.share * guess);
        let actual = old_value - (answer.value() + answer.value_error());
        let rise = dot(answer.subgradient(), &self.scratch);
        let error = (old_value - answer.value() + answer.cut_error() + rise).abs();
        // Measured along the QP's own step, from which rounding has moved x a little.
        let lift = predicted + self.share * dot(answer.subgradient(), bundle.step()) - error;
        let trial = Trial {
            x,
            answer,
            prox_parameter: self.prox_parameter / self.share,
            predicted,
            actual,
            linearization_error: error,
            serious: actual >= (DESCENT * predicted).max(GUESSED_DESCENT * modelled)
                && actual > 0.0,
            guessed: self.guess.is_some(),
        };
        self.control.inspect(bundle, &trial);
        let new = if trial.serious { bundle.recenter(x, answer) } else { bundle.add(x, answer) }?;
        let proposed = self.control.update(bundle, &trial, new);
        let step =
            self.report(trial.serious, if trial.serious { old_value - actual } else { old_value });

        // With an exact oracle a null step's cut lifts the model at the trial point by most of the
        // predicted decrease. If noise keeps it from that, only a longer step can rise above the
        // noise (Kiwiel, 2006).
        if trial.serious {
            self.futile_steps = 0;
            if actual > least_decrease(monitor) {
                self.ceiling = f64::MAX;
            }
        } else if lift < 0.3 * predicted && !trial.guessed {
            self.futile_steps += 1;
            self.ceiling = 0.1 * self.prox_parameter;
        } else {
            self.futile_steps = 0;
        }
        self.prox_parameter = proposed.min(self.ceiling).max(1e-200);
        self.share = 1.0;
        Ok(step)
    }

    fn propose(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<(), Stop> {
        let Some(bundle) = &mut self.bundle else { return Ok(()) };
        if self.share < 1.0 {
            for (x, center) in x.iter_mut().zip(bundle.center()) {
                *x = center + STEP_BACK * (*x - center);
            }
            return if x == bundle.center() { Err(monitor.stalled()) } else { Ok(()) };
        }
        bundle.align_rows(&monitor.settings().constraints);
        (*x).clone_into(&mut self.scratch);
        for _ in 0..MAX_FUTILE_STEPS {
            bundle.solve(self.prox_parameter)?;
            bundle.certify(monitor)?;
            if self.futile_steps >= MAX_FUTILE_STEPS {
                break;
            }
            bundle.write_trial_point(x);
            let (decrease, least) = (bundle.predicted_decrease(), least_decrease(monitor));
            let is_telling = decrease - bundle.aggregate_error() > least || decrease > 30.0 * least;
            if is_telling && x != bundle.center() && *x != *self.scratch {
                self.guess = self.control.steer(bundle, x);
                bundle.keep_feasible(x, &monitor.settings().constraints)?;
                return Ok(());
            }
            self.prox_parameter *= 0.1;
            self.ceiling = self.prox_parameter;
        }
        Err(monitor.stalled())
    }

    fn iterate(&self) -> &[f64] {
        self.bundle.as_ref().map_or(&self.start, Bundle::center)
    }

    fn primal(&self) -> Vec<f64> {
        self.bundle.as_ref().map(Bundle::primal).unwrap_or_default()
    }

    fn cuts(&self) -> Vec<Cut> {
        self.bundle.as_ref().map(Bundle::export).unwrap_or_default()
    }

    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool {
        self.control.is_sound(dimension)
            && self.futile_steps <= MAX_FUTILE_STEPS
            && self.iterate().len() == dimension
            && self.bundle.as_ref().is_none_or(|bundle| bundle.is_sound(dimension, shape.len()))
    }
}

/// The least decrease that a step should aim at. Below the oracle's resolution it would show nothing.
/// Far below the tolerance, only the certificate is left to improve, and cuts that surround the
/// center from further away do that without relying on the last digits of the values.
fn least_decrease(monitor: &Monitor) -> f64 {
    (2.0 * monitor.resolution()).max(1e-3 * monitor.attainable_gap())
}
