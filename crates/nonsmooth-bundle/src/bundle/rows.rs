//! Solving within the bounds and rows, of which the master sees only those that steps run into.

use nonsmooth_core::method::FeasibilityCut;
use nonsmooth_core::{Answer, LinearConstraint, Multipliers};
use nonsmooth_linalg::{difference, dot};

use super::Bundle;
use crate::constants::penalty::RESTORATION;
use crate::constants::rows::{MISMATCH, NEWCOMERS, RELOCATION};
use crate::master::{self, Change, Failure, Problem, Purpose, Request, Shape};
use crate::model::{Row, Seat, dense};
use crate::projection::{Obstacle, project_on_cuts};

/// A step from a center that breaks a row has to meet it to this share of the numbers in it.
const ROW_ACCURACY: f64 = 1e-6;

/// Its multipliers show a contradiction among the rows if they cancel to less than this share.
const CANCELLATION: f64 = 1e-13;

/// A row that a step breaks: by how much, and which.
enum Newcomer {
    Pooled(usize),
    Bound(usize, f64),
}

/// What is known of the rows after a solve from a center that breaks them has failed.
#[derive(Clone, Debug)]
pub(crate) enum Impasse {
    /// They leave no point.
    Empty,
    /// This point meets them.
    Detached(Vec<f64>),
}

impl Bundle {
    /// Solves, and seats the rows that the step breaks until it breaks none. A preview seats none.
    pub(super) fn ask(&mut self, request: Request) -> Result<(), Failure> {
        loop {
            self.work +=
                self.master.solve(Problem::new(&self.model, self.prox.metric()), request)?.work;
            if matches!(request.purpose, Purpose::Preview { .. }) || !self.admit(request.purpose) {
                return Ok(());
            }
        }
    }

    /// Seats the rows that the last step breaks most. Returns false if that calls for no new solve.
    fn admit(&mut self, purpose: Purpose) -> bool {
        let (step, confinement) = (self.step(), self.model.confinement());
        let (bounds, rows) = (self.model.crossed_bounds(step), self.model.broken_rows(step));
        let is_crowded = confinement.bounds().is_some()
            && self.metric().is_diagonal()
            && self.model.bound_rows() + bounds.len() > confinement.most_rows();
        if is_crowded && purpose != Purpose::Variation {
            self.model.start_clipping();
            self.replace_master();
            return true;
        }
        // Any multipliers give a valid cut, so a variation can leave a crowd of bounds alone.
        let bounds = if is_crowded && bounds.len() > NEWCOMERS { Vec::new() } else { bounds };
        let bounds = bounds.into_iter().map(|(j, sign, excess)| (excess, Newcomer::Bound(j, sign)));
        let rows = rows.into_iter().map(|(index, excess)| (excess, Newcomer::Pooled(index)));
        let mut all: Vec<_> = rows.chain(bounds).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.truncate(NEWCOMERS + self.model.cuts().row_count());
        let index = |(_, newcomer)| match newcomer {
            Newcomer::Pooled(index) => Some(index),
            Newcomer::Bound(j, sign) => self.model.add_bound(j, sign),
        };
        let indices: Vec<_> = all.into_iter().filter_map(index).collect();
        self.seat(&indices);
        !indices.is_empty()
    }

    /// Seats the pool's rows at `indices`, as long as the cuts so that their violations compare.
    pub(crate) fn seat(&mut self, indices: &[usize]) {
        let length = if indices.is_empty() { 0.0 } else { self.row_length() };
        for &index in indices {
            let metric = self.prox.metric();
            let slot = self.model.seat(index, |row| length / metric.slope_length(row));
            self.follow(Change::Added(slot));
        }
    }

    /// The length in the metric of a seated row.
    pub(crate) fn seat_length(&self, Seat { slot, .. }: Seat) -> f64 {
        self.master.known_length(slot).unwrap_or_else(|| self.cut_length(slot))
    }

    fn row_length(&self) -> f64 {
        Some(self.longest_cut()).filter(|length| length.is_normal()).unwrap_or(1.0)
    }

    /// Makes the seated rows as long as the cuts again, if they have drifted far from that.
    pub(super) fn rescale_rows(&mut self) {
        if self.model.cuts().row_count() == 0 {
            return;
        }
        let (length, rows) = (self.row_length(), self.model.pool().rows().iter().enumerate());
        let factor = |(index, row): (_, &Row)| {
            Some((index, length / self.seat_length(row.seat?))).filter(|pair| pair.1.is_normal())
        };
        let factors: Vec<_> = rows.filter_map(factor).collect();
        if factors.iter().all(|&(_, factor)| factor.max(1.0 / factor) <= MISMATCH) {
            return;
        }
        for (index, factor) in factors {
            if let Some((slot, factor)) = self.model.rescale(index, factor) {
                self.follow(Change::Scaled { slot, factor });
            }
        }
        self.follow(Change::Metric);
    }

    pub(super) fn replace_master(&mut self) {
        self.master = master::choose(self.engine, Shape::of(&self.model));
        self.follow(Change::Everything);
    }

