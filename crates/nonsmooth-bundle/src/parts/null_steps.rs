//! Null steps under a μ that the method chooses: solve, evaluate, step back or learn.

use nonsmooth_core::Answer;

use crate::query::{retreat, shorten};
use crate::stabilization::STEP_BACK;
use crate::subproblem::{Bundle, solve};

/// Under a fixed μ, the factor on a step after an unusable answer.
const APPROACH: f64 = 0.5;

/// That after a usable one. Their product is below 1, so that alternating answers close in on the edge of the domain.
const REGROWTH: f64 = 1.5;

/// What a method brings to the loop of null steps. The loop goes on until one of these functions
/// returns an [`End`](Self::End), which stands for a result as well as for a failure.
pub trait Inquiry {
    /// What ends the loop.
    type End;

    /// The ending for a QP that could not be solved.
    fn failure(&self) -> Self::End;

    /// Sees the solved bundle and the trial point `x`, which it may move, before the oracle does.
    /// The point takes the `share` of the step, which is below 1 after an unusable answer.
    ///
    /// # Errors
    ///
    /// To end the loop.
    fn review(&mut self, bundle: &mut Bundle, x: &mut [f64], share: f64) -> Result<(), Self::End>;

    /// Takes a usable `answer` at that point, and [adds](Bundle::add) its cut.
    ///
    /// # Errors
    ///
    /// To end the loop.
    fn learn(
        &mut self,
        bundle: &mut Bundle,
        x: &[f64],
        answer: &Answer,
        share: f64,
    ) -> Result<(), Self::End>;
}

/// How a shorter step is found after an answer that is not finite, or out of reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Retreat {
    /// By a larger μ, so that every trial point is a proximal point of the model.
    Stiffen,
    /// Along the same step, with the next steps growing back slowly. Under a fixed μ they would
    /// otherwise leave the domain in the same place for ever.
    Approach,
}

/// Takes null steps at the bundle's center, for the prox term (μ/2)·d·Md, until the `inquiry` ends
/// them. `evaluate` calls the oracle, and returns whether the answer is finite. Where it is not,
/// cuts are taken on the way to the trial point.
pub fn take_null_steps<I: Inquiry>(
    bundle: &mut Bundle,
    prox_parameter: f64,
    inquiry: &mut I,
    evaluate: impl FnMut(&mut I, &[f64], &mut Answer) -> Result<bool, I::End>,
) -> I::End {
    let Err(end) = run(bundle, (prox_parameter, Retreat::Approach), inquiry, evaluate);
    end
}

/// The same with either way to retreat. An inquiry that solves for another μ leaves that to the next steps.
pub(super) fn run<I: Inquiry>(
    bundle: &mut Bundle,
    (mut prox_parameter, way): (f64, Retreat),
    inquiry: &mut I,
    mut evaluate: impl FnMut(&mut I, &[f64], &mut Answer) -> Result<bool, I::End>,
) -> Result<std::convert::Infallible, I::End> {
    let (mut x, mut answer) = (bundle.center().to_vec(), Answer::new(bundle.center().len()));
    let (mut share, mut step_back) = (1.0, None);
    loop {
        if let Some(factor) = step_back.take() {
            shorten(&mut x, bundle.center(), factor);
            inquiry.review(bundle, &mut x, share)?;
        } else {
            solve(bundle, prox_parameter).map_err(|_| inquiry.failure())?;
            bundle.write_trial_point(&mut x);
            if share < 1.0 {
                shorten(&mut x, bundle.center(), share);
            }
            inquiry.review(bundle, &mut x, share)?;
            if std::mem::replace(&mut prox_parameter, bundle.prox_parameter()) != prox_parameter {
                continue;
            }
        }
        let is_usable = evaluate(inquiry, &x, &mut answer)? && !bundle.is_out_of_reach(&answer);
        let back =
            |usual| retreat(usual, share * bundle.predicted_decrease(), bundle.center_value());
        match way {
            _ if is_usable => {
                inquiry.learn(bundle, &x, &answer, share)?;
                (share, prox_parameter) = ((REGROWTH * share).min(1.0), bundle.prox_parameter());
            }
            Retreat::Stiffen => prox_parameter /= back(STEP_BACK),
            Retreat::Approach => share *= *step_back.insert(back(APPROACH)),
        }
    }
}
