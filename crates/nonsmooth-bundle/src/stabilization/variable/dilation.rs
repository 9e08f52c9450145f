//! Space dilation along differences of subgradients (Shor and Zhurbenko, 1971).
//!
//! Such a difference points across the kink or up the wall that a step has met, whether f is curved or polyhedral. The
//! metric is stiffened along it, so later steps keep to the valley. That needs no pair on a smooth piece, as BFGS does. But
//! it takes some calls for each variable to tell, and until then only disturbs a metric that was good.

/// α, by which the steps along a difference get shorter. Shor's method does best with 2 to 3.
pub(super) const COEFFICIENT: f64 = 2.0;

/// A well-scaled problem is nearly solved after so many calls for each variable, and `FIRST_CALLS` more.
const CALLS_PER_VARIABLE: usize = 3;
const FIRST_CALLS: usize = 30;

/// Whether a run in `n` variables has taken so many `calls` that its metric is in doubt.
pub(super) fn is_late(calls: usize, n: usize) -> bool {
    calls >= CALLS_PER_VARIABLE * n + FIRST_CALLS
}

/// The factor on μ that gives the steps back half of the volume that one dilation takes, in logarithms.
pub(super) fn relief(n: usize) -> f64 {
    COEFFICIENT.powf(-1.0 / n as f64)
}
