//! Projections on a growing set of feasibility cuts, each of which starts from the basis of the last.

use nonsmooth_core::{Answer, LinearConstraint};

use super::{DOUBTFUL_DISTANCE, Projector};
use crate::subproblem::master::Change;
use crate::subproblem::{Bundle, Tentative};

/// The bundle of the zero function, whose rows are the linear constraints and the cuts.
#[derive(Clone, Debug)]
pub(crate) struct Projections(pub(crate) Bundle);

impl Projections {
    pub(crate) fn new(
        projector: Projector<'_>,
        start: &[f64],
        constraints: &[LinearConstraint],
    ) -> Self {
        Self(projector.bundle(start, constraints))
    }

    /// Takes in the feasibility cuts of an `answer` at `x`, which is the point to be projected next.
    pub(crate) fn exclude(&mut self, x: &[f64], answer: &Answer) {
        let (bundle, mut zero) = (&mut self.0, Answer::new(x.len()));
        zero.set_value(0.0);
        bundle.model.move_center(x, std::slice::from_ref(&zero), &zero);
        let new = bundle.model.working_set().add_domain(x, answer);
        bundle.model.working_set().exclude_center();
        bundle.follow(Change::Errors);
        bundle.insert_rows(&new);
    }

    /// The projection, with the cuts moved inwards by the first of the `depths` that makes the step at most `longest` times as
    /// long, if any does. It is `None` if the master fails, or may have met a contradiction.
    pub(crate) fn project(
        &mut self,
        projector: Projector<'_>,
        constraints: &[LinearConstraint],
        (depths, longest): (&[f64], f64),
    ) -> Option<Vec<f64>> {
        let bundle = &mut self.0;
        bundle.watch(projector.interrupt);
        bundle.model.working_set().add_linear(constraints);
        bundle.solve_once(1.0, false).ok()?;
        bundle.model.note_solve(&bundle.master.solution().weights, false);
        // No row has entries much below 1.
        let farthest = bundle
            .model
            .constraints
            .rows()
            .iter()
            .fold(0.0, |most: f64, row| most.max(-row.room()));
        let (way, mut x) = (nonsmooth_linalg::norm(bundle.step()), bundle.center().to_vec());
        bundle.write_trial_point(&mut x);
        // The square of the way is convex in the depth, and the multipliers are half its slope.
        let cuts = bundle
            .model
            .constraints
            .active_rows(&bundle.solution().weights)
            .filter(|own| own.0.is_cut());
        let price: f64 = cuts.map(|(_, multiplier)| multiplier).sum();
        let may_do = |&&depth: &&f64| way * way + 2.0 * price * depth <= (longest * way).powi(2);
        let mut tentative = Tentative::new(bundle);
        for depth in depths.iter().filter(may_do) {
            if tentative.tighten(|_, copy| copy.factor * depth)
                && nonsmooth_linalg::norm(tentative.step()) <= longest * way
            {
                tentative.write_trial_point(&mut x);
                break;
            }
            tentative.restart();
        }
        (way <= DOUBTFUL_DISTANCE * farthest).then(|| projector.onto(&x, constraints).ok())?
    }
}
