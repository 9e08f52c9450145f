//! The choice of μ.

use nonsmooth_linalg::{difference, dot};

use crate::model::Sample;
use crate::v_step::{Ending, VStep};

/// Every rule changes μ by at most this factor at a time, as section 6 does.
pub(crate) const MAX_CHANGE: f64 = 10.0;

/// The rule of section 6: |Δg|² / (Δg·Δp). On a linear piece, where that is undefined, μ falls.
pub(crate) fn secant(mu: f64, old: &Sample, new: &Sample) -> f64 {
    let change = difference(new.subgradient(), old.subgradient());
    let curvature = dot(&change, &change) / dot(&change, &difference(&new.x, &old.x));
    curvature.max(mu / MAX_CHANGE).min(mu * MAX_CHANGE)
}

/// The default rule, which does not depend on the units of x or f. `wanted_gap` is the least gap
/// that a certificate has to reach.
pub(crate) fn adapted(step: &VStep, wanted_gap: f64) -> f64 {
    let mu = step.prox_parameter;
    // The μ that would have stepped to the minimum of the parabola through the two ends of the
    // step (Kiwiel, 1990).
    let fitted = 2.0 * mu * (1.0 - step.actual / step.predicted);
    match step.ending {
        // The value is good enough. Its proof needs cuts from all round, and so longer steps.
        _ if step.predicted <= wanted_gap => mu / MAX_CHANGE,
        Ending::Far => fitted.max(mu).min(mu * MAX_CHANGE),
        // The model already mistakes curvature for kinks, and with a smaller μ the method would
        // become a cutting-plane method.
        Ending::Descent if step.saw_curvature => mu,
        _ => fitted.max(mu / MAX_CHANGE).min(mu),
    }
}
