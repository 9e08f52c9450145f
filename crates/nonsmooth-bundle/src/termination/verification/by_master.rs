//! Level steps from the master, for a model that is too large to be factored again.

use nonsmooth_linalg::dot;

use crate::stabilization::parameter_for;
use crate::subproblem::{Bundle, solve};
use crate::termination::level_set::{Projection, UNRESOLVED};
use crate::termination::proof::Proof;
use crate::termination::{SEARCH_FACTOR, SEARCH_SOLVES, proof_of_last_solve};

/// A small bundle takes up to this many solves, and multiplies μ by no less than `STRIDE` between two.
const SOLVES: usize = 20;
const STRIDE: f64 = 1e-4;

/// A μ at which a step from the center of `bundle` predicts the `gain`, or else the one from `before`.
pub(crate) fn parameter_for_gain(bundle: &mut Bundle, gain: f64, before: f64) -> f64 {
    match project(bundle, gain, gain, 0.0) {
        Projection::Step(..) => bundle.prox_parameter(),
        _ => parameter_for(bundle.longest_cut(), gain).unwrap_or(before),
    }
}

/// Solves for ever smaller μ until the model is about `depth` below the objective at the center, which is `aim` below the
/// best value. The step falls short of that if the master does, or would spend more than so much `work`.
pub(super) fn project(bundle: &mut Bundle, depth: f64, aim: f64, work: f64) -> Projection {
    let (wanted, most) = (depth + bundle.model.penalty(), bundle.work() + work);
    // At this μ the longest cut alone would reach the level. A costly bundle goes on from its last solve, in strides
    // that keep the warm start of use.
    let first = parameter_for(bundle.longest_cut(), aim).unwrap_or(1.0);
    let (mut parameter, (solves, stride)) = match bundle.is_costly() {
        true => {
            (first.min(1.0 / bundle.solution().step_size), (SEARCH_SOLVES, 1.0 / SEARCH_FACTOR))
        }
        false => (first, (SOLVES, STRIDE)),
    };
    let mut found = Projection::Lost;
    for _ in 0..solves {
        if solve(bundle, parameter).is_err() {
            break;
        }
        let (error, fall) = (bundle.aggregate_error(), -dot(bundle.aggregate(), bundle.step()));
        if let Some(proof) = proof_of_last_solve(bundle, depth) {
            return Projection::Empty(proof);
        }
        let combination = bundle.model.combination(&bundle.solution().weights);
        let rough = Proof::check(&bundle.model, bundle.metric(), combination, UNRESOLVED);
        if rough.is_some_and(|own| own.error < depth) {
            return Projection::Unresolved;
        }
        found = Projection::Step(bundle.step().to_vec(), bundle.step_length());
        // The fall grows as 1/μ until a further cut comes in.
        parameter *= match (error + fall) / wanted {
            share if share > 3.0 && fall > wanted => fall / wanted,
            share if share >= 0.9 || bundle.work() > most => break,
            // A master that has run out of patience would do no better on a longer step.
            _ if bundle.is_costly() && bundle.solution().gap() > error + fall => break,
            _ => (fall / (wanted - error)).clamp(stride, 0.5),
        };
    }
    if bundle.interrupt().has_fired() { Projection::Lost } else { found }
}
