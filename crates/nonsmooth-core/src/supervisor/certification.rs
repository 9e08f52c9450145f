//! The best certificate and the best bound so far.

use super::incumbent::Incumbent;
use super::noise::Noise;
use crate::Certificate;
use crate::feasible_set::norm;

/// Its numbers are those of the oracle, and not as the method sees them.
#[derive(Clone, Debug)]
pub(super) struct Certification {
    /// At the best point.
    pub(super) certificate: Option<Certificate>,
    /// The greatest lower bound on the minimum, or −∞, and |f| + Σ|g_j·x_j| of its cuts, which sets their rounding.
    pub(super) bound: f64,
    pub(super) magnitude: f64,
    /// Whether verification has settled the run's ending.
    pub(super) is_final: bool,
}

impl Certification {
    pub(super) const NONE: Self =
        Self { certificate: None, bound: f64::NEG_INFINITY, magnitude: 0.0, is_final: false };

    pub(super) fn gap(&self) -> f64 {
        self.certificate.as_ref().map_or(f64::INFINITY, |kept| kept.gap)
    }

    /// The bound, shifted down by all that is known of the oracle's error by now.
    pub(super) fn safe_bound(&self, noise: &Noise) -> f64 {
        self.bound - noise.allowance(self.magnitude)
    }

    /// Keeps a `bound` from cuts of that `magnitude`, and returns true, if it is the best once rounding is allowed for.
    pub(super) fn raise_bound(&mut self, bound: f64, magnitude: f64, noise: &Noise) -> bool {
        let is_best = bound - noise.allowance(magnitude) >= self.safe_bound(noise);
        if is_best {
            (self.bound, self.magnitude) = (bound, magnitude);
        }
        is_best
    }

    /// Makes the certificate that of slope `s`.
    pub(super) fn keep(&mut self, s: &[f64], error: f64, gap: f64, radius: Option<f64>) {
        let mut subgradient =
            self.certificate.take().map(|old| old.subgradient).unwrap_or_default();
        s.clone_into(&mut subgradient);
        self.certificate = Some(Certificate { subgradient, error, gap, radius });
    }

    /// Restates the certificate at `x`, which is about to replace the `best` point. Its `value` may be below the
    /// minorant by what is `allowed`. `slope_gap` gives the part of the gap there that comes from a slope.
    pub(super) fn move_to(
        &mut self,
        best: &Incumbent,
        (x, value): (&[f64], f64),
        allowed: f64,
        slope_gap: impl FnOnce(&[f64]) -> f64,
    ) {
        let Some(kept) = &mut self.certificate else { return };
        let error = moved_error(&kept.subgradient, kept.error, (&best.x, best.value), (x, value));
        kept.radius = kept.radius.map(|radius| radius + distance(x, &best.x));
        // Without convexity, a better value takes nothing from the doubt in the cuts.
        let error = if kept.radius.is_some() && error >= -allowed {
            kept.error.max(error.abs())
        } else {
            error
        };
        // A value clearly below the old minorant refutes it, as happens if f is not convex.
        kept.error = if error >= -allowed { error.max(0.0) } else { f64::INFINITY };
        kept.gap = kept.error + slope_gap(&kept.subgradient);
    }
}

pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The error of the same affine minorant at another point, rounded up.
pub(super) fn moved_error(s: &[f64], error: f64, from: (&[f64], f64), to: (&[f64], f64)) -> f64 {
    let (mut slope, mut size) = (0.0, 0.0);
    for ((s, old), new) in s.iter().zip(from.0).zip(to.0) {
        let term = s * (new - old);
        slope += term;
        size += term.abs();
    }
    let change = to.1 - from.1;
    error + change - slope + 4.0 * f64::EPSILON * (change.abs() + size)
}
