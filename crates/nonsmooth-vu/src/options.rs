//! The options of the VU-algorithm.

use nonsmooth_bundle::Engine;
use nonsmooth_bundle::parts::BundleOptions;
use nonsmooth_core::Error;
use nonsmooth_core::method::{require, require_positive};

use crate::accuracy::Accuracy;

/// The VU-algorithm, `vu`: Algorithm 6 of Mifflin and Sagastizábal (2005).
///
/// It is a Newton method in U if the oracle [offers Hessians](crate::Answer::hessian_mut), and a
/// limited-memory quasi-Newton method otherwise. The default settings adapt to the scale of the
/// problem and stop at the solver's tolerance; [`paper`](Self::paper) gives those of the paper.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Vu {
    pub(crate) rules: Rules,
    pub(crate) bundle: BundleOptions,
    pub(crate) keep_inactive_cuts: bool,
    pub(crate) use_hessians: bool,
    pub(crate) memory: usize,
    pub(crate) initial_u_basis: Option<Vec<Vec<f64>>>,
    pub(crate) descent: f64,
    pub(crate) prox_parameter: Option<f64>,
    pub(crate) min_prox_parameter: f64,
    pub(crate) accuracy: Accuracy,
    pub(crate) stopping_threshold: Option<f64>,
    pub(crate) extrapolate: bool,
    pub(crate) detect_smoothness: bool,
    pub(crate) line_search: bool,
}

/// Which policy makes the choices that have no option of their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rules {
    Adaptive,
    Paper,
}

impl Default for Vu {
    fn default() -> Self {
        Self {
            rules: Rules::Adaptive,
            bundle: BundleOptions::default(),
            keep_inactive_cuts: true,
            use_hessians: true,
            memory: 20,
            initial_u_basis: None,
            descent: 0.1,
            prox_parameter: None,
            min_prox_parameter: 0.0,
            accuracy: Accuracy::Descent,
            stopping_threshold: None,
            extrapolate: false,
            detect_smoothness: true,
            line_search: false,
        }
    }
}

impl Vu {
    /// The settings of section 6, with the stopping test of Remark 7(i): ε = 1e-8, m = 0.1,
    /// σₖ = 1/(k² + 1), μ₁ = 4, a secant rule for μ with the floor 0.04, and only active cuts.
    ///
    /// These numbers suit problems of the size of the paper's, and do not adapt to others. The
    /// solver's tolerance still ends a run that meets it first.
    pub fn paper() -> Self {
        Self {
            rules: Rules::Paper,
            keep_inactive_cuts: false,
            prox_parameter: Some(4.0),
            min_prox_parameter: 0.04,
            accuracy: Accuracy::Tightening,
            stopping_threshold: Some(1e-8),
            detect_smoothness: false,
            ..Self::default()
        }
    }

