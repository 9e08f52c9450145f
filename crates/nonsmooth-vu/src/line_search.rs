//! Evaluations along a line: the U-step, and the searches of Remarks 7(iv) and (vi).

use std::rc::Rc;

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Driver, Stop};
use nonsmooth_linalg::{axpy, dot};

use crate::decomposition::difference;
use crate::model::{Model, Sample};

/// Wolfe's condition holds once the slope has risen to this share of the first, the usual value
/// for quasi-Newton steps.
const WOLFE: f64 = 0.9;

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
            return Ok(Rc::new(Sample { x, answer }));
        }
        length *= 0.1;
    }
}

/// Remark 7(iv): goes on along the half-line from `p` through `x` while f falls almost as steeply
/// as the `first_slope` at `p`, and returns the lowest point found.
pub(crate) fn extrapolate(
    driver: &mut Driver<'_>,
    model: &mut Model,
    p: &Sample,
    mut x: Rc<Sample>,
    mut first_slope: f64,
) -> Result<Rc<Sample>, Stop> {
    for _ in 0..MAX_TRIALS {
        let step = difference(&x.x, &p.x);
        let slope = dot(x.subgradient(), &step);
        if slope >= (WOLFE * first_slope).min(0.0) {
            break;
        }
        // The zero of the secant of the slopes, which is at least ten steps away, is cautiously
        // approached by a factor of 4 at a time.
        let further = evaluate_along(driver, model, p, &step, 4.0)?;
        if further.value() >= x.value() {
            model.add(&further)?;
            break;
        }
        model.add(&x)?;
        (x, first_slope) = (further, 4.0 * first_slope);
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
