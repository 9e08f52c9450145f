//! Cuts of functions that need not be convex.
//!
//! Such a cut holds only near its point. So the master sees it lowered, by the size of its error if that is
//! negative, and by a curvature times the square of its distance (Kiwiel, 1985). The curvature is what the
//! answers have shown: by how much cuts have risen above values, over the square of the way between them.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Subgradient, Trail};
use nonsmooth_linalg::{difference, difference_dot, norm};

use super::cutting::absolute_product;
use super::{Model, Weights, product};
use crate::constants::locality::*;

/// A cut may rise above a value by this share of the numbers in them for rounding alone.
const NOISE: f64 = 200.0 * f64::EPSILON;

/// What distances are measured by.
#[derive(Clone, Copy)]
pub(crate) struct Ruler<'a> {
    pub(crate) trail: &'a Trail,
    /// How much f varies on the scale of the problem.
    pub(crate) variation: f64,
}

/// How far a point is from the center, or no less than that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Way {
    /// By how much f would typically change along it, which no linear change of variables affects.
    pub(crate) distance: f64,
    /// The Euclidean length.
    pub(crate) length: f64,
}

/// Where a cut comes from, and what is known of its piece.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin {
    /// The linearization error at the center, which may be negative.
    pub(crate) error: f64,
    pub(crate) way: Way,
    /// The most that it has risen above a value, over the square of the distance.
    pub(crate) bend: f64,
}

/// The same of the cuts of one term or constraint.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bends {
    /// That of any cut, fading with each answer.
    pub(crate) recent: f64,
    /// That of the cut from the point that is being added.
    pub(super) newest: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Locality {
    /// By term, and then by nonlinear constraint.
    pub(crate) bends: Vec<Bends>,
    /// Whether any answer has contradicted convexity.
    pub(crate) is_concave: bool,
    /// The least distance over which a cut has risen above a value as it would across a concave kink, or +∞.
    pub(crate) kink: f64,
    /// Whether the cuts are lowered as if it had, because a certificate from nearby is wanted or convex kinks may hide it.
    pub(crate) is_wary: bool,
    /// The share of the center's violation that a step sets out to mend.
    pub(crate) mending: f64,
    /// That of the last [`Ruler`].
    pub(super) variation: f64,
    /// The way to the point that is being added.
    pub(super) way: Way,
}

impl Way {
    pub(super) fn then(self, other: Self) -> Self {
        Self { distance: self.distance + other.distance, length: self.length + other.length }
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self { distance: self.distance.max(other.distance), length: self.length.max(other.length) }
    }
}

impl Origin {
    /// The error that the master sees, if the function's cuts have these `bends`, and none has less than the `floor`.
    pub(super) fn lowered(&self, bends: Bends, floor: f64) -> f64 {
        let curvature = (OWN_BEND * self.bend).max(OTHER_BENDS * bends.recent).max(floor);
        self.error.abs().max((curvature * self.way.distance).min(STEEPEST) * self.way.distance)
    }

    /// Takes in the origin of a cut that makes up the given `share` of their combination.
    pub(super) fn merge(&mut self, other: Self, share: f64) {
        self.error += share * (other.error - self.error);
        (self.way, self.bend) = (self.way.max(other.way), self.bend.max(other.bend));
    }
}

impl Locality {
    pub(crate) fn new(functions: usize) -> Self {
        let bends = vec![Bends::default(); functions];
        Self {
            bends,
            is_concave: false,
            kink: f64::INFINITY,
            is_wary: false,
            mending: 1.0,
            variation: 1.0,
            way: Way::default(),
        }
    }

    /// Notes that a cut of a `function` is `excess` above a value, at a `distance`, where its numbers have that
    /// `magnitude`. Returns the bend.
    pub(super) fn note(
        &mut self,
        function: usize,
        (excess, magnitude): (f64, f64),
        distance: f64,
    ) -> f64 {
        let bend = (excess - NOISE * magnitude) / distance / distance;
        if !(bend > 0.0 && bend.is_finite()) {
            return 0.0;
        }
        self.is_concave = true;
        if bend * distance > SHARP {
            self.kink = self.kink.min(distance);
        }
        self.bends[function].recent = self.bends[function].recent.max(bend);
        bend
    }

