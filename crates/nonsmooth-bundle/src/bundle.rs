//! A model, a prox term and a master for the two, kept in step.

mod detour;
mod minimum_norm;
#[cfg(test)]
mod recovery_tests;
mod rows;
mod solve;
#[cfg(test)]
mod tests;
mod valley;

use nonsmooth_core::method::{Settings, Subgradient, require};
use nonsmooth_core::{Answer, Error};
use nonsmooth_linalg::RankTwo;

use crate::constants::OUT_OF_REACH;
use crate::master::{self, Change, Engine, Master, Problem, Shape};
use crate::model::{CutId, Eviction, Locality, Model, Pool, is_sparse};
use crate::prox::ProxTerm;
pub(crate) use detour::Detour;
pub use minimum_norm::MinimumNorm;
pub(crate) use rows::Impasse;

/// Cuts of a convex function, held as subgradients g_i and linearization errors e_i at a center x,
/// so that f(x + d) ≥ f(x) + g_i·d − e_i.
///
/// A full bundle makes room by dropping the cut that has been inactive longest, and failing that
/// by aggregating active ones. Points and answers must have the bundle's dimension.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub(crate) model: Model,
    pub(crate) prox: ProxTerm,
    pub(crate) master: Box<dyn Master>,
    pub(crate) engine: Engine,
    pub(crate) accuracy: f64,
    /// About how many operations its solves have taken, beyond a pass over the cuts each.
    pub(crate) work: f64,
    /// What the last solve has found out, if it failed.
    pub(crate) impasse: Option<Impasse>,
    /// A buffer for the updates of the metric.
    change: RankTwo,
}

impl Bundle {
    /// A bundle of at most `capacity` cuts, centered at `x`, with the one cut of `answer`. A sum is
    /// modelled as one function.
    ///
    /// # Errors
    ///
    /// If `x` and `answer` differ in dimension, the capacity is below 2, or the engine is not built.
    pub fn new(x: &[f64], answer: &Answer, engine: Engine, capacity: usize) -> Result<Self, Error> {
        engine.validate()?;
        require(capacity >= 2, "max_cuts", capacity, "be at least 2")?;
        require(!x.is_empty(), "x", "empty", "have at least one entry")?;
        let mut bundle = Self::around(Model::new(x, 1, capacity, false), engine);
        bundle.recenter(x, answer)?;
        Ok(bundle)
    }

    /// The first bundle of a run: the feasible set and warm start of `settings`, the `pool`, and the cuts of
    /// `answer` at the feasible point `x`, the first of which is returned too.
    pub(crate) fn for_run(
        x: &[f64],
        answer: &Answer,
        (settings, pool): (&Settings, Pool),
        engine: Engine,
        capacity: usize,
    ) -> Result<(Self, CutId), Error> {
        let terms = answer.terms().len();
        let mut model =
            Model::new(x, terms, capacity, terms > 1 || is_sparse(answer.subgradient(), 1));
        model.set_bounds(settings.bounds.as_ref());
        model.locality =
            settings.nonconvex.then(|| Locality::new(terms + answer.constraints().len()));
        let mut bundle = Self::around(model, engine);
        bundle.move_center(x, answer)?;
        bundle.model.set_pool(pool);
        bundle.model.add_linear(&settings.constraints);
        for (index, cut) in settings.warm_start.iter().enumerate() {
            bundle.model.admit(format_args!("warm_start[{index}]"), cut, answer)?;
            bundle.make_room(1);
            let id = bundle.model.import(cut, answer);
            bundle.follow(Change::Added(id.slot));
        }
        let first = bundle.add(x, answer)?;
        Ok((bundle, first))
    }

    /// The `model` with the Euclidean prox term and a master that knows its cuts.
    pub(crate) fn around(model: Model, engine: Engine) -> Self {
        let prox = ProxTerm::new(model.center().len());
        let mut bundle = Self::assemble(model, prox, engine);
        bundle.follow(Change::Everything);
        bundle
    }

    /// The parts with a master that knows nothing yet.
    pub(crate) fn assemble(model: Model, prox: ProxTerm, engine: Engine) -> Self {
        let master = master::choose(engine, Shape::of(&model));
        Self {
            model,
            prox,
            master,
            engine,
            accuracy: 0.0,
            work: 0.0,
            impasse: None,
            change: RankTwo::default(),
        }
    }

    /// The center x.
    pub fn center(&self) -> &[f64] {
        self.model.center()
    }

    /// The value at the center, with any declared error added.
    pub fn center_value(&self) -> f64 {
        self.model.center_value()
    }

    /// The cuts, oldest first.
    pub fn cuts(&self) -> impl Iterator<Item = CutId> {
        self.model.ids()
    }

    /// Whether the cut is still there, neither dropped nor aggregated.
    pub fn contains(&self, id: CutId) -> bool {
        self.model.contains(id)
    }

    /// The subgradient of a cut, if it is there and dense, as all are in a bundle made by
    /// [`new`](Self::new).
    pub fn subgradient(&self, id: CutId) -> Option<&[f64]> {
        match self.contains(id).then(|| self.model.cuts().slope(id.slot)) {
            Some(Subgradient::Dense(entries)) => Some(entries),
            _ => None,
        }
    }

    /// The linearization error of a cut at the center.
    pub fn linearization_error(&self, id: CutId) -> Option<f64> {
        self.contains(id).then(|| self.model.cuts().error(id.slot))
    }

