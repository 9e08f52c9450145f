//! The cutting-plane model of a function around a center.

mod certify;
mod constraints;
mod export;
mod minimum_norm;
mod points;
#[cfg(test)]
mod recovery_tests;
mod selection;
mod supposition;

use nonsmooth_core::method::{Bounds, Stop, Subgradient, require};
use nonsmooth_core::{Answer, Error, Status};
use nonsmooth_linalg::Metric;

use crate::qp::{Engine, Qp, Role};
pub(crate) use constraints::project;
pub use minimum_norm::MinimumNorm;
pub use supposition::Supposition;

/// How a [`Bundle`] is kept and solved.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct BundleOptions {
    /// The QP engine.
    pub engine: Engine,
    /// The most cuts to keep, or `None` for a number chosen from the dimension and the memory budget.
    pub max_cuts: Option<usize>,
}

/// Names a cut for as long as it is in its bundle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CutId {
    slot: usize,
    serial: u64,
}

impl CutId {
    /// A small index that no other cut has at the same time, for tables kept beside the bundle.
    pub fn index(self) -> usize {
        self.slot
    }
}

/// Cuts of a convex function, held as subgradients g_i and linearization errors e_i at a center x,
/// so that f(x + d) ≥ f(x) + g_i·d − e_i.
///
/// A full bundle makes room by dropping the cut that has been inactive longest, and failing that
/// by aggregating active ones. Points and answers must have the bundle's dimension.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Bundle {
    qp: Qp,
    center: Vec<f64>,
    /// An upper estimate of each term at the center.
    levels: Vec<f64>,
    bounds: Option<Bounds>,
    /// By slot.
    records: Vec<Record>,
    /// The most rows of the QP, constraints included.
    capacity: usize,
    serial: u64,
    solves: u64,
    /// The largest breach of convexity not yet reported, and the size of the numbers behind it.
    violation: (f64, f64),
    accuracy: f64,
    /// Whether dense subgradients that are mostly zero are stored as sparse ones.
    thins: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    work: Work,
}

/// What is known of a cut beyond its slope and error.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Record {
    /// Zero once the cut is gone.
    serial: u64,
    /// The first solve that the cut has not been active in, or has not seen.
    idle_since: u64,
    is_new: bool,
    /// |f| + Σ|g_j·x_j| where the cut was made, which sets the oracle's rounding error.
    magnitude: f64,
    primal: Vec<f64>,
    /// Where the cut was made; empty unless the method has said so.
    point: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
struct Work {
    vector: Vec<f64>,
    slots: Vec<usize>,
    products: Vec<f64>,
}

/// Errors are rounded up by this share of the numbers that they are computed from, so that a cut
/// from far away cannot cut off the minimizer.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// A value far above the center's has the rounding error of a long sum of its own size, which can
/// exceed all that is left to gain. Its cut is lowered by this share of the height.
const FAR_ROUNDING: f64 = 200.0 * f64::EPSILON;

impl Bundle {
    /// A bundle of at most `capacity` cuts, centered at `x`, with the one cut of `answer`. A sum is
    /// modelled as one function.
    ///
    /// # Errors
    ///
    /// If `x` and `answer` differ in dimension, the capacity is below 2, or the engine is not built.
    pub fn new(x: &[f64], answer: &Answer, engine: Engine, capacity: usize) -> Result<Self, Error> {
        BundleOptions { engine, max_cuts: Some(capacity) }.validate()?;
        require(!x.is_empty(), "x", "empty", "have at least one entry")?;
        let mut bundle = Self::empty(x, Qp::new(x.len(), 1, true, engine), 1, capacity);
        bundle.recenter(x, answer)?;
        Ok(bundle)
    }

    fn empty(center: &[f64], qp: Qp, terms: usize, capacity: usize) -> Self {
        Self {
            qp,
            center: center.to_vec(),
            levels: vec![0.0; terms],
            bounds: None,
            records: Vec::new(),
            capacity,
            serial: 0,
            solves: 0,
            violation: (0.0, 0.0),
            accuracy: 0.0,
            thins: false,
            work: Work::default(),
        }
    }

    /// The center x.
    pub fn center(&self) -> &[f64] {
        &self.center
    }

    /// The value at the center, with any declared error added.
    pub fn center_value(&self) -> f64 {
        self.levels.iter().sum()
    }

