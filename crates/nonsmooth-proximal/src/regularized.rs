//! A quasi-Newton method on the Moreau-Yosida regularization F_M: the loop that Mifflin, Sun and
//! Qi (1998) and Guo and Liu (2010) share. Equation numbers are those of the first paper.

use std::convert::Infallible;

use nonsmooth_bundle::parts::ProximalEstimate;
use nonsmooth_core::Error;
use nonsmooth_core::method::{Stop, require_positive, require_share};
use nonsmooth_linalg::{difference, dot, norm, scale};
use nonsmooth_quasi_newton::{Formula, QuasiNewton};

use crate::subproblem::{Point, Subproblem};

/// The line search tries only steps within this factor of the proximal step, either way. A longer
/// one would round away the cuts' errors, and a shorter one means that B is of no use.
const STEP_RANGE: f64 = 1e4;

/// The parameters of both papers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Parameters {
    /// σ
    pub(crate) sufficient_decrease: f64,
    /// ρ
    pub(crate) backtracking: f64,
    /// δ_0
    pub(crate) first_gap: f64,
    /// δ_{k+1} / δ_k
    pub(crate) gap_ratio: f64,
    /// N
    pub(crate) gap_cap: Option<f64>,
    /// c₃ and c₄, if (5.1) and (5.2) are tested.
    pub(crate) update_tests: Option<(f64, f64)>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            sufficient_decrease: 1e-4,
            backtracking: 0.5,
            first_gap: 0.5,
            gap_ratio: 0.8,
            gap_cap: None,
            update_tests: Some((1.0, 0.9)),
        }
    }
}

impl Parameters {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        require_share("sufficient_decrease", self.sufficient_decrease, 0.5)?;
        require_share("backtracking", self.backtracking, 1.0)?;
        require_positive("gaps.first", self.first_gap)?;
        require_share("gaps.ratio", self.gap_ratio, 1.0)?;
        require_positive("gap_cap", self.gap_cap.unwrap_or(1.0))?;
        self.update_tests.map_or(Ok(()), |(c3, c4)| {
            require_positive("update_tests.c3", c3)?;
            require_share("update_tests.c4", c4, 1.0)
        })
    }
}

/// The errors ε_i that the oracle is allowed. The default allows none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracies {
    pub(crate) next: f64,
    /// γ
    pub(crate) ratio: f64,
}

/// An iterate x^k with its estimate of F_M.
struct Iterate {
    x: Vec<f64>,
    estimate: ProximalEstimate,
    /// δ_k
    gap_share: f64,
}

pub(crate) struct Regularized<'p, 'd, 'a> {
    prox: &'p mut Subproblem<'d, 'a>,
    parameters: Parameters,
    accuracies: Accuracies,
    /// N
    gap_cap: f64,
    /// B / μ
    matrix: Box<dyn QuasiNewton>,
    /// Whether B = M.
    is_reset: bool,
}

impl<'p, 'd, 'a> Regularized<'p, 'd, 'a> {
    pub(crate) fn new(
        prox: &'p mut Subproblem<'d, 'a>,
        parameters: Parameters,
        formula: Formula,
        accuracies: Accuracies,
    ) -> Result<Self, Error> {
        let matrix = formula.starting_from(prox.bundle.metric().clone())?;
        let gap_cap = parameters.gap_cap.unwrap_or(1.0 + prox.center().value().abs());
        Ok(Self { prox, parameters, accuracies, gap_cap, matrix, is_reset: true })
    }

    /// Runs the algorithm, from Step 0 again whenever M is rescaled.
    pub(crate) fn run(mut self) -> Result<Infallible, Stop> {
        loop {
            self.reset();
            let mut next = self.iterate(self.parameters.first_gap, f64::INFINITY)?;
            while let Some(current) = next {
                next = self.step(&current)?;
            }
            self.prox.return_to_best()?;
        }
    }

    /// Steps 1 to 3. Returns `None` if the algorithm has to start again.
    fn step(&mut self, current: &Iterate) -> Result<Option<Iterate>, Stop> {
        let mut direction = current.estimate.gradient.clone();
        self.matrix.solve(&mut direction)?;
        scale(-1.0 / self.prox.prox_parameter, &mut direction);
        let Some((step_size, next)) = self.line_search(current, &direction)? else {
            return Ok(None);
        };

        let s = difference(&next.x, &current.x);
        let mut y = difference(&next.estimate.gradient, &current.estimate.gradient);
        let is_reliable = self.passes_update_tests(current, &next, &s, &y);
        scale(1.0 / self.prox.prox_parameter, &mut y);
        self.is_reset = !(is_reliable && self.matrix.update(&s, &y).is_applied());
        let relaxed = self.prox.relax(&current.estimate, &next.estimate);
        if self.is_reset || relaxed {
            self.reset();
        }
        self.prox.report(Some(step_size), self.is_reset)?;
        Ok((!relaxed).then_some(next))
    }

