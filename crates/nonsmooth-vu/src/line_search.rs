//! Evaluations along a line: the U-step, and the searches of Remarks 7(iv) and (vi).

use std::rc::Rc;

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Driver, Stop};
use nonsmooth_linalg::{axpy, difference, dot};

use crate::model::{Model, Sample};
use crate::track::TrackPoint;

/// Wolfe's condition holds once the slope has risen to this share of the first, the usual value
/// for quasi-Newton steps.
const WOLFE: f64 = 0.9;

/// The factor by which a short step is lengthened. A parabola would have its minimum ten or more
/// such steps away, but a kink may come sooner.
pub(crate) const GROWTH: f64 = 4.0;

/// Neither search has to succeed, so each gets only this many oracle calls.
const MAX_TRIALS: usize = 3;

/// Evaluates f at `from` + `length`·`direction`, or nearer if the answer there is of no use.
pub(crate) fn evaluate_along(
    driver: &mut Driver<'_>,
    model: &Model,
    from: &Sample,
    direction: &[f64],
    mut length: f64,
) -> Result<Rc<Sample>, Stop> {
    let mut answer = Answer::new(from.x.len());
    loop {
        let mut x = from.x.clone();
        axpy(length, direction, &mut x);
        if driver.evaluate(&x, &mut answer)? && !model.bundle.is_out_of_reach(&answer) {
            // An answer's own cut is a certificate, and the best one where f is smooth.
            driver.monitor.certify(&x, answer.value(), answer.subgradient(), answer.cut_error())?;
            return Ok(Sample::new(x, &answer));
        }
        length *= 0.1;
    }
}

/// Whether the U-step from the `track` point to `x` is too short for Wolfe's condition.
pub(crate) fn is_short(track: &TrackPoint, x: &Sample) -> bool {
    let step = difference(&x.x, &track.p.x);
    dot(x.subgradient(), &step) < (WOLFE * dot(&track.s, &step)).min(0.0)
}

/// Remark 7(iv): lengthens the U-step to `x` while it is short, and returns the lowest point found.
pub(crate) fn extrapolate(
    driver: &mut Driver<'_>,
    model: &mut Model,
    track: &TrackPoint,
    mut x: Rc<Sample>,
) -> Result<Rc<Sample>, Stop> {
    for _ in 0..MAX_TRIALS {
        if !is_short(track, &x) {
            break;
        }
        let step = difference(&x.x, &track.p.x);
        let further = evaluate_along(driver, model, &track.p, &step, GROWTH)?;
        if further.value() >= x.value() {
            model.add(&further)?;
            break;
        }
        model.add(&x)?;
        x = further;
    }
    Ok(x)
}

/// Remark 7(vi): looks between `a` and `b` for a point below both, where their tangents meet, and
/// returns the lowest point found.
pub(crate) fn search_between(
    driver: &mut Driver<'_>,
    model: &mut Model,
    mut a: Rc<Sample>,
    mut b: Rc<Sample>,
) -> Result<Rc<Sample>, Stop> {
    let lowest = if b.value() < a.value() { Rc::clone(&b) } else { Rc::clone(&a) };
    for _ in 0..MAX_TRIALS {
        let step = difference(&b.x, &a.x);
        let (left, right) = (dot(a.subgradient(), &step), dot(b.subgradient(), &step));
        if left >= 0.0 || right <= 0.0 {
            break;
        }
        let meeting = (a.value() - b.value() + right) / (right - left);
        let middle = evaluate_along(driver, model, &a, &step, meeting.clamp(0.01, 0.99))?;
        model.add(&middle)?;
        if middle.value() < lowest.value() {
            return Ok(middle);
        }
        if dot(middle.subgradient(), &step) < 0.0 { a = middle } else { b = middle }
    }
    Ok(lowest)
}
