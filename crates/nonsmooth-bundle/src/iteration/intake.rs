//! The one way by which an answer comes to a model, in every phase that has one.
//!
//! The phase calls [`examine`], decides whether the center moves, and has the bundle [`take`](Bundle::take) the cuts.

use nonsmooth_core::Answer;
use nonsmooth_core::method::Supervisor;

use crate::model::LocalityScale;
use crate::subproblem::Bundle;

/// Tests a usable `answer` at `x` against convexity, and renews the penalties for it under that μ. Returns by how much its
/// cuts will be shifted down, in the units of f.
pub(super) fn examine(
    bundle: &mut Bundle,
    supervisor: &mut Supervisor,
    prox_parameter: f64,
    x: &[f64],
    answer: &Answer,
) -> f64 {
    supervisor.test_convexity(x, answer);
    bundle.weigh_surprises(answer, prox_parameter);
    bundle.model.widen_ranges(x, answer);
    if let Some(slope) = bundle.model.shape_slope(answer, bundle.metric()) {
        supervisor.observe_penalized(&slope);
    }
    bundle.model.compare(scale(supervisor), x, answer)
}

/// Takes the whole of an `answer` that has feasibility cuts in place of a value.
pub(super) fn exclude(bundle: &mut Bundle, supervisor: &Supervisor, x: &[f64], answer: &Answer) {
    bundle.model.compare(scale(supervisor), x, answer);
    bundle.exclude(x, answer);
}

fn scale(supervisor: &Supervisor) -> LocalityScale<'_> {
    LocalityScale { history: supervisor.history(), variation: supervisor.variation() }
}
