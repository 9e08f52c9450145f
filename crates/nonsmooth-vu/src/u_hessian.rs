//! The matrix Hₖ, and the U-Newton step that it gives.

use nalgebra::{DMatrix, DVector};
use nonsmooth_core::Error;
use nonsmooth_linalg::{axpy, difference, dot, norm, scale};
use nonsmooth_quasi_newton::{LimitedMemoryBfgs, QuasiNewton};

use crate::options::Vu;
use crate::pieces::share_a_curved_piece;
use crate::track::TrackPoint;

/// Pivots below this share of the Hessian's largest entry are what rounding leaves of zero.
const LEAST_PIVOT: f64 = 1e-13;

/// Second-order information along U: the oracle's Hessians if it gives them, or else the
/// differences of Remark 7(iii).
pub(crate) struct UHessian {
    pairs: LimitedMemoryBfgs,
    literal: bool,
    /// Until some piece has proved curved, the pairs may describe nothing but kinks.
    pub(crate) saw_curvature: bool,
}

impl UHessian {
    pub(crate) fn new(options: &Vu, dimension: usize) -> Result<Self, Error> {
        let pairs = LimitedMemoryBfgs::new(dimension, options.memory, 1.0)?;
        Ok(Self { pairs, literal: options.literal, saw_curvature: false })
    }

    /// Remembers the differences of the secant equation (19), if their curvature is positive.
    pub(crate) fn update(&mut self, old: &TrackPoint, new: &TrackPoint) {
        self.saw_curvature |= share_a_curved_piece(&old.p, &new.p);
        let _ = self.pairs.update(&difference(&new.p.x, &old.p.x), &difference(&new.s, &old.s));
    }

    /// The U-step −UH⁻¹Uᵀs towards the track point number `index`, if there is one.
    pub(crate) fn step(&self, track: &TrackPoint, index: usize, mu: f64) -> Option<Vec<f64>> {
        if track.spaces.dim_u() == 0 {
            return None;
        }
        let shift = if self.literal { norm(&track.s).min(1.0 / index as f64) } else { mu };
        let step = self.newton(track, shift).or_else(|| self.quasi_newton(track))?;
        norm(&step).is_normal().then_some(step)
    }

    /// Solves with H = Uᵀ(Σ ᾱᵢHⁱ)U, plus `shift` times the identity if that is not positive
    /// definite. Gives nothing if Hessians are missing or of no use.
    fn newton(&self, track: &TrackPoint, shift: f64) -> Option<Vec<f64>> {
        let n = track.s.len();
        track.support.first()?.0.hessian.as_ref()?;
        let (mut lagrangian, mut gradient) = (DMatrix::zeros(n, n), track.s.clone());
        for (sample, weight) in &track.support {
            let hessian = sample.hessian.as_ref()?;
            axpy(*weight, hessian, lagrangian.as_mut_slice());
            if !self.literal {
                // Carries the piece's gradient from its own point to p.
                let to_p = difference(&track.p.x, &sample.x);
                let rows = gradient.iter_mut().zip(hessian.chunks(n));
                rows.for_each(|(entry, row)| *entry += weight * dot(row, &to_p));
            }
        }
        let basis = track.spaces.u_basis().ok()?;
        let u = DMatrix::from_fn(n, basis.len(), |i, j| basis[j][i]);
        let reduced = u.transpose() * (&lagrangian * &u);
        let least_pivot = LEAST_PIVOT * lagrangian.amax();
        let factor = [0.0, shift].into_iter().find_map(|shift| {
            let identity = DMatrix::identity(basis.len(), basis.len());
            let factor = (&reduced + shift * identity).cholesky()?;
            factor.l_dirty().diagonal().iter().all(|l| l * l > least_pivot).then_some(factor)
        })?;
        let step = &u * factor.solve(&-u.tr_mul(&DVector::from_vec(gradient)));
        Some(step.data.into())
    }

    /// Gives nothing if no pair has positive curvature in U, since the V-step moves along −s too.
    fn quasi_newton(&self, track: &TrackPoint) -> Option<Vec<f64>> {
        let mut step = (self.saw_curvature || self.literal).then(|| track.s.clone())?;
        let used = self.pairs.solve_projected(&mut step, |v| track.spaces.project_on_u(v)).ok()?;
        scale(-1.0, &mut step);
        (used > 0).then_some(step)
    }
}