    /// Sets the QP engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.bundle.engine = engine;
        self
    }

    /// Sets the most cuts to keep, at least 2. The default is n + min(n, 200) + 20, or fewer for large n or a
    /// small memory budget. It takes dim V + 2 to find V.
    pub fn max_cuts(mut self, count: usize) -> Self {
        self.bundle.max_cuts = Some(count);
        self
    }

    /// Sets whether cuts with a zero multiplier stay while there is room, as they do by default.
    pub fn keep_inactive_cuts(self, keep: bool) -> Self {
        Self { keep_inactive_cuts: keep, ..self }
    }

    /// Sets whether the oracle is asked for Hessians. By default it is, provided that the memory
    /// budget holds one for every cut: 1 GiB does up to about 400 variables.
    pub fn use_hessians(self, ask: bool) -> Self {
        Self { use_hessians: ask, ..self }
    }

    /// Sets how many pairs of differences the quasi-Newton method of Remark 7(iii) remembers. The
    /// default is 20.
    pub fn memory(self, pairs: usize) -> Self {
        Self { memory: pairs, ..self }
    }

    /// Sets U₀, the subspace of the first U-step, to the span of these linearly independent
    /// vectors. With none, the first step is a V-step. The default is all of ℝⁿ.
    ///
    /// Only the Newton method has a use for it: without Hessians the first step is always a V-step.
    /// [`Decomposition::u_basis`](crate::Decomposition::u_basis) gives one from subgradients.
    pub fn initial_u_basis(self, vectors: &[Vec<f64>]) -> Self {
        Self { initial_u_basis: Some(vectors.to_vec()), ..self }
    }

    /// Sets m of the descent test (18), between 0 and 1. The default is 0.1.
    pub fn descent(self, share: f64) -> Self {
        Self { descent: share, ..self }
    }

    /// Sets the first prox-parameter μ₁. By default the first step is as long as the starting point.
    pub fn prox_parameter(self, first: f64) -> Self {
        Self { prox_parameter: Some(first), ..self }
    }

    /// Sets the floor of the prox-parameter. By default there is none, which lets steps grow fast
    /// enough to show that a function is unbounded.
    pub fn min_prox_parameter(self, floor: f64) -> Self {
        Self { min_prox_parameter: floor, ..self }
    }

    /// Ends every V-step by the test (14), with this σ in (0, 1/2]. By default a V-step ends as soon
    /// as f has fallen by the share m of what the model predicts, which takes fewer oracle calls.
    pub fn prox_accuracy(self, sigma: f64) -> Self {
        Self { accuracy: Accuracy::Fixed(sigma), ..self }
    }

    /// Ends every V-step by the test (14) with σₖ₊₁ = `share`·min(1/(k + 2), |sₖ|²/|s₀|²), for a
    /// share in (0, 1]. With such a σ, Theorem 15(ii) proves that the iterates converge
    /// superlinearly. It takes several times the oracle calls of the default, and a V-step may need
    /// so many that the run ends for lack of progress.
    ///
    /// Of this and [`prox_accuracy`](Self::prox_accuracy), the one that is set last holds.
    pub fn superlinear_accuracy(self, share: f64) -> Self {
        Self { accuracy: Accuracy::Superlinear(share), ..self }
    }

    /// Also ends the run once max(|ŝ|², με̂/σ) is at most this ε, as in Remark 7(i). Unlike the
    /// solver's tolerance, this test depends on the units of x and f, so its status is
    /// [`StoppingTest`](crate::Status::StoppingTest) and not `Converged`.
    pub fn stopping_threshold(self, threshold: f64) -> Self {
        Self { stopping_threshold: Some(threshold), ..self }
    }

    /// Sets whether a U-step that is too short for Wolfe's condition is lengthened, as in
    /// Remark 7(iv). It is not by default.
    pub fn extrapolate(self, extrapolate: bool) -> Self {
        Self { extrapolate, ..self }
    }

    /// Sets whether a U-step that passes the descent test by itself goes without a V-step, as in
    /// Remark 7(v). It does by default.
    pub fn detect_smoothness(self, detect: bool) -> Self {
        Self { detect_smoothness: detect, ..self }
    }

    /// Sets whether a failed candidate is followed by a search between it and the iterate, as in
    /// Remark 7(vi). By default the better of the two is taken.
    pub fn line_search(self, search: bool) -> Self {
        Self { line_search: search, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.bundle.validate()?;
        require(self.memory > 0, "memory", self.memory, "be at least 1")?;
        let m = self.descent;
        require(m > 0.0 && m < 1.0, "descent", m, "be between 0 and 1")?;
        if let Some(first) = self.prox_parameter {
            require_positive("prox_parameter", first)?;
        }
        self.accuracy.validate()?;
        let floor = ("min_prox_parameter", self.min_prox_parameter);
        let threshold = ("stopping_threshold", self.stopping_threshold.unwrap_or(0.0));
        [floor, threshold].into_iter().try_for_each(|(name, value)| {
            require(value >= 0.0 && value.is_finite(), name, value, "be finite and at least 0")
        })
    }
}
