//! The choice of σ, which says how closely a V-step approaches the proximal point.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;

/// The least σ. By (27) it asks for a proximal point within one rounding of |ŝ|/μ, and it keeps μ/σ
/// finite when sₖ = 0.
const LEAST_SIGMA: f64 = f64::EPSILON * f64::EPSILON;

/// When the bundle subroutine ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    /// At the first serious step.
    Descent,
    /// By (14) with this σ.
    Fixed(f64),
    /// By (14) with σₖ = 1/(k² + 1).
    Tightening,
    /// By (14) with this share of the bound on σ in Theorem 15(ii).
    Superlinear(f64),
}

impl Accuracy {
    pub(crate) fn validate(self) -> Result<(), Error> {
        match self {
            Self::Descent | Self::Tightening => Ok(()),
            Self::Fixed(sigma) => {
                require(sigma > 0.0 && sigma <= 0.5, "prox_accuracy", sigma, "be in (0, 1/2]")
            }
            Self::Superlinear(share) => {
                require(share > 0.0 && share <= 1.0, "superlinear_accuracy", share, "be in (0, 1]")
            }
        }
    }

    /// σₖ₊₁, where `index` is k + 1 and `contraction` is |sₖ|/|s₀|.
    pub(crate) fn sigma(self, index: usize, contraction: f64) -> f64 {
        let index = index as f64;
        match self {
            Self::Descent => 0.5,
            Self::Fixed(sigma) => sigma,
            Self::Tightening => 1.0 / (index.powi(2) + 1.0),
            Self::Superlinear(share) => {
                (share * (index + 1.0).recip().min(contraction.powi(2))).max(LEAST_SIGMA)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn theorem_15_takes_the_lesser_bound() {
        let rule = Accuracy::Superlinear(1.0);
        assert_eq!(
            [rule.sigma(1, 1.0), rule.sigma(3, 2.0), rule.sigma(3, 0.25)],
            [0.5, 0.25, 0.0625]
        );
        assert_eq!(Accuracy::Superlinear(0.5).sigma(1, 1.0), 0.25);
        assert!(rule.sigma(1, 0.0).recip().is_finite());
    }
}
