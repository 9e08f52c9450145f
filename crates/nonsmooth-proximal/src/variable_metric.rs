//! The variable-metric bundle method and its options.

mod control;

use nonsmooth_bundle::Engine;
use nonsmooth_bundle::parts::{BundleOptions, Control, Descent};
use nonsmooth_core::method::{Algorithm, Monitor, Stepwise};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use control::MetricControl;

/// The default method, `variable-metric-bundle`: a proximal bundle method that learns the scales of
/// the variables and the curvature of the function from its cuts.
///
/// It picks a dense or a limited-memory metric, and the size of its bundle, from the dimension and
/// the [memory budget](nonsmooth_core::Solver::memory_budget).
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct VariableMetricBundle {
    bundle: BundleOptions,
}

impl VariableMetricBundle {
    /// Sets the QP engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.bundle.engine = engine;
        self
    }

    /// Sets the most cuts to keep, at least 2 for each term of a sum.
    pub fn max_cuts(mut self, count: usize) -> Self {
        self.bundle.max_cuts = Some(count);
        self
    }
}

impl Algorithm for VariableMetricBundle {
    fn name(&self) -> &'static str {
        MetricControl::NAME
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.run_to_end(monitor, oracle, observer)
    }
}

impl Stepwise for VariableMetricBundle {
    type State = Descent<MetricControl>;

    fn prepare(&self, monitor: &Monitor) -> Result<Self::State, Error> {
        Descent::new(monitor, MetricControl::default(), self.bundle, 1e-2)
    }
}