    /// Takes in what `answer` says of the feasible set at `x`.
    pub(super) fn add_rows(&mut self, x: &[f64], answer: &Answer) {
        if self.model.has_row_cuts() || answer.is_outside() {
            let wanted = self.model.add_rows(x, answer, &self.master.solution().weights);
            self.follow(Change::Errors);
            self.seat(&wanted);
        }
    }

    /// How much f can change over the distance by which the feasibility cuts of `answer` at `x` exclude
    /// the center, although that has a value.
    pub(crate) fn blur(&self, x: &[f64], answer: &Answer) -> f64 {
        let way = difference(self.center(), x);
        let distance = |cut: FeasibilityCut<'_>| {
            let slope = dense(cut.slope, x.len());
            (cut.violation + dot(&slope, &way)) / self.metric().slope_length(&slope)
        };
        let distances = answer.feasibility_cuts().into_iter().map(distance);
        distances.filter(|own| own.is_finite()).fold(0.0, f64::max) * self.longest_cut()
    }

    /// A subgradient of f plus its penalties at `answer`, to read the shape from, unless there are none.
    pub(crate) fn shape_slope(&self, answer: &Answer) -> Option<Vec<f64>> {
        self.model.has_penalties().then(|| self.model.shape_slope(answer, self.metric()))
    }

    /// The most by which μ may be multiplied after the last solve. A step that is mostly the way back to the
    /// constraints does not get shorter under a larger μ. Only its multipliers would grow, and the weights.
    pub(crate) fn most_stiffening(&self) -> f64 {
        if !self.model.has_penalties() {
            return f64::INFINITY;
        }
        let (pull, aggregate) =
            (self.longest_cut(), self.step_length() / self.solution().step_size);
        let share = RESTORATION * pull * (self.model.terms() as f64) / aggregate;
        if share.is_nan() { 1.0 } else { share.max(if pull > 0.0 { 0.5 } else { 1.0 }) }
    }

    /// Gives a weight to the constraints that a trial's `answer` breaks although they did not bind.
    pub(crate) fn weigh_surprises(&mut self, answer: &Answer) {
        let prox = (self.prox.parameter(), self.prox.metric());
        self.model.weigh_surprises(answer, &self.master.solution().weights, prox);
    }

    /// Takes in those of the `constraints` that are new. `meets` says whether a point meets them all.
    pub(crate) fn restrict(
        &mut self,
        constraints: &[LinearConstraint],
        meets: impl Fn(&[f64]) -> bool,
    ) {
        if self.model.add_linear(constraints) && !meets(self.center()) {
            self.model.displace();
            self.follow(Change::Errors);
            // The end of a run leaves a μ for tiny steps, or for none. The way to the rows sets a new scale.
            if self.find_step().is_ok() {
                let parameter = RELOCATION * self.longest_cut() / self.step_length();
                self.prox.set(if parameter.is_normal() {
                    parameter
                } else {
                    self.prox.parameter()
                });
            }
        }
    }

    /// Checks a solution for rows that may leave no step, where a master's answer can be all rounding.
    pub(super) fn verify(&self, is_lenient: bool) -> Result<(), Failure> {
        let weights = &self.solution().weights;
        let length = |slot| self.master.known_length(slot).unwrap_or_else(|| self.cut_length(slot));
        let (mut rows, mut rest) = (0.0, self.metric().slope_length(self.aggregate()));
        for &slot in &weights.active {
            let part = if self.model.cuts().term(slot).is_some() { &mut rest } else { &mut rows };
            *part += weights.multipliers[slot].abs() * length(slot);
        }
        let holds = CANCELLATION * rows <= rest
            && (is_lenient || self.model.meets_rows(self.step(), ROW_ACCURACY));
        if holds { Ok(()) } else { Err(Failure::Cycling) }
    }

    /// After a failure, finds out whether the rows leave a point. Those that contradict each other only
    /// by rounding are made to agree.
    pub(super) fn reconcile(&mut self) -> Result<(), Failure> {
        self.model.forgive_far_cuts();
        let (bounds, rows) = (self.model.confinement().bounds(), self.model.pool().rows());
        match project_on_cuts(self.center(), bounds, &[], rows) {
            Ok(point) => {
                self.model.loosen(&point);
                self.impasse = Some(Impasse::Detached(point));
            }
            Err(Obstacle::Empty) => {
                self.impasse = Some(Impasse::Empty);
                return Err(Failure::Empty);
            }
            Err(Obstacle::Unknown) => {}
        }
        Ok(())
    }

    /// The number of active cuts, those of the constraints included, but not the bounds and linear rows.
    pub(crate) fn active_cuts(&self) -> usize {
        let weights = &self.solution().weights;
        let rows = self.model.pool().rows().iter().filter(|row| !row.is_cut());
        let fixed = rows.filter(|row| row.seat.is_some_and(|seat| weights.is_active[seat.slot]));
        weights.active.len().saturating_sub(fixed.count())
    }

    /// The multipliers of the last solve.
    pub(crate) fn multipliers(&self) -> Multipliers {
        let mut found = self.model.multipliers(&self.model.combination(&self.solution().weights));
        if self.model.confinement().clips() {
            let mut rest = self.aggregate().to_vec();
            self.model.confinement().add_normals(self.step(), &mut rest);
            found.bounds = difference(&rest, self.aggregate());
        }
        found
    }
}
