//! The BFGS formula and its modification by Li and Fukushima (2001), in product form.

use nonsmooth_core::Error;
use nonsmooth_linalg::{Metric, RankTwo, axpy, dot, norm};

use crate::update::{objection, require_length};
use crate::{Outcome, QuasiNewton};

#[derive(Debug)]
pub(crate) struct Bfgs {
    initial: Metric,
    matrix: Metric,
    modified: bool,
}

impl Bfgs {
    pub(crate) fn new(initial: Metric, modified: bool) -> Self {
        Self { matrix: initial.clone(), initial, modified }
    }

    fn apply(&mut self, s: &[f64], y: &[f64]) -> Outcome {
        match objection(self.dimension(), s, y) {
            // A modified pair has curvature by construction, however small its cosine. Following
            // a flat valley for long takes such pairs.
            Some(Outcome::NoCurvature) if self.modified && dot(s, y) > f64::MIN_POSITIVE => {}
            Some(objection) => return objection,
            None => {}
        }
        let outcome = append(&mut self.matrix, s, y);
        // A diagonal with few updates is cheaper than a dense matrix, and stays as it is until
        // they take half the room of one.
        if self.matrix.is_dense() || 4 * self.matrix.pending_updates() > self.dimension() {
            self.matrix.fold();
        }
        outcome
    }
}

/// Appends the BFGS update for a pair that has passed the shared checks.
pub(crate) fn append(matrix: &mut Metric, s: &[f64], y: &[f64]) -> Outcome {
    let mut image = s.to_vec();
    matrix.multiply(&mut image, &mut Vec::new());
    let mut change = RankTwo::default();
    // The product form has nothing to append if the secant equation already holds.
    let holds = || image.iter().zip(y).all(|(a, b)| (a - b).abs() <= 8.0 * f64::EPSILON * b.abs());
    if holds() || matrix.bfgs(s, y, &image, &mut change) {
        Outcome::Applied
    } else {
        Outcome::NotPositiveDefinite
    }
}

impl QuasiNewton for Bfgs {
    fn dimension(&self) -> usize {
        self.matrix.dimension()
    }

    fn update(&mut self, s: &[f64], y: &[f64]) -> Outcome {
        if !self.modified {
            return self.apply(s, y);
        }
        let mut image = s.to_vec();
        match self.multiply(&mut image) {
            Ok(()) => self.update_with_gradient(s, y, norm(&image)),
            Err(_) => Outcome::WrongLength,
        }
    }

    fn update_with_gradient(&mut self, s: &[f64], y: &[f64], gradient_norm: f64) -> Outcome {
        if !self.modified || s.len() != y.len() {
            return self.apply(s, y);
        }
        // t·|g| of (5.2), with its first term divided by |g| so that s·y ≥ |g||s|² for any |g|.
        let shift = gradient_norm.abs() + (-dot(s, y) / dot(s, s)).max(0.0);
        let mut modified = y.to_vec();
        axpy(shift, s, &mut modified);
        self.apply(s, &modified)
    }

    fn multiply(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension()).map(|()| self.matrix.multiply(v, &mut Vec::new()))
    }

    fn solve(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension()).map(|()| self.matrix.solve(v, &mut Vec::new()))
    }

    fn reset(&mut self) {
        self.matrix.clone_from(&self.initial);
    }

    fn to_metric(&self) -> Result<Metric, Error> {
        Ok(self.matrix.clone())
    }
}
