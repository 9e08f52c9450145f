//! Tells kinks from curvature, by recognizing samples that lie on one smooth piece of f.

use nonsmooth_bundle::parts::CutId;
use nonsmooth_linalg::{difference, norm};

use crate::model::{Sample, Sources};

/// How closely the trapezoidal rule has to hold, as a share of Δg·Δx. On a smooth piece its error
/// is of third order, and across a kink it passes by chance about once in 200 times.
const AGREEMENT: f64 = 0.003;

/// The least cosine between Δg and Δx. Along a ridge they are orthogonal, while on a piece with the
/// condition number κ the cosine is at least 2/√κ.
const LEAST_COSINE: f64 = 0.002;

/// What cancellation inside an oracle commonly leaves in a value, as a share of 1 + |f|.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Leaves in `cuts` one cut of each smooth piece, the one nearest to `p`.
///
/// The gradients of one piece at two points differ, but not by a direction of V. Test (14) with a
/// small σ takes null steps until one of them is inactive; this needs no oracle call.
pub(crate) fn keep_one_per_piece(cuts: &mut Vec<CutId>, sources: &Sources, p: &[f64]) {
    let distance = |cut| sources.get(cut).map_or(f64::INFINITY, |y| norm(&difference(&y.x, p)));
    let mut by_distance: Vec<_> = cuts.drain(..).map(|cut| (distance(cut), cut)).collect();
    by_distance.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, cut) in by_distance {
        let mut kept = cuts.iter().filter_map(|&kept| sources.get(kept));
        if !sources.get(cut).is_some_and(|y| kept.any(|other| share_a_curved_piece(other, y))) {
            cuts.push(cut);
        }
    }
}

/// Whether f looks smooth and strictly convex from `a` to `b`. The trapezoidal rule then gives the
/// difference of their values, exactly so for a quadratic.
pub(crate) fn share_a_curved_piece(a: &Sample, b: &Sample) -> bool {
    let [mut slope, mut bend, mut step_square, mut change_square] = [0.0; 4];
    for ((xa, xb), (ga, gb)) in
        a.x.iter().zip(&b.x).zip(a.subgradient().iter().zip(b.subgradient()))
    {
        let (step, change) = (xb - xa, gb - ga);
        slope += ga * step;
        bend += change * step;
        step_square += step * step;
        change_square += change * change;
    }
    let defect: f64 = b.value() - a.value() - slope - 0.5 * bend;
    let rounding = ROUNDING * (1.0 + a.value().abs());
    bend > LEAST_COSINE * f64::sqrt(step_square) * f64::sqrt(change_square)
        && defect.abs() <= AGREEMENT * bend + rounding
}