    /// The cuts, oldest first.
    pub fn cuts(&self) -> impl Iterator<Item = CutId> {
        let slots = self.qp.cuts.live().iter().filter(|&&slot| self.term(slot).is_some());
        slots.map(|&slot| CutId { slot, serial: self.records[slot].serial })
    }

    /// Whether the cut is still there, neither dropped nor aggregated.
    pub fn contains(&self, id: CutId) -> bool {
        self.records.get(id.slot).is_some_and(|record| record.serial == id.serial)
    }

    /// The subgradient of a cut, if it is there and dense. Those of one function always are dense.
    pub fn subgradient(&self, id: CutId) -> Option<&[f64]> {
        match self.contains(id).then(|| self.qp.cuts.slope(id.slot)) {
            Some(Subgradient::Dense(entries)) => Some(entries),
            _ => None,
        }
    }

    /// The linearization error of a cut at the center.
    pub fn linearization_error(&self, id: CutId) -> Option<f64> {
        self.contains(id).then(|| self.qp.cuts.error(id.slot))
    }

    /// Whether an answer at a trial point is so far above the model that its cut would bring only
    /// rounding errors, as when an exponential is about to overflow. Step back from such a point.
    pub fn is_out_of_reach(&self, answer: &Answer) -> bool {
        let scale = self.predicted_decrease().max(1.0 + self.center_value().abs());
        answer.value() - self.center_value() > 1e12 * scale
    }

    /// Adds the cut that `answer` gives at `x`, and returns it; for a sum, that of its first term.
    ///
    /// # Errors
    ///
    /// If `x` or `answer` has another dimension, or is not finite.
    pub fn add(&mut self, x: &[f64], answer: &Answer) -> Result<CutId, Error> {
        let terms = self.terms_of(x, answer)?;
        self.make_room(terms.len());
        let (mut first, mut entries) = (None, Vec::new());
        for (term, answer) in terms.iter().enumerate() {
            let slope = self.thinned(answer.stored_subgradient(), &mut entries);
            let (mut rise, mut size, mut magnitude) = (0.0, 0.0, answer.value().abs());
            let mut visit = |entry: f64, x: f64, center: f64| {
                rise += entry * (x - center);
                size += (entry * (x - center)).abs();
                magnitude += (entry * x).abs();
            };
            match slope {
                Subgradient::Dense(g) => {
                    g.iter().zip(x).zip(&self.center).for_each(|((&g, &x), &c)| visit(g, x, c));
                }
                Subgradient::Sparse(g) => {
                    g.iter().for_each(|&(j, g)| visit(g, x[j], self.center[j]))
                }
            }
            let drop = self.levels[term] - answer.value();
            let height = (-drop - 1.0 - self.levels[term].abs()).max(0.0);
            let rounding = ROUNDING * (drop.abs() + size) + FAR_ROUNDING * height;
            let error = drop + rise + answer.cut_error() + rounding;
            let id = self.insert(slope, term, error, magnitude, answer.primal());
            first.get_or_insert(id);
        }
        first.ok_or_else(|| Error::invalid_argument("answer", "without terms", "have one"))
    }