    /// The same for the cut from the point that is being added.
    pub(super) fn note_newest(&mut self, function: usize, excess: (f64, f64), distance: f64) {
        let bend = self.note(function, excess, distance);
        self.bends[function].newest = self.bends[function].newest.max(bend);
    }

    /// The origin of that cut, which has the given `error`.
    pub(super) fn origin(&self, function: usize, error: f64) -> Origin {
        Origin { error, way: self.way, bend: self.bends[function].newest }
    }
}

impl Model {
    /// What is kept if the functions need not be convex.
    pub(crate) fn locality(&self) -> Option<&Locality> {
        self.locality.as_ref()
    }

    /// Whether they have shown that they are not.
    pub(crate) fn is_concave(&self) -> bool {
        self.locality().is_some_and(|own| own.is_concave)
    }

    /// Takes over what a `copy` has since found out about that.
    pub(crate) fn share_evidence(&mut self, copy: &Self) {
        if let (Some(own), Some(copy)) = (&mut self.locality, copy.locality()) {
            (own.is_concave, own.kink) = (copy.is_concave, copy.kink);
        }
    }

    /// The linearization error of a cut, as it is and not as the master sees it.
    pub(crate) fn signed_error(&self, slot: usize) -> f64 {
        if self.locality.is_some() {
            self.records[slot].origin.error
        } else {
            self.cuts.error(slot)
        }
    }

    /// Sets whether cuts are lowered before any answer has contradicted convexity. They are still to be [lowered](Self::lower).
    pub(crate) fn set_wary(&mut self, is_wary: bool) {
        self.locality.iter_mut().for_each(|own| own.is_wary = is_wary);
    }

    /// The least curvature that f is taken to have.
    pub(crate) fn least_bend(&self) -> f64 {
        let wary = self.locality().filter(|own| own.is_concave || own.is_wary);
        let size = (self.center.len() as f64 / BEND_BY_SIZE.0).clamp(1.0, BEND_BY_SIZE.1);
        wary.map_or(0.0, |own| LEAST_BEND * size / own.variation)
    }

    /// Compares the `answer` at `x` with the cuts. It has to come before that is
    /// added. Returns by how much its cuts will be lowered, in the units of f.
    pub(crate) fn approach(&mut self, ruler: Ruler<'_>, x: &[f64], answer: &Answer) -> f64 {
        let Some(mut own) = self.locality.take() else { return 0.0 };
        let step = difference(x, &self.center);
        let distance = ruler.trail.distance(&step);
        (own.way, own.variation) = (Way { distance, length: norm(&step) }, ruler.variation);
        own.bends
            .iter_mut()
            .for_each(|own| *own = Bends { recent: FADING * own.recent, newest: 0.0 });
        let terms = if self.terms() == 1 { std::slice::from_ref(answer) } else { answer.terms() };
        let terms = if terms.len() == self.terms() { terms } else { &[] };
        self.compare_cuts(&mut own, (x, &step), terms);
        let error = |(term, given): (usize, &Answer)| {
            let g = given.stored_subgradient();
            let error = self.levels[term] - given.value() + given.cut_error() + product(g, &step);
            own.note_newest(term, (-error, given.value().abs() + absolute_product(g, x)), distance);
            (term, error, 1.0)
        };
        let mut new: Vec<_> =
            terms.iter().enumerate().filter(|pair| pair.1.is_finite()).map(error).collect();
        new.extend(self.compare_rows(&mut own, (x, &step), answer));
        self.locality = Some(own);
        let lowering = |(function, error, weight): (usize, f64, f64)| {
            let own = self.locality()?;
            Some(
                weight
                    * (own
                        .origin(function, error)
                        .lowered(own.bends[function], self.floor(function))
                        - error),
            )
        };
        new.into_iter().filter_map(lowering).sum()
    }

    /// The least curvature that a term or a constraint is taken to have.
    pub(super) fn floor(&self, function: usize) -> f64 {
        let floor = self.least_bend()
            / match function.checked_sub(self.terms()) {
                None => self.terms() as f64,
                Some(index) => self.penalties[index].weight * self.penalties.len() as f64,
            };
        if floor.is_finite() { floor } else { 0.0 }
    }

