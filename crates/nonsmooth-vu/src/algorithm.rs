//! Algorithm 6 of Mifflin and Sagastizábal (2005).

use std::convert::Infallible;
use std::rc::Rc;

use nonsmooth_bundle::parts::{FutileSteps, finish, finish_without_calls, first_prox_parameter};
use nonsmooth_core::Step;
use nonsmooth_core::method::{Driver, Stop};
use nonsmooth_linalg::{difference, dot, norm};

use crate::decomposition::Decomposition;
use crate::line_search::{evaluate_along, extrapolate, search_between};
use crate::model::{Model, Sample};
use crate::options::Vu;
use crate::pace::Pace;
use crate::policy::{Policy, UStep};
use crate::prox_parameter::MAX_CHANGE;
use crate::subroutine::Subroutine;
use crate::track::TrackPoint;
use crate::u_hessian::UHessian;
use crate::v_step::Ending;

/// Far enough from underflow that 1/μ and the step stay finite.
const LEAST_PROX_PARAMETER: f64 = 1e-200;

/// What is settled before the first oracle call.
pub(crate) struct Plan<'a> {
    pub(crate) options: &'a Vu,
    pub(crate) policy: &'a dyn Policy,
    /// The most cuts to keep.
    pub(crate) cuts: usize,
    /// U₀, unless it is all of ℝⁿ.
    pub(crate) first_spaces: Option<Decomposition>,
}

pub(crate) fn run(plan: Plan<'_>, driver: &mut Driver<'_>) -> Result<Infallible, Stop> {
    let (policy, mut state) = (plan.policy, State::start(plan, driver)?);
    let Err(stop) = iterate(&mut state);
    Err(match policy.may_verify() {
        true => finish(state.driver, state.model.bundle, stop),
        false => finish_without_calls(&mut state.driver.monitor, &state.model.bundle, stop),
    })
}

fn iterate(state: &mut State<'_, '_>) -> Result<Infallible, Stop> {
    state.test_start()?;
    loop {
        let model_at_p = (!state.options.keep_inactive_cuts).then(|| state.model.clone());
        let next = match state.u_step()? {
            None => state.v_step(&Rc::clone(&state.track.p))?,
            Some(x) if state.is_smooth_descent(&x) => state.skip_v_step(&x)?,
            Some(x) => {
                let candidate = state.v_step(&x)?;
                if state.is_descent(&candidate.p, &candidate.s) {
                    candidate
                } else {
                    let x = state.recover(candidate.p, model_at_p)?;
                    state.v_step(&x)?
                }
            }
        };
        state.advance(next)?;
    }
}

struct State<'a, 'b> {
    options: &'a Vu,
    policy: &'a dyn Policy,
    driver: &'a mut Driver<'b>,
    model: Model,
    u_hessian: UHessian<'a>,
    pace: Pace,
    /// (pₖ, sₖ, Uₖ).
    track: TrackPoint,
    /// |s₀|.
    first_slope: f64,
    /// k + 1.
    index: usize,
    /// μₖ₊₁.
    prox_parameter: f64,
    futile_steps: FutileSteps,
}

impl<'a, 'b> State<'a, 'b> {
    fn start(plan: Plan<'a>, driver: &'a mut Driver<'b>) -> Result<Self, Stop> {
        let Plan { options, policy, cuts, first_spaces } = plan;
        let (x, answer) = driver.evaluate_start()?;
        driver.monitor.set_dim_v(0);
        let first = options.prox_parameter.unwrap_or_else(|| first_prox_parameter(&x, &answer));
        let p = Sample::new(x, &answer);
        let mut track = TrackPoint::smooth(&p);
        track.spaces = first_spaces.unwrap_or(track.spaces);
        let mut model = Model::new(&p, options.bundle.engine, cuts)?;
        model.bundle.watch(driver.monitor.supervisor().interrupt());
        Ok(Self {
            options,
            policy,
            driver,
            model,
            u_hessian: UHessian::new(policy, p.x.len(), options.memory)?,
            pace: Pace::default(),
            track,
            first_slope: norm(p.subgradient()),
            index: 1,
            prox_parameter: first.max(options.min_prox_parameter),
            futile_steps: FutileSteps::default(),
        })
    }

    fn test_start(&mut self) -> Result<(), Stop> {
        let Sample { x, answer, .. } = &*self.track.p;
        self.driver.monitor.certify(x, answer.value(), answer.subgradient(), answer.cut_error())?;
        self.stopping_test(&self.track.p)
    }

    /// The paper's stopping test where s is the gradient at `p`. The subroutine tests its own ŝ.
    fn stopping_test(&self, p: &Sample) -> Result<(), Stop> {
        let square = dot(p.subgradient(), p.subgradient());
        match self.options.stopping_threshold {
            Some(least) if square <= least => Err(self.driver.monitor.passed_own_test()),
            _ => Ok(()),
        }
    }

