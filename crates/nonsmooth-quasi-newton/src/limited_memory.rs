//! Limited-memory BFGS, in the whole space or in a subspace that may change.

use std::collections::VecDeque;

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{Metric, axpy, dot, norm, scale};

use crate::bfgs::append;
use crate::update::{entries_of, objection, require_identity, require_length};
use crate::{Outcome, QuasiNewton};

/// A projection that leaves less than this share of a vector has left mostly rounding error.
const LEAST_SHARE: f64 = 1e-13;

/// The BFGS matrix of the last m pairs, in O(mn) memory.
///
/// An update takes O(n), a solve O(mn), and a product or a metric O(m²n).
#[derive(Clone, Debug)]
pub struct LimitedMemoryBfgs {
    dimension: usize,
    memory: usize,
    scale: f64,
    rescale: bool,
    /// The oldest first.
    pairs: VecDeque<Pair>,
}

#[derive(Clone, Debug)]
struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
}

impl LimitedMemoryBfgs {
    /// A matrix that remembers `memory` pairs, and is `scale` times the identity while it has none.
    ///
    /// # Errors
    ///
    /// If `dimension` or `memory` is 0, or `scale` is not positive and finite.
    pub fn new(dimension: usize, memory: usize, scale: f64) -> Result<Self, Error> {
        require_identity(dimension, scale)?;
        require(memory > 0, "memory", memory, "be at least 1")?;
        Ok(Self { dimension, memory, scale, rescale: true, pairs: VecDeque::new() })
    }

    /// Sets whether the pairs update y·y / s·y times the identity, from the newest pair, as they
    /// do by default, or the initial matrix.
    #[must_use]
    pub fn rescale(self, rescale: bool) -> Self {
        Self { rescale, ..self }
    }

    /// The number of pairs held.
    pub fn pairs(&self) -> usize {
        self.pairs.len()
    }

    /// Overwrites `v` with UH⁻¹Uᵀv, where H is the matrix of the pairs (Uᵀs, Uᵀy) and `project`
    /// overwrites a vector with its orthogonal projection UUᵀ on a subspace.
    ///
    /// This is the step of Remark 7(iii) of Mifflin and Sagastizábal (2005). The pairs are stored
    /// whole, so the subspace may differ from call to call. Those without positive curvature in
    /// it are passed over, and the number that were used is returned.
    ///
    /// # Errors
    ///
    /// If the length of `v` is not n.
    pub fn solve_projected(
        &self,
        v: &mut [f64],
        mut project: impl FnMut(&mut [f64]),
    ) -> Result<usize, Error> {
        require_length(v, self.dimension)?;
        let mut pairs = self.pairs.clone();
        pairs.retain_mut(|Pair { s, y }| {
            let mut survives = |vector: &mut [f64]| {
                let before = norm(vector);
                project(vector);
                norm(vector) > LEAST_SHARE * before
            };
            survives(s) && survives(y) && objection(self.dimension, s, y).is_none()
        });
        project(v);
        self.two_loops(&pairs, v);
        // Large weights magnify what rounding left of the pairs outside the subspace.
        project(v);
        Ok(pairs.len())
    }

    /// The multiple of the identity that is the inverse of the matrix that `pairs` update.
    fn inverse_scale(&self, pairs: &VecDeque<Pair>) -> f64 {
        let newest = pairs.back().filter(|_| self.rescale);
        let estimate = newest.map(|Pair { s, y }| dot(s, y) / norm(y) / norm(y));
        estimate.filter(|estimate| estimate.is_normal()).unwrap_or(1.0 / self.scale)
    }

    /// The recursion of Nocedal (1980).
    fn two_loops(&self, pairs: &VecDeque<Pair>, v: &mut [f64]) {
        let mut weights = Vec::with_capacity(pairs.len());
        for Pair { s, y } in pairs.iter().rev() {
            let curvature = dot(s, y);
            let weight = dot(s, v) / curvature;
            axpy(-weight, y, v);
            weights.push((weight, curvature));
        }
        scale(self.inverse_scale(pairs), v);
        for (Pair { s, y }, (weight, curvature)) in pairs.iter().zip(weights.iter().rev()) {
            axpy(weight - dot(y, v) / curvature, s, v);
        }
    }
}

impl QuasiNewton for LimitedMemoryBfgs {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn update(&mut self, s: &[f64], y: &[f64]) -> Outcome {
        if let Some(objection) = objection(self.dimension, s, y) {
            return objection;
        }
        if self.pairs.len() == self.memory {
            self.pairs.pop_front();
        }
        self.pairs.push_back(Pair { s: s.to_vec(), y: y.to_vec() });
        Outcome::Applied
    }

    fn multiply(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension)?;
        self.to_metric().map(|metric| metric.multiply(v, &mut Vec::new()))
    }

    fn solve(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension).map(|()| self.two_loops(&self.pairs, v))
    }

    fn reset(&mut self) {
        self.pairs.clear();
    }

    fn entries(&self) -> Result<Vec<f64>, Error> {
        let metric = self.to_metric()?;
        entries_of(self.dimension, |v| {
            metric.multiply(v, &mut Vec::new());
            Ok(())
        })
    }

    fn to_metric(&self) -> Result<Metric, Error> {
        let diagonal = vec![self.inverse_scale(&self.pairs); self.dimension];
        let mut metric = Metric::from_inverse_diagonal(diagonal);
        let sound = self.pairs.iter().all(|Pair { s, y }| append(&mut metric, s, y).is_applied());
        require(sound, "B", "singular to working precision", "be positive definite")?;
        Ok(metric)
    }
}