    /// Step 2: the first τ = ρ^m that passes (3.2), with the iterate that it gives.
    fn line_search(
        &mut self,
        current: &Iterate,
        direction: &[f64],
    ) -> Result<Option<(f64, Iterate)>, Stop> {
        let Parameters { sufficient_decrease, backtracking, gap_ratio, .. } = self.parameters;
        let slope = sufficient_decrease * dot(direction, &current.estimate.gradient);
        // The step size at which the step is as long as the proximal one.
        let unit = norm(&difference(&current.estimate.point, &current.x)) / norm(direction);
        let skipped = ((STEP_RANGE * unit).ln() / backtracking.ln()).ceil().max(0.0);
        let mut step_size = backtracking.powf(skipped);
        while STEP_RANGE * step_size > unit {
            let trial = if self.is_reset && step_size == 1.0 {
                // With B = M this is the point a, whose answer and cut are at hand.
                Some(Point::of(&current.estimate))
            } else {
                let trial = self.prox.probe(&current.x, step_size, direction)?;
                trial.iter().try_for_each(|trial| self.prox.learn(trial))?;
                trial
            };
            if let Some(trial) = trial {
                self.prox.move_to(trial)?;
                let level = current.estimate.upper() + step_size * slope;
                match self.iterate(gap_ratio * current.gap_share, level)? {
                    Some(next) if next.estimate.lower() > level => {}
                    next => return Ok(next.map(|next| (step_size, next))),
                }
            }
            step_size *= backtracking;
        }
        Ok(None)
    }

    /// Estimates F_M at the center to the accuracy (2.5). More cuts only raise the lower estimate,
    /// so none are spent once it is above the `level` that (3.2) allows.
    fn iterate(&mut self, gap_share: f64, level: f64) -> Result<Option<Iterate>, Stop> {
        let Self { prox, accuracies, gap_cap, .. } = self;
        let estimate = prox.estimate(|driver, _, estimate| {
            let allowed = gap_share * estimate.step_square.min(*gap_cap);
            // A cut's error goes into the gap, and may take half of what is allowed.
            accuracies.next *= accuracies.ratio;
            driver.want_accuracy(accuracies.next.min(0.5 * allowed).max(0.0));
            estimate.gap() <= allowed || estimate.lower() > level
        })?;
        Ok(estimate.map(|estimate| Iterate { x: prox.center().x.clone(), estimate, gap_share }))
    }

    /// (5.1) and (5.2): the errors of the two gradients are small beside their difference `y`.
    fn passes_update_tests(&self, old: &Iterate, new: &Iterate, s: &[f64], y: &[f64]) -> bool {
        let Some((c3, c4)) = self.parameters.update_tests else { return true };
        let metric_norm = |v: &[f64]| {
            let mut image = v.to_vec();
            self.prox.bundle.metric().multiply(&mut image, &mut Vec::new());
            (self.prox.prox_parameter * dot(v, &image)).sqrt()
        };
        let error = (2.0 * old.estimate.gap()).sqrt() + (2.0 * new.estimate.gap()).sqrt();
        // Once rounding keeps the gaps from following δ_k, that term would reset B for ever.
        let follows = old.estimate.accepted && new.estimate.accepted;
        let share = if follows { c4.min(old.gap_share.cbrt() + new.gap_share.cbrt()) } else { c4 };
        metric_norm(s) * error <= c3 * dot(s, y)
            && 2.0 * metric_norm(y) * error <= share * dot(y, y)
    }

    fn reset(&mut self) {
        self.matrix.reset();
        self.is_reset = true;
    }
}

/// The builders for a field `parameters` of type [`Parameters`].
macro_rules! regularized_builders {
    () => {
        /// Sets the share of the predicted decrease that the line search asks for, between 0 and
        /// 1/2: σ of Mifflin, Sun and Qi, π of Guo and Liu. The default is 1e-4.
        pub fn sufficient_decrease(mut self, share: f64) -> Self {
            self.parameters.sufficient_decrease = share;
            self
        }

        /// Sets the factor, between 0 and 1, by which the line search shortens a step: ρ of
        /// Mifflin, Sun and Qi, ν of Guo and Liu. The default is 0.5.
        pub fn backtracking(mut self, factor: f64) -> Self {
            self.parameters.backtracking = factor;
            self
        }

        /// Sets δ_k = `first`·`ratio`^k, with a ratio between 0 and 1. At iteration k the estimates
        /// of the regularization may differ by δ_k·min(d·Md, N). The defaults are 0.5 and 0.8.
        pub fn gaps(mut self, first: f64, ratio: f64) -> Self {
            (self.parameters.first_gap, self.parameters.gap_ratio) = (first, ratio);
            self
        }

        /// Sets the N of [`gaps`](Self::gaps), in the units of f. The default is 1 + |f(x⁰)|.
        pub fn gap_cap(mut self, cap: f64) -> Self {
            self.parameters.gap_cap = Some(cap);
            self
        }

        /// Resets the matrix unless the gradients are accurate enough for an update, by the tests
        /// (5.1) and (5.2) of Mifflin, Sun and Qi with the constants `c3` > 0 and 0 < `c4` < 1.
        pub fn update_tests(mut self, c3: f64, c4: f64) -> Self {
            self.parameters.update_tests = Some((c3, c4));
            self
        }

        /// Updates the matrix whenever it stays positive definite.
        pub fn without_update_tests(mut self) -> Self {
            self.parameters.update_tests = None;
            self
        }
    };
}

pub(crate) use regularized_builders;
