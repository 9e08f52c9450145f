//! The stopping rules: from a solved bundle and the evidence so far, a verdict.
//!
//! A new rule is a function here, called from [`judge`]. Rules end no run themselves: they show
//! [`Minorant`]s to whoever keeps the run's ledger, and hand that one's reply up as their verdict.
//! Before that ends the run, a [`Verification`] seeks a proof.

mod level_set;
mod lower_bound;
mod proof;
#[cfg(test)]
mod tests;
mod verification;

use std::ops::ControlFlow;

use crate::bundle::Bundle;
use crate::constants::locality::{DOUBT, HORIZON};
use crate::constants::{
    COSTLY_WAIT, MAX_FUTILE_STEPS, PROOF_ACCURACY, PROOF_FACTOR, PROOF_SOLVES, TELLING_ERROR,
};
use crate::model::Way;

pub(crate) use lower_bound::lower_bound;
pub(crate) use proof::Proof;
pub(crate) use verification::{Finding, Standing, Verification, allowance};

/// What the run knows beyond its bundle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evidence {
    pub(crate) calls: usize,
    /// At a feasible point, or +∞.
    pub(crate) best_value: f64,
    /// 1 + |f|
    pub(crate) scale: f64,
    /// That, or the fall of f if it is less.
    pub(crate) variation: f64,
    /// The least gap worth asking for.
    pub(crate) attainable_gap: f64,
    /// The least gap so far.
    pub(crate) proved_gap: f64,
    /// The least change in f that rounding lets a method see.
    pub(crate) resolution: f64,
    /// The least share of the attainable gap that is worth a call.
    pub(crate) least_aim: f64,
}

impl Evidence {
    /// The least decrease that a step should aim at. Below the oracle's resolution it would show
    /// nothing. Far below the tolerance, only the certificate is left to improve, and cuts that
    /// surround the center from further away do that without relying on the last digits of the values.
    pub(crate) fn least_decrease(&self) -> f64 {
        (2.0 * self.resolution).max(self.least_aim * self.attainable_gap)
    }

    /// The distance from beyond which no cut of a nonconvex function may have a part in a certificate of that `gap`.
    pub(crate) fn horizon(&self, gap: f64) -> f64 {
        HORIZON * (gap.max(self.attainable_gap) * self.variation).sqrt()
    }

    /// The calls from one costly search for a certificate to the next, which are more while the last
    /// has missed by far.
    fn wait(&self) -> usize {
        let most = self.calls / (COSTLY_WAIT * COSTLY_WAIT);
        let miss = (self.proved_gap / self.attainable_gap) as usize;
        COSTLY_WAIT << miss.min(most).max(1).ilog2()
    }
}

/// The inequality f(z) ≥ `value` + `slope`·(z − `center`) − `error`, for every feasible z.
pub(crate) struct Minorant<'a> {
    pub(crate) center: &'a [f64],
    pub(crate) value: f64,
    pub(crate) slope: &'a [f64],
    pub(crate) error: f64,
    /// If it holds only as far as f is convex: the way to the farthest of its cuts.
    pub(crate) way: Option<Way>,
}

/// What is to be done with a solve.
pub(crate) enum Verdict<E> {
    /// Call the oracle at the trial point.
    Evaluate,
    /// The step is too short to be worth a call.
    Lengthen,
    /// No step can teach anything more.
    Stalled,
    /// A minorant was good enough, and got this reply.
    Proved(E),
}

/// Counts the steps in a row whose effect was lost in the oracle's error. Each should be ten times
/// as long as the one before (Kiwiel, 2006), and a run ends when that has not helped.
#[derive(Clone, Copy, Debug, Default)]
pub struct FutileSteps(pub(crate) usize);

impl FutileSteps {
    /// Counts a step if it was futile, and otherwise starts again.
    pub fn note(&mut self, is_futile: bool) {
        self.0 = if is_futile { self.0.saturating_add(1) } else { 0 };
    }

    /// Whether there have been so many that the run should end.
    pub fn are_exhausted(self) -> bool {
        self.0 >= MAX_FUTILE_STEPS
    }
}

