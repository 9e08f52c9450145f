//! The bundle subroutine of section 3.1, which takes the V-step.

use std::rc::Rc;

use nonsmooth_bundle::parts::{
    Bundle, CutId, MinimumNorm, ProximalEstimate, approximate_proximal_point,
};
use nonsmooth_core::Status;
use nonsmooth_core::method::{Driver, Monitor, Stop};
use nonsmooth_linalg::dot;

use crate::accuracy::Accuracy;
use crate::model::{Model, Sample, Sources};
use crate::options::Vu;
use crate::policy::{Policy, Trial};
use crate::track::{TrackPoint, decompose};
use crate::v_step::{Ending, VStep};

/// The parameters of one run of the subroutine.
pub(crate) struct Subroutine<'a> {
    pub(crate) options: &'a Vu,
    pub(crate) policy: &'a dyn Policy,
    pub(crate) prox_parameter: f64,
    /// The σ of (14).
    pub(crate) sigma: f64,
    /// The k of the track point to be found.
    pub(crate) index: usize,
}

/// The γ-QP of a trial point.
struct Dual {
    shortest: MinimumNorm,
    saw_curvature: bool,
    /// Whether (14) holds.
    is_accurate: bool,
}

impl Subroutine<'_> {
    /// Alternates χ-QP, oracle and γ-QP at the model's center.
    pub(crate) fn run(&self, driver: &mut Driver<'_>, model: &mut Model) -> Result<VStep, Stop> {
        let Model { bundle, sources } = model;
        let by_descent = self.options.accuracy == Accuracy::Descent;
        let (mut calls, mut ending, mut dual) = (0, None, None);
        let accept = |driver: &mut Driver<'_>, bundle: &mut Bundle, estimate: &ProximalEstimate| {
            sources.insert(estimate.cut, &sample(estimate));
            calls += 1;
            if !self.options.keep_inactive_cuts {
                bundle.retain(|cut| cut == estimate.cut);
            }
            // Null steps can do without the γ-QP unless one of the paper's tests needs it.
            dual = (!by_descent || self.options.stopping_threshold.is_some())
                .then(|| self.solve_dual(&mut driver.monitor, bundle, sources, estimate))
                .transpose()?;
            let predicted = bundle.center_value() - estimate.model_value;
            let error = bundle.linearization_error(estimate.cut).unwrap_or(0.0);
            ending = if self.policy.is_far(Trial { index: self.index, calls, predicted, error }) {
                Some(Ending::Far)
            } else if by_descent {
                let is_serious = estimate.gap() <= (1.0 - self.options.descent) * predicted;
                is_serious.then_some(Ending::Descent)
            } else {
                dual.as_ref().is_some_and(|dual| dual.is_accurate).then_some(Ending::Accurate)
            };
            Ok(ending.is_some())
        };
        let estimate = approximate_proximal_point(driver, bundle, self.prox_parameter, accept)
            .inspect_err(|stop| {
                if matches!(stop, Stop::Ended(Status::Converged | Status::StoppingTest { .. }))
                    && let Some(dim_v) = self.policy.last_dim_v(bundle, sources)
                {
                    driver.monitor.set_dim_v(dim_v);
                }
            })?;
        let dual = match dual {
            Some(dual) => dual,
            None => self.solve_dual(&mut driver.monitor, bundle, sources, &estimate)?,
        };
        let (p, center_value) = (sample(&estimate), bundle.center_value());
        sources.insert(estimate.cut, &p);
        Ok(VStep {
            ending: match ending {
                Some(Ending::Descent) if dual.is_accurate => Ending::Accurate,
                other => other.unwrap_or(Ending::Futile),
            },
            prox_parameter: estimate.prox_parameter,
            predicted: center_value - estimate.model_value,
            actual: center_value - p.value(),
            saw_curvature: dual.saw_curvature,
            track: TrackPoint::new(p, model, dual.shortest),
        })
    }

    /// Solves the γ-QP, submits its ŝ as a certificate, and applies the test of Remark 7(i).
    fn solve_dual(
        &self,
        monitor: &mut Monitor,
        bundle: &Bundle,
        sources: &Sources,
        estimate: &ProximalEstimate,
    ) -> Result<Dual, Stop> {
        let is_active = |&cut: &CutId| cut == estimate.cut || bundle.multiplier(cut) > 0.0;
        let mut active: Vec<CutId> = bundle.cuts().filter(is_active).collect(); // (11)
        let count = active.len();
        self.policy.select_active(&mut active, sources, &estimate.point);
        let shortest = bundle.minimum_norm(&active)?; // (12)
        let MinimumNorm { subgradient: s, weights, .. } = &shortest;

        // Moved to p̂, the combined error of the cuts is at most the ε̂ of Lemma 5(ii).
        let error = |&(cut, weight): &(CutId, f64)| Some(weight * bundle.linearization_error(cut)?);
        let error = weights.iter().filter_map(error).sum();
        let mut outcome = monitor.certify(bundle.center(), bundle.center_value(), s, error);
        let square = dot(s, s);
        let scaled_gap = estimate.prox_parameter / self.sigma * estimate.gap();
        if self.options.stopping_threshold.is_some_and(|least| square.max(scaled_gap) <= least) {
            outcome = Err(monitor.passed_own_test());
        }
        if outcome.is_err() {
            monitor.set_dim_v(decompose(bundle, weights.iter().map(|(cut, _)| *cut)).dim_v());
        }
        outcome?;
        let (saw_curvature, is_accurate) = (active.len() < count, scaled_gap <= square); // (14)
        Ok(Dual { shortest, saw_curvature, is_accurate })
    }
}

fn sample(estimate: &ProximalEstimate) -> Rc<Sample> {
    Sample::new(estimate.point.clone(), &estimate.answer)
}