    /// Tests each cut against the value of its term at `x`, and the new cut against those of the latest points.
    fn compare_cuts(&mut self, own: &mut Locality, (x, step): (&[f64], &[f64]), terms: &[Answer]) {
        let mut rises = Vec::new();
        self.cuts.products(self.cuts.live(), step, &mut rises);
        let is_finite: Vec<_> = terms.iter().map(Answer::is_finite).collect();
        for (age, (&slot, rise)) in self.cuts.live().iter().zip(rises).rev().enumerate() {
            let Some(term) =
                self.cuts.term(slot).filter(|&term| is_finite.get(term) == Some(&true))
            else {
                continue;
            };
            let (record, given) = (&mut self.records[slot], &terms[term]);
            let room = given.value() + given.value_error() - self.levels[term]
                + record.origin.error
                - rise;
            let magnitude = record.magnitude + given.value().abs() + rise.abs();
            let distance = record.origin.way.distance + own.way.distance;
            record.origin.bend =
                record.origin.bend.max(own.note(term, (-room, magnitude), distance));
            if let Subgradient::Dense(g) = self.cuts.slope(slot)
                && age < COMPARED
                && !record.point.is_empty()
            {
                let both = difference_dot((given.subgradient(), g), (x, &record.point));
                let excess = room - both - given.cut_error() - given.value_error();
                own.note_newest(term, (excess, magnitude + both.abs()), distance);
            }
        }
    }

    /// Gives the new cut in `slot` its origin, and the `error` that it has there.
    pub(super) fn place(&mut self, slot: usize, term: usize, error: f64) {
        if let Some(own) = &self.locality {
            self.records[slot].origin = own.origin(term, error);
        }
    }

    /// Counts the way to the point that is being added, which has become the center.
    pub(super) fn advance_origins(&mut self) {
        let Some(way) = self.locality.as_mut().map(|own| std::mem::take(&mut own.way)) else {
            return;
        };
        let cuts = self.records.iter_mut().map(|record| &mut record.origin);
        let rows = self.pool.rows.iter_mut().map(|row| &mut row.origin);
        cuts.chain(rows).for_each(|origin| origin.way = origin.way.then(way));
    }

    /// Lowers each cut as far as is now called for. Returns whether the master has to follow the errors.
    pub(crate) fn lower(&mut self) -> bool {
        let Some(own) = &self.locality else { return false };
        let floor = self.floor(0);
        for position in 0..self.cuts.live().len() {
            let slot = self.cuts.live()[position];
            if let Some(term) = self.cuts.term(slot) {
                self.cuts
                    .set_error(slot, self.records[slot].origin.lowered(own.bends[term], floor));
            }
        }
        self.lower_rows();
        true
    }

    /// The way to the farthest point whose cut has a weight, and what the cuts have been lowered by for being
    /// concave. It is `None` if they hold everywhere.
    pub(crate) fn support(&self, weights: &Weights) -> Option<(Way, f64)> {
        let own = self.locality()?;
        let cuts = weights.active.iter().filter_map(|&slot| {
            Some((self.records[slot].origin, self.cuts.term(slot)?, weights.multipliers[slot]))
        });
        let rows = self.active_rows(weights).filter_map(|(row, multiplier)| {
            Some((row.origin, self.terms() + row.constraint()?, multiplier * row.unit.abs()))
        });
        let add = |(way, doubt): (Way, f64), (origin, function, weight): (Origin, usize, f64)| {
            let lowering = origin.lowered(own.bends[function], 0.0) - origin.error;
            (way.max(origin.way), doubt + weight * lowering)
        };
        Some(cuts.chain(rows).filter(|own| own.2 > 0.0).fold(Default::default(), add))
    }

    /// Drops the cuts from beyond the distance `horizon`, but for the nearest of each term. The master has to be replaced.
    pub(crate) fn forget(&mut self, horizon: f64) {
        let distance = |slot: usize| self.records[slot].origin.way.distance;
        let mut nearest = vec![f64::INFINITY; self.terms()];
        let cuts =
            || self.cuts.live().iter().filter_map(|&slot| Some((slot, self.cuts.term(slot)?)));
        cuts().for_each(|(slot, term)| nearest[term] = nearest[term].min(distance(slot)));
        let is_far = |&(slot, term): &(usize, usize)| distance(slot) > horizon.max(nearest[term]);
        let far: Vec<_> = cuts().filter(is_far).map(|pair| pair.0).collect();
        far.iter().for_each(|&slot| self.records[slot].serial = 0);
        self.cuts.remove_all(&far, |slot| self.records[slot].serial == 0);
        self.forget_rows(horizon);
        self.set_wary(true);
    }
}
