//! The proximal bundle method and its options.

use nonsmooth_core::method::{Algorithm, Monitor, Stepwise, require_positive};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use crate::heuristics::Heuristics;
use crate::iteration::Iteration;
use crate::options::BundleOptions;
use crate::stabilization::ProxRule;
use crate::stabilization::{Rule, ScalarRule, VariableRule};
use crate::subproblem::Engine;
use crate::variable_metric_bundle::VariableMetricBundle;

/// The classical proximal bundle method, `proximal-bundle`, with a scalar prox-parameter.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ProximalBundle {
    bundle: BundleOptions,
    rule: ProxRule,
    prox_parameter: Option<f64>,
    keep_inactive_cuts: bool,
    /// Set if this stands for a [`VariableMetricBundle`].
    variable_metric: Option<Heuristics>,
}

impl Default for ProximalBundle {
    fn default() -> Self {
        Self {
            bundle: BundleOptions::default(),
            rule: ProxRule::default(),
            prox_parameter: None,
            keep_inactive_cuts: true,
            variable_metric: None,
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

    /// The first option in use that only a scalar prox term honours.
    fn scalar_option(&self) -> Option<&'static str> {
        let options = [
            (self.rule != ProxRule::default(), "prox_rule"),
            (self.prox_parameter.is_some(), "prox_parameter"),
            (!self.keep_inactive_cuts, "keep_inactive_cuts"),
        ];
        options.into_iter().find_map(|(used, name)| used.then_some(name))
    }
}

impl Algorithm for ProximalBundle {
    fn name(&self) -> &'static str {
        if self.variable_metric.is_some() { VariableRule::NAME } else { ScalarRule::NAME }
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
    type State = Iteration;

    fn prepare(&self, monitor: &Monitor) -> Result<Iteration, Error> {
        if let Some(heuristics) = self.variable_metric {
            if let Some(option) = self.scalar_option() {
                let rule = "be left alone under `variable-metric-bundle`";
                return Err(Error::invalid_argument(option, "set", rule));
            }
            return VariableMetricBundle { bundle: self.bundle, heuristics }.prepare(monitor);
        }
        if let Some(first) = self.prox_parameter {
            require_positive("prox_parameter", first)?;
        }
        let rule = ScalarRule::new(self.rule, self.prox_parameter, self.keep_inactive_cuts);
        Iteration::new(monitor.supervisor(), Rule::Scalar(rule), self.bundle, Heuristics::default())
    }
}

/// The proximal bundle method whose prox term is a variable metric. This lets the crate's
/// [`Solver`](crate::Solver) take either method.
impl From<VariableMetricBundle> for ProximalBundle {
    fn from(method: VariableMetricBundle) -> Self {
        Self { bundle: method.bundle, variable_metric: Some(method.heuristics), ..Self::default() }
    }
}
