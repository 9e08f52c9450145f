//! The variable-metric bundle method and its options.

use nonsmooth_core::method::{Algorithm, Monitor, Stepwise};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use crate::heuristics::{Heuristic, Heuristics};
use crate::iteration::Iteration;
use crate::options::BundleOptions;
use crate::stabilization::{Plan, Rule, VariableRule};
use crate::subproblem::Engine;

/// The default method, `variable-metric-bundle`: a proximal bundle method that learns the scales of
/// the variables and the curvature of the function from its cuts.
///
/// It picks a dense or a limited-memory metric, and the size of its bundle, from the dimension and
/// the [memory budget](nonsmooth_core::Solver::memory_budget).
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct VariableMetricBundle {
    pub(crate) bundle: BundleOptions,
    pub(crate) heuristics: Heuristics,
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

    /// For the benchmarks, and no part of the interface: each part's name, with the method that
    /// lacks that part as well.
    #[doc(hidden)]
    pub fn ablations(&self) -> impl Iterator<Item = (&'static str, Self)> {
        Heuristic::NAMES.iter().zip(0..).map(|(&name, index)| {
            (name, Self { heuristics: self.heuristics.without(index), ..*self })
        })
    }
}

impl Algorithm for VariableMetricBundle {
    fn name(&self) -> &'static str {
        VariableRule::NAME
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
    type State = Iteration;

    fn prepare(&self, monitor: &Monitor) -> Result<Iteration, Error> {
        let plan = Plan::new(monitor.dimension(), monitor.settings(), self.heuristics);
        Iteration::new(
            monitor.supervisor(),
            Rule::Variable(VariableRule::new(plan).into()),
            self.bundle,
            self.heuristics,
        )
    }
}
