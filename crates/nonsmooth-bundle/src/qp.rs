//! The bundle QP, and the two engines that solve it.
//!
//! With the cuts (g_i, e_i), a metric M and a step size t = 1/μ, the QP is
//!
//! ```text
//! minimize over d    Σ_terms max_i (g_i·d − e_i) + d·Md / 2t
//! ```
//!
//! within the bounds and linear constraints. Both engines work on its dual, equation (8) of
//! Mifflin and Sagastizábal (2005): multipliers α on one simplex for each term, which give the
//! aggregate s = Σ α_i g_i and the step d = −tM⁻¹s, clipped to the bounds.

mod active_set;
mod basis;
mod bounds;
mod cuts;
mod gram;
mod newton;
#[cfg(feature = "osqp")]
mod osqp;
mod pricing;
mod state;
#[cfg(test)]
mod tests;

use nonsmooth_core::method::{Bounds, Subgradient};
use nonsmooth_linalg::{Metric, dot};

pub(crate) use cuts::{Cuts, Role};
use gram::Gram;
pub(crate) use state::State;
use state::Work;

/// Which solver takes the quadratic subproblems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Engine {
    /// A warm-started active-set method with an updated factorization. It is much the faster.
    #[default]
    ActiveSet,
    /// OSQP, with its answer refined to full accuracy. It needs the cargo feature `osqp`.
    Osqp,
}

/// What both engines do.
trait QpEngine {
    /// Finds multipliers at which no cut rises above the model by more than `accuracy` times the
    /// predicted decrease, or by more than rounding explains.
    fn solve(&self, qp: &mut Qp, accuracy: f64) -> Result<(), Failure>;
}

/// Why a solve gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// A number overflowed.
    NotFinite,
    /// The pivots did not end.
    Cycling,
}

/// The data of the QP, and the solution from which the next solve starts.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Qp {
    pub(crate) cuts: Cuts,
    metric: Metric,
    /// The bounds on the step. With them the metric is diagonal.
    room: Option<Bounds>,
    /// Kept for one term without bounds, where it makes pivots independent of the dimension.
    gram: Option<Gram>,
    engine: Engine,
    pub(crate) state: State,
    #[cfg_attr(feature = "serde", serde(skip))]
    work: Work,
}

/// Where inner products of cuts come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    /// The Gram matrix: quick, but blind to anything below the square root of the precision.
    Gram,
    /// The vectors themselves.
    Vectors,
}

impl Qp {
    /// An empty QP. `plain` promises one term and neither bounds nor constraints.
    pub(crate) fn new(dimension: usize, terms: usize, plain: bool, engine: Engine) -> Self {
        Self {
            cuts: Cuts::new(dimension),
            metric: Metric::identity(dimension),
            room: None,
            gram: plain.then(Gram::default),
            engine,
            state: State {
                step_size: 1.0,
                references: vec![None; terms],
                aggregate: vec![0.0; dimension],
                step: vec![0.0; dimension],
                ..State::default()
            },
            work: Work::default(),
        }
    }

    pub(crate) fn metric(&self) -> &Metric {
        &self.metric
    }

    pub(crate) fn engine(&self) -> Engine {
        self.engine
    }

    pub(crate) fn is_active(&self, slot: usize) -> bool {
        self.state.in_basis[slot]
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.room.is_some()
    }

    /// How far a cut lies below the model at the last solution.
    pub(crate) fn slack(&self, slot: usize) -> f64 {
        if self.is_active(slot) { 0.0 } else { self.level(slot) - self.state.values[slot] }
    }

    /// Adds a cut with a zero multiplier, and returns its slot.
    pub(crate) fn insert(&mut self, slope: Subgradient<'_>, role: Role, error: f64) -> usize {
        if self.cuts.slots() >= self.work.room {
            self.reserve(32.max(2 * self.cuts.slots()));
        }
        let slot = self.cuts.insert(slope, role, error);
        self.state.cover(self.cuts.slots());
        self.measure(slot);
        slot
    }

    /// Removes a cut that is not active.
    pub(crate) fn remove(&mut self, slot: usize) {
        self.cuts.remove(slot);
    }

    /// Replaces two active cuts of one term by their combination, in the slot `kept`. The solution
    /// stays one. Returns the share of `gone` in the combination.
    pub(crate) fn merge(&mut self, kept: usize, gone: usize) -> f64 {
        let total = self.state.multipliers[kept] + self.state.multipliers[gone];
        let share = if total > 0.0 { self.state.multipliers[gone] / total } else { 0.0 };
        self.evict(gone);
        self.evict(kept);
        self.cuts.blend(kept, gone, share);
        self.cuts.remove(gone);
        match &mut self.gram {
            Some(gram) => gram.blend(&mut self.cuts, kept, gone, share),
            None => self.measure(kept),
        }
        self.state.multipliers[kept] = total;
        self.enter(kept, self.quickest_source(), 0.0);
        self.state.settled = false;
        share
    }

