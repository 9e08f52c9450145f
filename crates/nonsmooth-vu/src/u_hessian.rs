//! The matrix Hₖ, and the U-Newton step that it gives.

use nalgebra::{DMatrix, DVector};
use nonsmooth_core::Error;
use nonsmooth_linalg::{axpy, difference, norm, scale};
use nonsmooth_quasi_newton::{LimitedMemoryBfgs, QuasiNewton};

use crate::pieces::share_a_curved_piece;
use crate::policy::Policy;
use crate::track::TrackPoint;

/// Pivots below this share of the Hessian's largest entry are what rounding leaves of zero.
const LEAST_PIVOT: f64 = 1e-13;

/// Second-order information along U: the oracle's Hessians if it gives them, or else the
/// differences of Remark 7(iii).
pub(crate) struct UHessian<'a> {
    pairs: LimitedMemoryBfgs,
    policy: &'a dyn Policy,
    /// Whether some piece has proved curved.
    pub(crate) saw_curvature: bool,
}

impl<'a> UHessian<'a> {
    pub(crate) fn new(
        policy: &'a dyn Policy,
        dimension: usize,
        memory: usize,
    ) -> Result<Self, Error> {
        let pairs = LimitedMemoryBfgs::new(dimension, memory, 1.0)?;
        Ok(Self { pairs, policy, saw_curvature: false })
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
        let shift = self.policy.hessian_shift(track, index, mu);
        let step = self.newton(track, shift).or_else(|| self.quasi_newton(track))?;
        norm(&step).is_normal().then_some(step)
    }

    /// Solves with H = Uᵀ(Σ ᾱᵢHⁱ)U, plus `shift` times the identity if that is not positive
    /// definite. Gives nothing if Hessians are missing or of no use.
    fn newton(&self, track: &TrackPoint, shift: f64) -> Option<Vec<f64>> {
        let n = track.s.len();
        track.support.first()?.0.hessian.as_ref()?;
        let mut lagrangian = DMatrix::zeros(n, n);
        for (sample, weight) in &track.support {
            axpy(*weight, sample.hessian.as_ref()?, lagrangian.as_mut_slice());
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
        let gradient = DVector::from_vec(self.policy.newton_gradient(track));
        let step = &u * factor.solve(&-u.tr_mul(&gradient));
        Some(step.data.into())
    }

    /// Gives nothing if no pair has positive curvature in U, since the V-step moves along −s too.
    fn quasi_newton(&self, track: &TrackPoint) -> Option<Vec<f64>> {
        let mut step = self.policy.trusts_pairs(self.saw_curvature).then(|| track.s.clone())?;
        let used = self.pairs.solve_projected(&mut step, |v| track.spaces.project_on_u(v)).ok()?;
        scale(-1.0, &mut step);
        (used > 0).then_some(step)
    }
}
