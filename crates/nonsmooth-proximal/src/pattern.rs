//! The general algorithmic pattern of Bonnans, Gilbert, Lemaréchal and Sagastizábal (1995), whose
//! equation numbers these modules use.

mod ap1;
mod ap2;
mod ap3;
mod variable_term;

use nonsmooth_bundle::parts::{Bundle, ProximalEstimate};
use nonsmooth_core::Error;
use nonsmooth_core::method::{Stop, require_share};

use crate::subproblem::{Point, Subproblem};
pub use ap1::ProximalAp1;
pub use ap2::ProximalAp2;
pub use ap3::{BfgsProximal, QuasiNewtonProximal};

/// The descent parameter m, and the two tests that use it.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Descent(f64);

impl Default for Descent {
    fn default() -> Self {
        Self(0.5)
    }
}

impl Descent {
    fn validate(self) -> Result<(), Error> {
        require_share("descent", self.0, 1.0)
    }

    /// (20) of Proposition 2.2: the model's proximal point π passes the descent test.
    fn accepts(self, bundle: &Bundle, estimate: &ProximalEstimate) -> bool {
        estimate.gap() <= (1.0 - self.0) * (bundle.center_value() - estimate.model_value)
    }

    /// Adds cuts until (20) holds.
    fn estimate(self, prox: &mut Subproblem<'_, '_>) -> Result<Option<ProximalEstimate>, Stop> {
        prox.estimate(|_, bundle, estimate| self.accepts(bundle, estimate))
    }

    /// Calls the oracle along `direction`, and returns the point if it passes (18). The nominal
    /// decrease δ is not known, and the lower estimate of the regularization bounds it from above.
    fn try_step(
        self,
        prox: &mut Subproblem<'_, '_>,
        estimate: &ProximalEstimate,
        step_size: f64,
        direction: &[f64],
    ) -> Result<Option<Point>, Stop> {
        let (origin, value) = (prox.center().x.clone(), prox.center().value());
        let Some(trial) = prox.probe(&origin, step_size, direction)? else { return Ok(None) };
        prox.learn(&trial)?;
        Ok((value - trial.value() >= self.0 * (value - estimate.lower())).then_some(trial))
    }
}

/// The builders for the fields `prox` and `descent`.
macro_rules! pattern_builders {
    () => {
        $crate::options::method_builders!();

        /// Sets m, between 0 and 1: every step gains this share of the nominal decrease. The
        /// default is 0.5.
        pub fn descent(mut self, share: f64) -> Self {
            self.descent = $crate::pattern::Descent(share);
            self
        }
    };
}

use pattern_builders;
