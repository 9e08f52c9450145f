//! Verification of an ending on a smooth function.
//!
//! A gradient may be short only because every gradient is short in some direction, as with collinear
//! data. So a step is tried that the gradient expects to gain several times the stated gap, in a
//! metric that makes all directions alike.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{AnswerHistory, Candidate, Driver, Stop};
use nonsmooth_linalg::{Metric, Shape, axpy, balance, dot};

/// A step aims at this many times the stated gap, or the last gain.
const DEPTH: f64 = 10.0;

/// A step that fails adds a gradient along the direction that stopped it, which the next one avoids.
/// There are up to this many such steps beyond two for each variable, and `MOST_STEPS` in all.
const SPARE_STEPS: usize = 4;
const MOST_STEPS: usize = 60;

/// A failure settles the matter once the gradient's relative length is down to this.
const SHORT_SLOPE: f64 = 0.01;

/// Such a gradient is followed for at most this many times the distances of the run so far. Its step
/// grows without limit as it vanishes, and an oracle need not be ready for that.
const REACH: f64 = 10.0;

/// The factor on a step whose answer was not finite.
const STEP_BACK: f64 = 0.6;

/// Returns if the run is to go on from its best point.
///
/// # Errors
///
/// The ending that stands.
pub(super) fn test(driver: &mut Driver<'_>, candidate: Candidate) -> Result<(), Stop> {
    let n = driver.monitor.dimension();
    let (mut depth, mut share, mut failures) = (DEPTH * candidate.stated, 1.0, 0);
    let (mut answer, mut is_settled) = (Answer::new(n), candidate.is_proved);
    let is_refuted =
        |driver: &Driver<'_>| candidate.value - driver.monitor.best_value() > candidate.stated;
    for _ in 0..(2 * n + SPARE_STEPS).min(MOST_STEPS) {
        let step = if is_settled {
            None
        } else {
            long_step(driver.monitor.supervisor().history(), share * depth)
        };
        let Some(step) = step.filter(|step| failures == 0 || step.slope > SHORT_SLOPE) else {
            is_settled = true;
            break;
        };
        if !driver.evaluate(&step.x, &mut answer)? {
            share *= STEP_BACK;
            // So short a gradient asks for a step that the domain may well be too small for.
            failures += usize::from(step.slope <= SHORT_SLOPE);
            continue;
        }
        let gain = step.from - (answer.value() + answer.value_error());
        if gain > candidate.stated {
            // From here on the step grows for as long as it succeeds.
            depth = DEPTH * gain.min(depth);
        } else if is_refuted(driver) {
            break;
        } else {
            failures += usize::from(share >= 1.0 || gain <= 0.0);
            // A step that hardly changes f brings a gradient too like the last to tell anything.
            if share >= 1.0 && -gain < DEPTH * share * depth {
                share *= DEPTH;
                continue;
            }
        }
        share = 1.0;
    }
    if !is_refuted(driver) {
        // With many variables the steps can run out before they have met every direction.
        if !is_settled && 2 * n + SPARE_STEPS <= MOST_STEPS {
            return Err(driver.monitor.supervisor_mut().leave_unverified(candidate));
        }
        driver.monitor.supervisor_mut().confirm(candidate).map_or(Ok(()), Err)?;
    }
    driver.monitor.supervisor_mut().withdraw();
    Ok(())
}

struct LongStep {
    x: Vec<f64>,
    /// The value at the best point.
    from: f64,
    /// The relative length of the gradient there.
    slope: f64,
}

/// The step from the best point along which its tangent falls by `depth`.
fn long_step(history: &AnswerHistory, depth: f64) -> Option<LongStep> {
    let (best, gradients) = (history.best()?, history.subgradients_at_best());
    let identity = Metric::identity(best.x.len());
    let mut metric = balance(&gradients, &identity, 1.0).unwrap_or(identity);
    let shape = Shape::of_vectors(&gradients, &metric);
    let slope = shape.relative_length(&best.subgradient, &metric);
    shape.flatten(&mut metric, 1.0);
    let (mut x, mut direction) = (best.x.clone(), best.subgradient.clone());
    metric.solve(&mut direction, &mut Vec::new());
    let mut length = depth / dot(&best.subgradient, &direction);
    if slope <= SHORT_SLOPE {
        let extent = |j: usize| {
            history
                .samples()
                .iter()
                .fold(x[j].abs(), |most, sample| (sample.x[j] - x[j]).abs().max(most))
        };
        let limits = direction.iter().enumerate().map(|(j, d)| REACH * extent(j) / d.abs());
        length = limits.filter(|&limit| limit > 0.0).fold(length, f64::min);
    }
    axpy(-length, &direction, &mut x);
    let is_usable = x != best.x && x.iter().all(|x| x.is_finite());
    is_usable.then_some(LongStep { x, from: best.upper(), slope })
}