    /// Whether an answer at a trial point is so far above the model that its cut would bring only
    /// rounding errors, as when an exponential is about to overflow. Step back from such a point.
    pub fn is_out_of_reach(&self, answer: &Answer) -> bool {
        self.is_far_above(self.model.penalized(answer))
    }

    /// Whether the cuts of `answer` are of use. Those of its constraints are at any finite height.
    pub(crate) fn has_use_for(&self, answer: &Answer) -> bool {
        self.model.penalized(answer).is_finite() && !self.is_far_above(answer.value())
    }

    fn is_far_above(&self, value: f64) -> bool {
        let scale = self.predicted_decrease().max(1.0 + self.center_value().abs());
        value - self.center_value() > OUT_OF_REACH * scale
    }

    /// Adds the cut that `answer` gives at `x`, and returns it; for a sum, that of its first term.
    ///
    /// # Errors
    ///
    /// If `x` or `answer` has another dimension, or is not finite.
    pub fn add(&mut self, x: &[f64], answer: &Answer) -> Result<CutId, Error> {
        let id = self.add_terms(x, answer)?;
        self.add_rows(x, answer);
        self.lower();
        Ok(id)
    }

    /// Adds the feasibility cuts of an `answer` at `x`, and the cuts of its terms that have a value.
    pub(crate) fn exclude(&mut self, x: &[f64], answer: &Answer) {
        let terms = Some(answer.terms()).filter(|terms| terms.len() == self.model.terms());
        let (reach, mut new) = (OUT_OF_REACH * (1.0 + self.center_value().abs()), Vec::new());
        for (term, own) in terms.unwrap_or_default().iter().enumerate() {
            let is_of_use = own.is_finite() && own.value() - self.center_value() <= reach;
            new.push(is_of_use.then(|| self.model.add(term, x, own, 0.0)));
        }
        for &slot in &self.model.absorb_repeats(&mut new) {
            self.follow(Change::Added(slot));
        }
        self.follow(Change::Errors);
        self.make_room(0);
        self.add_rows(x, answer);
        self.lower();
    }

    fn add_terms(&mut self, x: &[f64], answer: &Answer) -> Result<CutId, Error> {
        let terms = self.model.terms_of(x, answer)?;
        let distance = self.model.measure(x, answer);
        if let [only] = terms {
            self.make_room(1);
            let id = self.model.add(0, x, only, distance);
            self.follow(Change::Added(id.slot));
            return Ok(id);
        }
        let cut = |(term, answer)| Some(self.model.add(term, x, answer, distance));
        let mut new: Vec<_> = terms.iter().enumerate().map(cut).collect();
        for &slot in &self.model.absorb_repeats(&mut new) {
            self.follow(Change::Added(slot));
        }
        self.follow(Change::Errors);
        self.make_room(0);
        new[0].ok_or_else(|| Error::invalid_argument("answer", "empty", "have a term"))
    }

    /// Moves the center to `x`, where the oracle gave `answer`, without adding that cut.
    ///
    /// # Errors
    ///
    /// As [`add`](Self::add).
    pub fn move_center(&mut self, x: &[f64], answer: &Answer) -> Result<(), Error> {
        self.model.move_center(x, self.model.terms_of(x, answer)?, answer);
        self.follow(Change::Errors);
        Ok(())
    }

    /// Moves the center to `x` and adds the cut there: a serious step.
    ///
    /// # Errors
    ///
    /// As [`add`](Self::add).
    pub fn recenter(&mut self, x: &[f64], answer: &Answer) -> Result<CutId, Error> {
        self.move_center(x, answer)?;
        self.add(x, answer)
    }

    /// Drops the cuts that `keep` refuses, except those that were active in the last solve.
    pub fn retain(&mut self, keep: impl FnMut(CutId) -> bool) {
        self.model.retain(&self.master.solution().weights, keep);
    }

    /// Lowers the cuts that hold only near their points.
    pub(crate) fn lower(&mut self) {
        if self.model.lower() {
            self.follow(Change::Errors);
        }
    }

    /// Takes the cuts and the center of a `copy` that has learnt more, and keeps its own prox term and capacity.
    pub(crate) fn adopt_model(&mut self, copy: &Self) {
        let capacity = self.model.replace_capacity(0);
        self.model = copy.model.clone();
        self.model.replace_capacity(capacity);
        self.prox.release();
        self.replace_master();
        // The copy may have come to clip its steps, or ceased to.
        drop(self.set_metric(self.metric().clone()));
    }

    /// Drops those of them that are from beyond the distance `horizon`.
    pub(crate) fn forget(&mut self, horizon: f64) {
        self.model.forget(horizon);
        self.model.lower();
        self.replace_master();
    }

    /// Tells the master of a change to the model or the metric.
    pub(crate) fn follow(&mut self, change: Change<'_>) {
        self.master.follow(Problem::new(&self.model, self.prox.metric()), change);
    }

    fn make_room(&mut self, count: usize) {
        self.model.clear_room(count, &self.master.solution().weights);
        while let Some(eviction) = self.model.eviction(count, &self.master.solution().weights) {
            match eviction {
                Eviction::Drop(slot) => self.model.remove(slot),
                Eviction::Merge { kept, gone } => {
                    let share = self.model.merge(kept, gone, &self.master.solution().weights);
                    self.follow(Change::Merged { kept, gone, share });
                }
            }
        }
    }
}
