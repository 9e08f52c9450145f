//! The r_k of Algorithm 1, where the user chooses them.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{dot, norm};

use super::walker::Stride;

/// r_k from k, |g_k| and η_k. The bounds leave the options free to cross threads and panics.
type Rule = dyn Fn(usize, f64, f64) -> f64 + Send + Sync + RefUnwindSafe;

#[derive(Clone)]
pub(super) struct Shifts {
    /// C
    pub(super) limit: f64,
    pub(super) rule: Arc<Rule>,
}

impl Shifts {
    /// r_k for the `stride` from x_k.
    pub(super) fn at(&self, k: usize, stride: &Stride) -> Result<f64, Error> {
        let length = norm(&stride.s);
        let curvature = dot(&stride.gamma, &stride.s) / length / length;
        let shift = (self.rule)(k, stride.gradient_norm, curvature);
        let (value, limit) = (format_args!("{shift} at k = {k}"), self.limit);
        let holds = (0.0..=limit).contains(&shift);
        require(holds, "shifts.rule", value, format_args!("be in [0, {limit}]"))?;
        Ok(shift)
    }
}

impl fmt::Debug for Shifts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shifts").field("limit", &self.limit).finish_non_exhaustive()
    }
}

/// A rule is equal only to its own clones.
impl PartialEq for Shifts {
    fn eq(&self, other: &Self) -> bool {
        self.limit == other.limit && Arc::ptr_eq(&self.rule, &other.rule)
    }
}
