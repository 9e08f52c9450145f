//! How the method chooses its prox term.

use nonsmooth_bundle::parts::{Bundle, Control, CutId, Trial, first_prox_parameter};
use nonsmooth_core::Answer;

/// The [`Control`] of the variable-metric bundle method.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MetricControl {
    next: f64,
}

impl Control for MetricControl {
    const NAME: &'static str = "variable-metric-bundle";

    fn memory(&self, _: usize) -> (f64, usize) {
        (0.0, 0)
    }

    fn start(&mut self, bundle: &mut Bundle, _: CutId, answer: &Answer) -> f64 {
        first_prox_parameter(bundle.center(), answer)
    }

    fn inspect(&mut self, _: &mut Bundle, trial: &Trial<'_>) {
        let fitted = 2.0 * (1.0 - trial.actual / trial.predicted);
        let factor = match trial.serious {
            true => (0.7 * fitted).clamp(0.1, 1.0),
            false if fitted > 100.0 => 10.0,
            false => 1.05,
        };
        self.next = factor * trial.prox_parameter;
    }

    fn update(&mut self, _: &mut Bundle, _: &Trial<'_>, _: CutId) -> f64 {
        self.next
    }

    fn is_sound(&self, _: usize) -> bool {
        true
    }
}
