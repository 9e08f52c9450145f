//! The matrix B of the modified BFGS methods, and the choice of B₀.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{dot, norm};

use crate::update::metric_of;
use crate::{Formula, QuasiNewton};

const FORMULA: Formula = Formula::ModifiedBfgs;

/// B₀, as the user chose it.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Initial {
    Estimate,
    Scale(f64),
    Entries(Vec<f64>),
}

impl Initial {
    pub(super) fn scale(&self) -> Option<f64> {
        if let Self::Scale(scale) = self { Some(*scale) } else { None }
    }

    /// The numbers that B needs. A dense B₀ is kept as a factor and its inverse.
    pub(super) fn storage(&self, dimension: usize) -> f64 {
        let kept = if let Self::Entries(entries) = self { 2 * entries.len() } else { 0 };
        FORMULA.storage(dimension) + kept as f64
    }
}

pub(super) struct Curvature {
    /// `None` until a step has given the estimate of B₀.
    matrix: Option<Box<dyn QuasiNewton>>,
    estimated: bool,
    learned: bool,
}

impl Curvature {
    pub(super) fn new(initial: &Initial, n: usize) -> Result<Self, Error> {
        let matrix = match initial {
            Initial::Estimate => None,
            Initial::Scale(scale) => Some(FORMULA.scaled_identity(n, *scale)?),
            Initial::Entries(entries) => {
                let (name, length) = ("initial_matrix", entries.len());
                let (value, rule) =
                    (format!("of length {length}"), format!("have {n} × {n} entries"));
                require(n.checked_mul(n) == Some(length), name, value, rule)?;
                Some(FORMULA.starting_from(metric_of(name, entries)?)?)
            }
        };
        Ok(Self { estimated: matrix.is_none(), matrix, learned: false })
    }

    /// −B⁻¹g, or while there is no B the step of the given `length` along −g.
    pub(super) fn direction(&self, gradient: &[f64], length: f64) -> Result<Vec<f64>, Error> {
        let Some(matrix) = &self.matrix else {
            let size = norm(gradient);
            return Ok(gradient.iter().map(|g| -g / size * length).collect());
        };
        let mut direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
        matrix.solve(&mut direction).map(|()| direction)
    }

    /// Updates B with the step `s`, the change `gamma` of the gradient, and `shift` = r.
    pub(super) fn learn(&mut self, s: &[f64], gamma: &[f64], shift: f64) -> Result<(), Error> {
        if self.matrix.is_none() {
            let scale = dot(s, gamma).abs() / norm(s) / norm(s) + shift;
            if scale.is_normal() {
                self.matrix = Some(FORMULA.scaled_identity(s.len(), scale)?);
            }
        }
        if let Some(matrix) = &mut self.matrix {
            matrix.update_with_gradient(s, gamma, shift);
            self.learned = true;
        }
        Ok(())
    }

    /// Whether a [`reset`](Self::reset) would change the direction.
    pub(super) fn has_learned(&self) -> bool {
        self.learned
    }

    pub(super) fn reset(&mut self) {
        self.learned = false;
        match &mut self.matrix {
            Some(matrix) if !self.estimated => matrix.reset(),
            matrix => *matrix = None,
        }
    }
}