    /// Moves the center to `x`, where the oracle gave `answer`, without adding that cut.
    ///
    /// # Errors
    ///
    /// As [`add`](Self::add).
    pub fn move_center(&mut self, x: &[f64], answer: &Answer) -> Result<(), Error> {
        let terms = self.terms_of(x, answer)?;
        let upper = |term: usize| terms[term].value() + terms[term].value_error();
        let mut work = std::mem::take(&mut self.work);
        work.vector.clear();
        work.vector.extend(x.iter().zip(&self.center).map(|(new, old)| new - old));
        self.qp.cuts.live().clone_into(&mut work.slots);
        self.qp.cuts.products(&work.slots, &work.vector, &mut work.products);
        for (&slot, rise) in work.slots.iter().zip(&work.products) {
            let old = self.qp.cuts.error(slot);
            let error = match self.qp.cuts.role(slot) {
                Role::Term(term) => {
                    let change = upper(term) - self.levels[term];
                    let error = old + (change - rise) + ROUNDING * (change.abs() + rise.abs());
                    self.repair(error, self.records[slot].magnitude + upper(term).abs())
                }
                Role::Inequality => (old - rise).max(0.0),
                Role::Equality => 0.0,
            };
            self.qp.errors_mut().set_error(slot, error);
        }
        self.work = work;
        self.levels.iter_mut().enumerate().for_each(|(term, level)| *level = upper(term));
        self.center.copy_from_slice(x);
        if let Some(bounds) = &self.bounds {
            self.qp.confine(bounds, x);
        }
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

    /// The metric M, at first the identity.
    pub fn metric(&self) -> &Metric {
        self.qp.metric()
    }

    /// Whether bounds or constraints confine the bundle to diagonal metrics.
    pub fn needs_diagonal_metric(&self) -> bool {
        self.bounds.is_some() || self.qp.cuts.live().iter().any(|&slot| self.term(slot).is_none())
    }

    /// Replaces the metric, which costs O(nm²) for m cuts.
    ///
    /// # Errors
    ///
    /// If it has another dimension, or is not diagonal where it has to be.
    pub fn set_metric(&mut self, metric: Metric) -> Result<(), Error> {
        let (order, n) = (metric.dimension(), self.center.len());
        require(
            order == n,
            "metric",
            format_args!("of order {order}"),
            format_args!("have order {n}"),
        )?;
        let usable = |j| metric.inverse_diagonal(j) > 0.0 && metric.inverse_diagonal(j).is_finite();
        let positive = !metric.is_diagonal() || (0..n).all(usable);
        require(positive, "metric", "a diagonal", "have positive and finite entries")?;
        let fits = metric.is_diagonal() || !self.needs_diagonal_metric();
        require(fits, "metric", "not diagonal", "be diagonal under bounds or constraints")?;
        self.qp.set_metric(metric);
        Ok(())
    }

    /// Applies the BFGS update that makes Ms = y, given the present Ms as `image`, in O(nm + m²)
    /// and without refactoring. Returns false, and does nothing, if the update does not apply.
    pub fn update_metric(&mut self, s: &[f64], y: &[f64], image: &[f64]) -> bool {
        [s.len(), y.len(), image.len()] == [self.center.len(); 3]
            && !self.needs_diagonal_metric()
            && self.qp.update_metric(s, y, image)
    }

    /// [Folds](Metric::fold) the metric's updates into dense matrices.
    pub fn fold_metric(&mut self) {
        self.qp.fold_metric();
    }

    /// Lets later solves stop once no cut rises above the model by more than this share of the
    /// predicted decrease. The default, zero, solves as exactly as rounding allows. The aggregate
    /// is a valid cut at any accuracy.
    pub fn set_accuracy(&mut self, share: f64) {
        self.accuracy = share;
    }

    /// Solves the χ-QP: minimizes the model plus (μ/2)·d·Md over the step d.
    ///
    /// If the engine fails, it is tried again from scratch, and then on a compressed bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if all three attempts fail, as they do unless μ is positive.
    pub fn solve(&mut self, prox_parameter: f64) -> Result<(), Stop> {
        let step_size = 1.0 / prox_parameter;
        for attempt in (0..3).take_while(|_| step_size > 0.0) {
            let outcome = self.qp.solve(step_size, self.accuracy);
            #[cfg(test)]
            let outcome = outcome.and_then(|()| recovery_tests::sabotage(self));
            let Err(failure) = outcome else {
                self.note_use();
                return Ok(());
            };
            tracing::warn!(?failure, attempt, "the QP engine failed");
            self.qp.restart();
            if attempt == 1 {
                self.compress();
            }
        }
        Err(Status::SubproblemFailure.into())
    }

    /// Finds the multipliers roughly and cheaply, to see what the latest cuts have changed, and with
    /// `aggregate` that too. Anything else needs a [`solve`](Self::solve). Returns false if it fails.
    pub fn preview(&mut self, prox_parameter: f64, aggregate: bool) -> bool {
        let step_size = 1.0 / prox_parameter;
        let solved = step_size > 0.0 && self.qp.solve_roughly(step_size, self.accuracy).is_ok();
        if !solved {
            self.qp.restart();
        } else if aggregate {
            self.qp.sum_aggregate();
        }
        solved
    }

    /// The number of cuts and constraints that were active in the last solve.
    pub fn active_count(&self) -> usize {
        self.qp.state.basis().count()
    }

    /// The step d of the last solve.
    pub fn step(&self) -> &[f64] {
        &self.qp.state.step
    }

    /// Writes the center plus the step to `x`: the model's proximal point.
    pub fn trial_point(&self, x: &mut Vec<f64>) {
        x.resize(self.center.len(), 0.0);
        self.write_trial_point(x);
    }

    pub(crate) fn write_trial_point(&self, x: &mut [f64]) {
        self.qp.trial_point(&self.center, self.bounds.as_ref(), x);
    }

    /// The aggregate subgradient Σ α_i g_i of the last solve. Without bounds it is −μMd.
    pub fn aggregate(&self) -> &[f64] {
        &self.qp.state.aggregate
    }

    /// The aggregate linearization error Σ α_i e_i.
    pub fn aggregate_error(&self) -> f64 {
        self.qp.aggregate_error()
    }

    /// How far the model at the trial point lies below the center's value.
    pub fn predicted_decrease(&self) -> f64 {
        self.qp.predicted_decrease()
    }

    /// The multiplier α_i of a cut in the last solve; zero if it is gone.
    pub fn multiplier(&self, id: CutId) -> f64 {
        if self.contains(id) { self.qp.state.multipliers[id.slot] } else { 0.0 }
    }

    /// How far a cut that took part in the last solve lies below the model at the trial point.
    pub fn slack(&self, id: CutId) -> Option<f64> {
        self.contains(id).then(|| self.qp.slack(id.slot))
    }

    pub(crate) fn is_sound(&self, n: usize, terms: usize) -> bool {
        let is_named = |&slot: &usize| self.records[slot].serial != 0;
        self.center.len() == n
            && self.levels.len() == terms
            && self.qp.is_sound(n, terms)
            && self.records.len() == self.qp.cuts.slots()
            && self.qp.cuts.live().iter().all(is_named)
            && (0..self.records.len()).filter(is_named).count() == self.qp.cuts.live().len()
            && self.bounds.as_ref().is_none_or(|bounds| bounds.validate(n).is_ok())
            && self.bounds.is_some() == self.qp.is_bounded()
    }

    /// The subgradient as it will be stored. `entries` receives it if that is in sparse form.
    fn thinned<'a>(
        &self,
        slope: Subgradient<'a>,
        entries: &'a mut Vec<(usize, f64)>,
    ) -> Subgradient<'a> {
        match slope {
            Subgradient::Dense(g) if self.thins && is_sparse(g) => {
                entries.clear();
                entries.extend(g.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
                Subgradient::Sparse(entries)
            }
            _ => slope,
        }
    }