    /// The cuts, for a change to their errors.
    pub(crate) fn errors_mut(&mut self) -> &mut Cuts {
        self.state.settled = false;
        &mut self.cuts
    }

    /// Replaces the metric, at the price of a new factorization.
    pub(crate) fn set_metric(&mut self, metric: Metric) {
        self.metric = metric;
        self.remeasure();
        self.refactor(self.quickest_source());
    }

    /// Applies a BFGS update to the metric, and its change of rank two to the factor and the Gram
    /// matrix. `image` is Ms.
    pub(crate) fn update_metric(&mut self, s: &[f64], y: &[f64], image: &[f64]) -> bool {
        if self.room.is_some() || !self.metric.bfgs(s, y, image, &mut self.work.change) {
            return false;
        }
        let change = std::mem::take(&mut self.work.change);
        self.shift_products(&change);
        self.work.change = change;
        self.state.settled = false;
        if self.cuts.norms_have_decayed() {
            self.remeasure();
            self.work.spoilt = true;
        }
        if self.work.spoilt {
            self.refactor(self.quickest_source());
        }
        true
    }

    pub(crate) fn fold_metric(&mut self) {
        self.metric.fold();
    }

    /// Solves the QP for the given t.
    pub(crate) fn solve(&mut self, step_size: f64, accuracy: f64) -> Result<(), Failure> {
        match self.engine {
            #[cfg(feature = "osqp")]
            Engine::Osqp => self.solve_with(&osqp::Osqp, step_size, accuracy),
            _ => self.solve_from_basis(step_size, accuracy),
        }
    }

    /// Finds rough multipliers for the given t, and perhaps nothing else.
    pub(crate) fn solve_roughly(&mut self, step_size: f64, accuracy: f64) -> Result<(), Failure> {
        self.state.settled &= step_size == self.state.step_size;
        self.state.step_size = step_size;
        if self.sketch() { Ok(()) } else { self.solve_from_basis(step_size, accuracy) }
    }

    /// Solves it by pivots from the last solution, whichever engine found that.
    pub(crate) fn solve_from_basis(
        &mut self,
        step_size: f64,
        accuracy: f64,
    ) -> Result<(), Failure> {
        self.solve_with(&active_set::ActiveSet, step_size, accuracy)
    }

    fn solve_with(&mut self, engine: &impl QpEngine, t: f64, accuracy: f64) -> Result<(), Failure> {
        self.state.settled &= t == self.state.step_size;
        self.state.step_size = t;
        self.work.churn = 0.0;
        engine.solve(self, accuracy)
    }

    /// Goes back to an earlier solution for the same cuts.
    pub(crate) fn restore(&mut self, state: State) {
        self.state = state;
        self.state.cover(self.cuts.slots());
        self.work.spoilt = false;
    }

    /// Forgets the last solution and everything that was derived from the cuts.
    pub(crate) fn restart(&mut self) {
        self.clear_basis();
        self.remeasure();
    }

    /// Σ α_i e_i.
    pub(crate) fn aggregate_error(&self) -> f64 {
        self.state.basis().map(|slot| self.state.multipliers[slot] * self.cuts.error(slot)).sum()
    }

    /// The decrease that the aggregate cut predicts at the step.
    pub(crate) fn predicted_decrease(&self) -> f64 {
        self.aggregate_error() - dot(&self.state.aggregate, &self.state.step)
    }

    /// Whether the fields of a deserialized QP fit together.
    pub(crate) fn is_sound(&self, n: usize, terms: usize) -> bool {
        let (state, slots) = (&self.state, self.cuts.slots());
        let bounded = if self.room.is_some() { n } else { 0 };
        let sized = self.cuts.is_sound(n, terms)
            && self.metric.dimension() == n
            && self.metric.is_sound()
            && self.room.as_ref().is_none_or(|room| room.validate(n).is_ok())
            && self
                .gram
                .as_ref()
                .is_none_or(|gram| gram.holds(slots) && terms == 1 && bounded == 0)
            && [state.multipliers.len(), state.values.len(), state.in_basis.len()] == [slots; 3]
            && [state.aggregate.len(), state.step.len()] == [n; 2]
            && [state.free.len(), state.unclipped.len()] == [bounded; 2]
            && [state.factor.size(), state.residuals.len()] == [state.columns.len(); 2]
            && state.factor.is_sound()
            && state.references.len() == terms;
        sized && self.basis_is_sound()
    }

    fn quickest_source(&self) -> Source {
        if self.gram.is_some() { Source::Gram } else { Source::Vectors }
    }
}

fn reserve<T>(buffer: &mut Vec<T>, capacity: usize) {
    buffer.reserve(capacity.saturating_sub(buffer.len()));
}

/// Makes `buffer` hold `length` zeros.
fn zero(buffer: &mut Vec<f64>, length: usize) {
    buffer.clear();
    buffer.resize(length, 0.0);
}
