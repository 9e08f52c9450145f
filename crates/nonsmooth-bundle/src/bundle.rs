//! The cutting-plane model of a function around a center.

mod certify;
mod constraints;
mod cutting;
mod export;
mod minimum_norm;
#[cfg(test)]
mod recovery_tests;
mod selection;
mod solve;
mod steering;
mod supposition;

use nonsmooth_core::method::{Bounds, Subgradient, require};
use nonsmooth_core::{Answer, Error};

use crate::qp::{Engine, Qp};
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
    /// The number of solves when the cut was last active, or was added.
    idle_since: u64,
    /// Whether no solve has seen the cut yet.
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

    /// The subgradient of a cut, if it is there and dense, as all are in a bundle made by
    /// [`new`](Self::new).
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

    fn term(&self, slot: usize) -> Option<usize> {
        self.qp.cuts.term(slot)
    }
}