    /// The next prox-center xᶜ, unless it is pₖ.
    fn u_step(&mut self) -> Result<Option<Rc<Sample>>, Stop> {
        let Self { options, driver, model, track, pace, .. } = self;
        let step = || self.u_hessian.step(track, self.index, self.prox_parameter);
        let Some(step) = pace.allows_step().then(step).flatten() else { return Ok(None) };
        let mut x = evaluate_along(driver, model, &track.p, &step, pace.multiple(norm(&step)))?;
        if options.extrapolate {
            x = extrapolate(driver, model, track, x)?;
        }
        if let UStep::Taken { is_short } = self.policy.judge_u_step(track, &x) {
            pace.note_success(is_short);
            return Ok(Some(x));
        }
        pace.note_failure(norm(&difference(&x.x, &track.p.x)));
        model.center_at(&track.p)?;
        model.add(&x)?;
        Ok(None)
    }

    /// Runs the bundle subroutine at the center `x`.
    fn v_step(&mut self, x: &Rc<Sample>) -> Result<TrackPoint, Stop> {
        let Self { options, policy, prox_parameter, index, .. } = *self;
        let sigma = options.accuracy.sigma(index, norm(&self.track.s) / self.first_slope);
        self.model.center_at(x)?;
        let step = Subroutine { options, policy, prox_parameter, sigma, index }
            .run(self.driver, &mut self.model)?;
        self.u_hessian.saw_curvature |= step.saw_curvature;

        // Only a longer step can rise above the oracle's errors (Kiwiel, 2006).
        let is_futile =
            step.ending == Ending::Futile && step.track.p.value() >= self.track.p.value();
        self.futile_steps.note(is_futile);
        if self.futile_steps.are_exhausted() {
            return Err(self.driver.monitor.stalled());
        }
        self.set_prox_parameter(if is_futile {
            step.prox_parameter / MAX_CHANGE
        } else {
            policy.prox_parameter_after_v_step(&step, self.driver.monitor.attainable_gap())
        });
        // A subroutine that was cut short may end above its center.
        Ok(if step.actual < 0.0 {
            TrackPoint { p: Rc::clone(x), ..step.track }
        } else {
            step.track
        })
    }

    /// The test (18).
    fn is_descent(&self, p: &Sample, s: &[f64]) -> bool {
        let required = self.options.descent / (2.0 * self.prox_parameter) * dot(s, s);
        p.value() - self.track.p.value() <= -required
    }

    /// The test of Remark 7(v), for as long as no kink is known.
    fn is_smooth_descent(&self, x: &Sample) -> bool {
        self.options.detect_smoothness
            && self.track.spaces.dim_v() == 0
            && self.is_descent(x, x.subgradient())
    }

    fn skip_v_step(&mut self, x: &Rc<Sample>) -> Result<TrackPoint, Stop> {
        self.stopping_test(x)?;
        self.model.center_at(x)?;
        Ok(TrackPoint::smooth(x))
    }

    /// The center for a second V-step after a failed `candidate`. Unless that is the better point,
    /// the model goes back to the cuts that were active at pₖ.
    fn recover(
        &mut self,
        candidate: Rc<Sample>,
        model_at_p: Option<Model>,
    ) -> Result<Rc<Sample>, Stop> {
        let p = Rc::clone(&self.track.p);
        let is_better = candidate.value() < p.value();
        if let Some(model) = model_at_p.filter(|_| !is_better) {
            self.model = model;
            self.model.center_at(&p)?;
            self.model.add(&candidate)?;
        }
        if self.options.line_search {
            search_between(self.driver, &mut self.model, p, candidate)
        } else {
            Ok(if is_better { candidate } else { p })
        }
    }

    /// Replaces k by k + 1 if `next` is an improvement, and otherwise only takes its s and U.
    fn advance(&mut self, mut next: TrackPoint) -> Result<(), Stop> {
        let mut step = Step::serious(next.p.answer.value());
        self.u_hessian.update(&self.track, &next);
        if next.p.value() < self.track.p.value() {
            let (mu, p) = (self.prox_parameter, &self.track.p);
            if let Some(mu) = self.policy.prox_parameter_after_move(mu, p, &next.p) {
                self.set_prox_parameter(mu);
            }
            self.driver.monitor.set_dim_v(next.spaces.dim_v());
            self.index += 1;
        } else {
            next.p = Rc::clone(&self.track.p);
            step = Step::null(next.p.answer.value());
            self.pace.note_null_iteration();
        }
        self.track = next;
        step.prox_parameter = Some(self.prox_parameter);
        tracing::debug!(dim_v = self.track.spaces.dim_v(), s = norm(&self.track.s), "track point");
        self.driver.report(&self.track.p.x, step)
    }

    fn set_prox_parameter(&mut self, mu: f64) {
        self.prox_parameter = mu.max(self.options.min_prox_parameter).max(LEAST_PROX_PARAMETER);
    }
}
