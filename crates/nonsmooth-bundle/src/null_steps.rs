//! The loop of null steps that every method shares: solve, evaluate, step back or learn.

use nonsmooth_core::Answer;

use crate::bundle::Bundle;
use crate::constants::{APPROACH, STEP_BACK, WILD_AIM};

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
pub(crate) enum Retreat {
    /// By a larger μ, so that every trial point is a proximal point of the model.
    Stiffen,
    /// Along the same step. The next step is whole again, as its rule has had its say on μ.
    Shorten,
    /// Along the same step, with the next steps growing back slowly. Under a fixed μ they would
    /// otherwise leave the domain in the same place for ever.
    Approach,
}

/// The state of the loop between two oracle calls.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NullSteps {
    retreat: Retreat,
    /// The share of the last solve's step that the trial point takes.
    pub(crate) share: f64,
    /// The share of the last step that the next one keeps, if the answer to it was unusable.
    kept: Option<f64>,
}

impl NullSteps {
    pub(crate) fn new(retreat: Retreat) -> Self {
        Self { retreat, share: 1.0, kept: None }
    }

    /// The whole loop, for a method that can `evaluate` at will. That returns whether the answer is
    /// finite. A method that is run step by step calls the two halves in turn.
    pub(crate) fn run<I: Inquiry>(
        mut self,
        bundle: &mut Bundle,
        inquiry: &mut I,
        mut evaluate: impl FnMut(&mut I, &[f64], &mut Answer) -> Result<bool, I::End>,
    ) -> I::End {
        let (mut x, mut answer) = (bundle.center().to_vec(), Answer::new(bundle.center().len()));
        let mut round = || {
            self.aim(bundle, inquiry, &mut x)?;
            let is_finite = evaluate(inquiry, &x, &mut answer)?;
            self.take(bundle, inquiry, &x, is_finite.then_some(&answer))
        };
        loop {
            if let Err(end) = round() {
                return end;
            }
        }
    }

    /// Overwrites the last trial point `x` with the next.
    pub(crate) fn aim<I: Inquiry>(
        &mut self,
        bundle: &mut Bundle,
        inquiry: &mut I,
        x: &mut [f64],
    ) -> Result<(), I::End> {
        if let Some(kept) = self.kept.take() {
            shorten(x, bundle.center(), kept);
            return inquiry.review(bundle, x, self.share);
        }
        loop {
            let solved_for = bundle.prox.parameter();
            bundle.find_step().map_err(|_| inquiry.failure())?;
            bundle.write_trial_point(x);
            if self.share < 1.0 {
                shorten(x, bundle.center(), self.share);
            }
            inquiry.review(bundle, x, self.share)?;
            // A review that has changed μ gets a new solve.
            if bundle.prox.parameter() == solved_for {
                return Ok(());
            }
        }
    }

    /// Shortens the step from `center` to `x` if it moves a variable by more than `reach`.
    pub(crate) fn keep_within(&mut self, reach: f64, center: &[f64], x: &mut [f64]) {
        let longest =
            x.iter().zip(center).fold(0.0, |most: f64, (x, from)| most.max((x - from).abs()));
        if longest > reach && longest.is_finite() {
            shorten(x, center, reach / longest);
            self.share *= reach / longest;
        }
    }

    /// Takes the answer at `x`, or `None` if it was not finite.
    pub(crate) fn take<I: Inquiry>(
        &mut self,
        bundle: &mut Bundle,
        inquiry: &mut I,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<(), I::End> {
        let share = self.share;
        let (aim, scale) = (share * bundle.predicted_decrease(), 1.0 + bundle.center_value().abs());
        let back = |usual: f64| usual.min(WILD_AIM * scale / aim.abs());
        match (answer.filter(|answer| !bundle.is_out_of_reach(answer)), self.retreat) {
            (Some(answer), retreat) => {
                self.share =
                    if retreat == Retreat::Approach { (APPROACH.1 * share).min(1.0) } else { 1.0 };
                return inquiry.learn(bundle, x, answer, share);
            }
            (None, Retreat::Stiffen) => bundle.prox.set(bundle.prox.parameter() / back(STEP_BACK)),
            (None, Retreat::Shorten) => self.kept = Some(back(STEP_BACK)),
            (None, Retreat::Approach) => self.kept = Some(back(APPROACH.0)),
        }
        self.share *= self.kept.unwrap_or(1.0);
        Ok(())
    }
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
    bundle.prox.set(prox_parameter);
    NullSteps::new(Retreat::Approach).run(bundle, inquiry, evaluate)
}

pub(crate) fn shorten(x: &mut [f64], center: &[f64], share: f64) {
    x.iter_mut().zip(center).for_each(|(x, center)| *x = center + share * (*x - center));
}