    fn term(&self, slot: usize) -> Option<usize> {
        self.qp.cuts.term(slot)
    }

    /// The parts of `answer` that this bundle models.
    fn terms_of<'a>(&self, x: &[f64], answer: &'a Answer) -> Result<&'a [Answer], Error> {
        let n = self.center.len();
        for (name, length) in [("x", x.len()), ("answer", answer.subgradient().len())] {
            let value = format_args!("of dimension {length}");
            require(length == n, name, value, format_args!("have dimension {n}"))?;
        }
        require(answer.value().is_finite(), "answer", answer.value(), "be finite")?;
        for (name, vector) in [("x", x), ("answer", answer.subgradient())] {
            let finite = vector.iter().fold(true, |all, entry| all & entry.is_finite());
            require(finite, name, "not finite in some entry", "be finite")?;
        }
        Ok(if self.levels.len() == 1 { std::slice::from_ref(answer) } else { answer.terms() })
    }

    fn insert(
        &mut self,
        slope: Subgradient<'_>,
        term: usize,
        error: f64,
        magnitude: f64,
        primal: &[f64],
    ) -> CutId {
        let error = self.repair(error, magnitude + self.levels[term].abs());
        let slot = self.qp.insert(slope, Role::Term(term), error);
        let id = self.name(slot);
        self.records[slot].magnitude = magnitude;
        self.records[slot].point.clear();
        primal.clone_into(&mut self.records[slot].primal);
        id
    }

    /// Gives the row in `slot` a new identity.
    fn name(&mut self, slot: usize) -> CutId {
        self.serial = self.serial.wrapping_add(1);
        self.records.resize_with(self.qp.cuts.slots(), Record::default);
        let record = &mut self.records[slot];
        (record.serial, record.idle_since, record.is_new) = (self.serial, self.solves, true);
        CutId { slot, serial: self.serial }
    }

    /// A negative error contradicts convexity. It is noted, and the cut is lowered by twice as much,
    /// since the same noise may be in it elsewhere.
    fn repair(&mut self, error: f64, magnitude: f64) -> f64 {
        if -error > self.violation.0 {
            self.violation = (-error, magnitude);
        }
        error.abs()
    }
}

/// Whether so few entries are nonzero that sparse storage is much the faster.
fn is_sparse(g: &[f64]) -> bool {
    g.len() >= 64 && (1..=g.len() / 32).contains(&g.iter().filter(|&&entry| entry != 0.0).count())
}
