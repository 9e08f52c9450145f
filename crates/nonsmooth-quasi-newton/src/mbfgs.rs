//! The modified BFGS methods of Li and Fukushima (2001): their options and their loop.

mod curvature;
mod walker;

use std::convert::Infallible;

use nonsmooth_core::method::{Algorithm, Driver, Monitor, Stop, require_positive};
use nonsmooth_core::{Error, Observer, Oracle, Solution, Step};

use self::curvature::{Curvature, Initial};
use self::walker::{Phi, Walker};
use crate::{Armijo, Line, Search, Wolfe};

/// `mbfgs-wolfe`: Algorithm 1 of Li and Fukushima (2001), with the r of their Theorem 4.1.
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
    initial: Initial,
}

impl<L: Default> Default for Mbfgs<L> {
    fn default() -> Self {
        // The shift of B alone would allow a step of a thousand lengths, so it binds only where
        // the function has next to no curvature.
        let regularization = 1e-3;
        Self { line_search: L::default(), regularization, length: None, initial: Initial::Estimate }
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
            ("initial_scale", self.initial.scale()),
        ] {
            let Some(value) = value else { continue };
            require_positive(name, value)?;
        }
        monitor.require_memory(name, self.initial.storage(monitor.dimension()))?;
        Curvature::new(&self.initial, monitor.dimension())
    }

    /// Algorithms 1 and 2, which differ in `search`. The steps are numbered as in Algorithm 1.
    fn iterate(
        &self,
        driver: &mut Driver<'_>,
        mut curvature: Curvature,
        search: impl Fn(Line, Phi<'_>) -> Result<Search, Stop>,
    ) -> Result<Infallible, Stop> {
        let mut walker = Walker::start(driver)?;
        walker.certify(driver)?;
        let (mut metric_reset, mut least_gradient) = (false, f64::INFINITY);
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
            // Steps 4 and 5: update B with y = γ + ϑ|g|s.
            least_gradient = least_gradient.min(stride.gradient_norm);
            let unit = match self.length {
                Some(length) => stride.gradient_norm / length,
                None => least_gradient / walker.farthest(),
            };
            curvature.learn(&stride.s, &stride.gamma, self.regularization * unit)?;
        }
    }
}

impl Algorithm for MbfgsWolfe {
    fn name(&self) -> &'static str {
        "mbfgs-wolfe"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.line_search.validate()?;
        let curvature = self.prepare(self.name(), &monitor)?;
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            self.iterate(driver, curvature, |line, phi| self.line_search.search(line, phi))
        })
    }
}

impl Algorithm for MbfgsArmijo {
    fn name(&self) -> &'static str {
        "mbfgs-armijo"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.line_search.validate()?;
        let curvature = self.prepare(self.name(), &monitor)?;
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            self.iterate(driver, curvature, |line, phi| self.line_search.search(line, phi))
        })
    }
}