/// Applies every rule to the last solve of `bundle`. `is_new` says whether its trial point differs
/// from the last one and from the center, and `lags` whether a feasible point is wanted whatever its value.
pub(crate) fn judge<E>(
    bundle: &mut Bundle,
    evidence: Evidence,
    (futile_steps, is_new, lags): (FutileSteps, bool, bool),
    submit: impl FnMut(Minorant<'_>) -> ControlFlow<E>,
) -> Verdict<E> {
    if let ControlFlow::Break(reply) = prove(bundle, evidence, submit) {
        Verdict::Proved(reply)
    } else if futile_steps.are_exhausted() {
        Verdict::Stalled
    } else if is_new && (is_telling(bundle, evidence) || (lags && bundle.model.is_strained())) {
        Verdict::Evaluate
    } else {
        Verdict::Lengthen
    }
}

/// Submits the aggregate cut of the last solve, and better ones if there is hope of a certificate.
///
/// A small predicted decrease proves little, since μ may be large. When it is small enough to
/// matter, this solves with ever smaller μ, which trades error for a shorter subgradient and costs
/// no oracle call.
///
/// The bundle is left with the solution whose cut was submitted last, so that its multipliers are
/// those of the certificate: the one that was accepted, or else the one that it came with.
pub(crate) fn prove<E>(
    bundle: &mut Bundle,
    evidence: Evidence,
    mut submit: impl FnMut(Minorant<'_>) -> ControlFlow<E>,
) -> ControlFlow<E> {
    submit_aggregate(bundle, &mut submit)?;
    let slack = bundle.center_value() - evidence.best_value;
    let is_promising =
        |bundle: &Bundle| bundle.predicted_decrease() <= evidence.attainable_gap + slack;
    // The next cut of one function changes little, and a search among many costs as much as many steps.
    let is_due = !bundle.is_costly()
        || bundle.model.terms() > 1
        || evidence.calls.is_multiple_of(evidence.wait());
    if !(is_due && is_promising(bundle)) {
        return ControlFlow::Continue(());
    }
    let accuracy = bundle.accuracy.max(PROOF_ACCURACY);
    let mut detour = bundle.detour();
    for _ in 0..PROOF_SOLVES {
        if !detour.solve(PROOF_FACTOR, accuracy) {
            break;
        }
        if let accepted @ ControlFlow::Break(_) = submit_aggregate(&detour, &mut submit) {
            detour.adopt();
            return accepted;
        }
        if !is_promising(&detour) {
            break;
        }
    }
    drop(detour);
    submit_aggregate(bundle, &mut submit)
}

/// Whether the predicted decrease is large enough for the answer to show something.
fn is_telling(bundle: &Bundle, evidence: Evidence) -> bool {
    let (decrease, least) = (bundle.predicted_decrease(), evidence.least_decrease());
    decrease - bundle.aggregate_error() > least || decrease > TELLING_ERROR * least
}

fn submit_aggregate<E>(
    bundle: &Bundle,
    submit: &mut impl FnMut(Minorant<'_>) -> ControlFlow<E>,
) -> ControlFlow<E> {
    let (center, value) = (bundle.center(), bundle.center_value());
    let (slope, error) = (bundle.aggregate(), bundle.aggregate_error());
    let error = error + bundle.model.row_error(&bundle.solution().weights);
    let support = bundle.model.support(&bundle.solution().weights);
    let (way, doubt) = (support.map(|own| own.0), support.map_or(0.0, |own| DOUBT * own.1));
    // A step that mends only a share of the violation proves nothing.
    let error = error + doubt + (bundle.model.penalty() - bundle.model.mended_penalty());
    let confinement = bundle.model.confinement();
    if !confinement.clips() {
        return submit(Minorant { center, value, slope, error, way });
    }
    let mut slope = slope.to_vec();
    let error = error + confinement.add_normals(bundle.step(), &mut slope);
    submit(Minorant { center, value, slope: &slope, error, way })
}
