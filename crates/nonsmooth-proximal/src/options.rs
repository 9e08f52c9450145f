//! The options of the proximal subproblem, which every method of the papers has.

use nonsmooth_bundle::parts::{BundleOptions, Metric};
use nonsmooth_core::Error;
use nonsmooth_core::method::{require, require_positive};

/// The bundle, and the first prox term (μ/2)·d·Md.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ProxOptions {
    pub(crate) bundle: BundleOptions,
    pub(crate) metric: Option<Vec<f64>>,
    pub(crate) prox_parameter: Option<f64>,
    pub(crate) fixed_scale: bool,
}

impl ProxOptions {
    /// Checks the prox term, and returns its matrix for `n` variables.
    pub(crate) fn metric(&self, n: usize) -> Result<Metric, Error> {
        if let Some(given) = self.prox_parameter {
            require_positive("prox_parameter", given)?;
        }
        let Some(entries) = &self.metric else { return Ok(Metric::identity(n)) };
        checked_matrix("metric", entries, n)
    }

    /// The μ that the user chose. A metric alone is taken as it stands.
    pub(crate) fn chosen_prox_parameter(&self) -> Option<f64> {
        self.prox_parameter.or(self.metric.as_ref().map(|_| 1.0))
    }
}

/// Checks that the option `name` holds a symmetric positive definite matrix of order `n`.
pub(crate) fn checked_matrix(name: &str, entries: &[f64], n: usize) -> Result<Metric, Error> {
    require(
        n.checked_mul(n) == Some(entries.len()),
        name,
        format_args!("a list of {} entries", entries.len()),
        format_args!("have {n} × {n}"),
    )?;
    Metric::from_matrix(entries)
        .map_err(|cause| Error::invalid_argument(name, cause, "be symmetric positive definite"))
}

/// The builders for a field `prox` of type [`ProxOptions`], given the default of `max_cuts` in words.
macro_rules! prox_builders {
    ($default_cuts:literal) => {
        /// Sets the QP engine.
        pub fn engine(mut self, engine: $crate::Engine) -> Self {
            self.prox.bundle.engine = engine;
            self
        }

        /// Sets the most cuts to keep, at least 2. The default is
        #[doc = $default_cuts]
        pub fn max_cuts(mut self, count: usize) -> Self {
            self.prox.bundle.max_cuts = Some(count);
            self
        }

        /// Sets the n × n entries of the prox term's matrix M, which must be symmetric positive
        /// definite. The default is the identity.
        pub fn metric(mut self, entries: &[f64]) -> Self {
            self.prox.metric = Some(entries.to_vec());
            self
        }

        /// Multiplies M by this positive number.
        pub fn prox_parameter(mut self, factor: f64) -> Self {
            self.prox.prox_parameter = Some(factor);
            self
        }
    };
}

/// [`prox_builders`], and the builder that only a method has.
macro_rules! method_builders {
    () => {
        $crate::options::prox_builders!(
            "n + min(n, 200) + 20, or fewer for large n or a small memory budget."
        );

        /// Sets whether M is rescaled when its steps prove far too short or too long. By default
        /// it is, and unless a metric or a prox-parameter is given, the first step is as long as
        /// the starting point.
        ///
        /// Without rescaling the method is that of its paper, whose speed depends on the units
        /// of x and f, and which may spend its budget on an unbounded function. The scale then
        /// changes only where the oracle is not finite, or rounding hides the effect of a step.
        pub fn rescale(mut self, rescale: bool) -> Self {
            self.prox.fixed_scale = !rescale;
            self
        }
    };
}

/// The builder for a field `formula`.
macro_rules! formula_builder {
    () => {
        /// Sets the update formula. The default is BFGS.
        pub fn formula(mut self, formula: $crate::Formula) -> Self {
            self.formula = formula;
            self
        }
    };
}

pub(crate) use {formula_builder, method_builders, prox_builders};
