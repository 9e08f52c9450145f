//! The modified BFGS methods of Li and Fukushima (2001): their options and their loop.

mod curvature;
mod shifts;
mod verification;
mod walker;

use std::convert::Infallible;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use nonsmooth_core::method::{Algorithm, Driver, Monitor, Stop, require_positive};
use nonsmooth_core::{Error, Observer, Oracle, Solution, Step};

use self::curvature::{Curvature, Initial};
use self::shifts::Shifts;
use self::walker::{Phi, Walker};
use crate::{Armijo, Line, Search, Wolfe};

/// `mbfgs-wolfe`: Algorithm 1 of Li and Fukushima (2001), by default with the r of their
/// Theorem 4.1.
pub type MbfgsWolfe = Mbfgs<Wolfe>;

/// `mbfgs-armijo`: Algorithm 2 of Li and Fukushima (2001).
pub type MbfgsArmijo = Mbfgs<Armijo>;

/// The options of a modified BFGS method with the line search `L`, for smooth functions, convex or
/// not. On a function that is not convex, convergence is to a stationary point.
///
/// The matrix is updated with y = γ + (ϑ|g| + max(−γ·s / |s|², 0))·s, where γ is the change of
/// the gradient and ϑ = [`regularization`](Self::regularization) / [`length`](Self::length).
/// After a Wolfe step the second term is 0.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Mbfgs<L> {
    line_search: L,
    regularization: f64,
    length: Option<f64>,
    shifts: Option<Shifts>,
    initial: Initial,
}

impl<L: Default> Default for Mbfgs<L> {
    fn default() -> Self {
        // The shift of B alone would allow a step of a thousand lengths, so it binds only where
        // the function has next to no curvature.
        let regularization = 1e-3;
        Self {
            line_search: L::default(),
            regularization,
            length: None,
            shifts: None,
            initial: Initial::Estimate,
        }
    }
}

impl MbfgsWolfe {
    /// Updates the matrix with y = γ + r_k·s, where r_k = `rule`(k, |g_k|, η_k), k counts the steps
    /// from 0, and η_k = γ·s / |s|² is the curvature that the step met. This replaces
    /// [`regularization`](Self::regularization) and [`length`](Self::length).
    ///
    /// `limit` is the paper's C > 0. An r_k outside [0, C] ends the run with an error that carries
    /// the best point. Convergence is proved if η_k + r_k stays away from 0, and a superlinear rate
    /// if also the sum of the r_k is finite. With r_k = 0 this is the plain BFGS method.
    ///
    /// ```
    /// use nonsmooth_quasi_newton::MbfgsWolfe;
    ///
    /// // The least shift that makes every curvature 1e-6 or more.
    /// let method = MbfgsWolfe::default().shifts(1e-6, |_, _, eta| (1e-6 - eta).clamp(0.0, 1e-6));
    /// ```
    pub fn shifts(
        self,
        limit: f64,
        rule: impl Fn(usize, f64, f64) -> f64 + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { shifts: Some(Shifts { limit, rule: Arc::new(rule) }), ..self }
    }
}

impl<L> Mbfgs<L> {
    /// Sets the line search's parameters.
    pub fn line_search(self, line_search: L) -> Self {
        Self { line_search, ..self }
    }

    /// Sets ϑ in units of 1 / [`length`](Self::length). The default is 1e-3. Algorithm 2 as
    /// printed has 1 for both.
    pub fn regularization(self, regularization: f64) -> Self {
        Self { regularization, ..self }
    }

    /// Fixes the distance by which ϑ is divided. By default it is the farthest that an iterate
    /// has been from the start, so that the units of x do not matter, times the ratio of |g| to the
    /// least |g| so far, so that the steep sides of a valley do not shorten the steps along it.
    pub fn length(self, length: f64) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Sets B₀ to `scale` times the identity. By default the scale is the curvature that the
    /// first step meets.
    pub fn initial_scale(self, scale: f64) -> Self {
        Self { initial: Initial::Scale(scale), ..self }
    }

