//! The proximal bundle method and its options.

use nonsmooth_core::method::{Algorithm, Monitor, Stepwise, require_positive};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use crate::bundle::BundleOptions;
use crate::descent::{Control, Descent};
use crate::prox_rule::ScalarControl;
use crate::{Engine, ProxRule};

/// Cuts may stay violated by this share of the predicted decrease, a tenth of what the descent test
/// forgives, which saves pivots and no serious step.
const QP_ACCURACY: f64 = 1e-2;

/// The classical proximal bundle method, `proximal-bundle`, with a scalar prox-parameter.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ProximalBundle {
    bundle: BundleOptions,
    rule: ProxRule,
    prox_parameter: Option<f64>,
    keep_inactive_cuts: bool,
}

impl Default for ProximalBundle {
    fn default() -> Self {
        Self {
            bundle: BundleOptions::default(),
            rule: ProxRule::default(),
            prox_parameter: None,
            keep_inactive_cuts: true,
        }
    }
}

impl ProximalBundle {
    /// Sets the QP engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.bundle.engine = engine;
        self
    }

    /// Sets the most cuts to keep, at least 2 for each term of a sum. The default is n + min(n, 200) + 20, or
    /// fewer for large n or a small memory budget.
    pub fn max_cuts(mut self, count: usize) -> Self {
        self.bundle.max_cuts = Some(count);
        self
    }

    /// Sets how the prox-parameter adapts.
    pub fn prox_rule(mut self, rule: ProxRule) -> Self {
        self.rule = rule;
        self
    }

    /// Sets the first prox-parameter μ: the first step is the subgradient divided by it. By default
    /// that step is as long as the starting point.
    pub fn prox_parameter(mut self, first: f64) -> Self {
        self.prox_parameter = Some(first);
        self
    }

    /// Sets whether cuts with a zero multiplier stay while there is room. They do by default, and
    /// save many oracle calls.
    pub fn keep_inactive_cuts(mut self, keep: bool) -> Self {
        self.keep_inactive_cuts = keep;
        self
    }
}

impl Algorithm for ProximalBundle {
    fn name(&self) -> &'static str {
        ScalarControl::NAME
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

impl Stepwise for ProximalBundle {
    type State = Descent<ScalarControl>;

    fn prepare(&self, monitor: &Monitor) -> Result<Self::State, Error> {
        if let Some(first) = self.prox_parameter {
            require_positive("prox_parameter", first)?;
        }
        let control = ScalarControl::new(self.rule, self.prox_parameter, self.keep_inactive_cuts);
        Descent::new(monitor, control, self.bundle, QP_ACCURACY)
    }
}
