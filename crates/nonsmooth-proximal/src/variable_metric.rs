//! The variable-metric bundle method and its options.
//!
//! It is the loop of `Descent` under a control with four parts: `scaling` finds the units of the
//! variables, `curvature` updates the metric from pairs of `neighbours`, `step_rule` sets μ, and
//! `pieces` improves trial points where f is piecewise quadratic. `plan` sizes them.

mod control;
mod curvature;
mod neighbours;
mod pieces;
mod plan;
mod scaling;
mod step_rule;

use nonsmooth_bundle::Engine;
use nonsmooth_bundle::internal::{Control, Descent};
use nonsmooth_bundle::parts::BundleOptions;
use nonsmooth_core::method::{Algorithm, Monitor, Stepwise};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use control::MetricControl;
use plan::Plan;

/// Cuts may stay violated by this share of the predicted decrease, which costs no oracle calls.
const QP_ACCURACY: f64 = 0.05;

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
        let plan = Plan::new(monitor.dimension(), monitor.settings());
        Descent::new(monitor, MetricControl::new(plan), self.bundle, QP_ACCURACY)
    }
}