    /// Sets B₀ to the symmetric positive definite matrix with these n × n `entries`.
    pub fn initial_matrix(self, entries: &[f64]) -> Self {
        Self { initial: Initial::Entries(entries.to_vec()), ..self }
    }

    /// Checks the options and makes B₀.
    fn prepare(&self, name: &'static str, monitor: &Monitor) -> Result<Curvature, Error> {
        for (name, value) in [
            ("regularization", Some(self.regularization)),
            ("length", self.length),
            ("shifts.limit", self.shifts.as_ref().map(|shifts| shifts.limit)),
            ("initial_scale", self.initial.scale()),
        ] {
            let Some(value) = value else { continue };
            require_positive(name, value)?;
        }
        monitor.require_memory(name, self.initial.storage(monitor.dimension()))?;
        Curvature::new(&self.initial, monitor.dimension())
    }

    /// Iterates until an ending passes its test, from the best point again if one does not.
    fn run(
        &self,
        driver: &mut Driver<'_>,
        mut curvature: Curvature,
        search: impl Fn(Line, Phi<'_>) -> Result<Search, Stop>,
    ) -> Result<Infallible, Stop> {
        loop {
            let Err(stop) = self.iterate(driver, &mut curvature, &search);
            if !driver.monitor.supervisor_mut().begins_again_after(&stop) {
                let Some(candidate) = driver.monitor.supervisor_mut().candidate(&stop) else {
                    return Err(stop);
                };
                verification::test(driver, candidate)?;
            }
            curvature.reset();
        }
    }

    /// Algorithms 1 and 2, which differ in `search`. The steps are numbered as in Algorithm 1.
    fn iterate(
        &self,
        driver: &mut Driver<'_>,
        curvature: &mut Curvature,
        search: impl Fn(Line, Phi<'_>) -> Result<Search, Stop>,
    ) -> Result<Infallible, Stop> {
        let mut walker = Walker::start(driver)?;
        walker.certify(driver)?;
        let (mut k, mut metric_reset, mut least_gradient) = (0, false, f64::INFINITY);
        loop {
            // Step 1: solve Bp + g = 0.
            let direction = curvature.direction(walker.gradient(), walker.typical_step())?;
            // Steps 2 and 3: search along p, and move.
            let stride = match walker.advance(driver, &direction, &search)? {
                Ok(stride) => stride,
                Err(failure) if walker.excuses(driver, failure) => continue,
                Err(_) if curvature.has_learned() => {
                    curvature.reset();
                    metric_reset = true;
                    continue;
                }
                Err(failure) => return Err(walker.give_up(driver, failure)),
            };
            let mut step = Step::serious(walker.value());
            step.step_size = Some(stride.step_size);
            step.metric_reset = std::mem::take(&mut metric_reset);
            let verdict = walker.certify(driver);
            verdict.and(driver.report(walker.x(), step))?;
            // Steps 4 and 5: update B with y = γ + rs.
            least_gradient = least_gradient.min(stride.gradient_norm);
            let shift = match (&self.shifts, self.length) {
                (Some(shifts), _) => shifts.at(k, &stride)?,
                (None, Some(length)) => self.regularization * (stride.gradient_norm / length),
                (None, None) => self.regularization * (least_gradient / walker.farthest()),
            };
            curvature.learn(&stride.s, &stride.gamma, shift)?;
            k += 1;
        }
    }
}

impl Algorithm for MbfgsWolfe {
    fn name(&self) -> &'static str {
        "mbfgs-wolfe"
    }

    fn solve(
        &self,
        mut monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.line_search.validate()?;
        let curvature = self.prepare(self.name(), &monitor)?;
        monitor.supervisor_mut().take_nonconvex();
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            self.run(driver, curvature, |line, phi| self.line_search.search(line, phi))
        })
    }
}

impl Algorithm for MbfgsArmijo {
    fn name(&self) -> &'static str {
        "mbfgs-armijo"
    }

    fn solve(
        &self,
        mut monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.line_search.validate()?;
        let curvature = self.prepare(self.name(), &monitor)?;
        monitor.supervisor_mut().take_nonconvex();
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            self.run(driver, curvature, |line, phi| self.line_search.search(line, phi))
        })
    }
}
