//! Making cuts from answers, and restating them when the center moves.

use nonsmooth_core::method::{Subgradient, require};
use nonsmooth_core::{Answer, Error};

use super::{Bundle, CutId, ROUNDING, Record};
use crate::qp::Role;

/// A value far above the center's has the rounding error of a long sum of its own size, which can
/// exceed all that is left to gain. Its cut is lowered by this share of the height.
const FAR_ROUNDING: f64 = 200.0 * f64::EPSILON;

impl Bundle {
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

    pub(super) fn insert(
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
    pub(super) fn name(&mut self, slot: usize) -> CutId {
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
pub(super) fn is_sparse(g: &[f64]) -> bool {
    g.len() >= 64 && (1..=g.len() / 32).contains(&g.iter().filter(|&&entry| entry != 0.0).count())
}
