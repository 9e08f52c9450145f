//! A prox term whose matrix M_n follows a quasi-Newton formula.

use nonsmooth_core::Error;
use nonsmooth_linalg::{Metric, axpy, dot, scale};
use nonsmooth_quasi_newton::{Formula, QuasiNewton};

use crate::subproblem::Subproblem;

/// A pair is damped so that the curvature along it falls by no more than this factor. Where f is
/// linear, the steps then grow geometrically.
const LEAST_RATIO: f64 = 0.1;

/// M_n is the prox-parameter times the bundle's metric.
pub(super) struct VariableTerm {
    formula: Formula,
    /// The metric in the form that the formula updates. It is made when needed, and never for
    /// BFGS, which the bundle applies to its own metric without refactoring.
    matrix: Option<Box<dyn QuasiNewton>>,
}

impl VariableTerm {
    pub(super) fn new(formula: Formula) -> Self {
        Self { formula, matrix: None }
    }

    /// Shrinks M_n as a whole if it overstates the curvature of the pair (Oren and Luenberger,
    /// 1974). DFP and PSB need that, being very slow to lower an eigenvalue.
    pub(super) fn size(&self, prox: &mut Subproblem<'_, '_>, s: &[f64], y: &[f64]) {
        if prox.rescales && matches!(self.formula, Formula::Dfp | Formula::Psb) {
            let ratio = dot(s, y) / (prox.prox_parameter * dot(s, &image(prox, s)));
            if ratio < 1.0 {
                prox.prox_parameter *= ratio.max(LEAST_RATIO);
            }
        }
    }

    /// Makes M_{n+1}·s = y, for a pair damped as by Powell (1978). BFGS takes a pair with which the
    /// formula would lose positive definiteness.
    pub(super) fn update(
        &mut self,
        prox: &mut Subproblem<'_, '_>,
        s: &[f64],
        y: &[f64],
    ) -> Result<(), Error> {
        let (image, mut y) = (image(prox, s), y.to_vec());
        scale(1.0 / prox.prox_parameter, &mut y);
        let ratio = dot(s, &y) / dot(s, &image);
        if ratio < LEAST_RATIO {
            let kept = (1.0 - LEAST_RATIO) / (1.0 - ratio);
            scale(kept, &mut y);
            axpy(1.0 - kept, &image, &mut y);
        }
        if let Some(metric) = self.by_formula(prox.bundle.metric(), s, &y) {
            return prox.bundle.set_metric(metric);
        }
        prox.bundle.bfgs_update(s, &y);
        Ok(())
    }

    /// The updated `metric`, unless the pair is left to BFGS.
    fn by_formula(&mut self, metric: &Metric, s: &[f64], y: &[f64]) -> Option<Metric> {
        let mut matrix = match self.matrix.take() {
            Some(matrix) => matrix,
            None if self.formula == Formula::Bfgs => return None,
            None => self.formula.starting_from(metric.clone()).ok()?,
        };
        let updated = matrix.update(s, y).is_applied().then(|| matrix.to_metric())?.ok()?;
        self.matrix = Some(matrix);
        Some(updated)
    }
}

/// The bundle's metric times `v`.
fn image(prox: &Subproblem<'_, '_>, v: &[f64]) -> Vec<f64> {
    let mut image = v.to_vec();
    prox.bundle.metric().multiply(&mut image, &mut Vec::new());
    image
}
