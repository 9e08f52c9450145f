//! Steps that aim inside the feasible set. Cuts close in on a curved set from outside, so plain steps alone
//! might never give a feasible point, nor get a value from a function whose domain that is.

use crate::heuristics::Heuristic;
use crate::model::{Row, Source, WorkingCopy};
use crate::subproblem::{Bundle, Tentative};
use crate::summary::RunSummary;

/// After k feasibility cuts in a row, a step keeps clear of the cuts by k times the last violation, unless that costs more
/// than k times this share of the predicted decrease, or `MOST_SHARE`.
const SHARE: f64 = 0.2;
const MOST_SHARE: f64 = 0.6;

/// A probe is due when the best feasible value is this many predicted decreases above the center's.
/// It gives up `PROBE` times that decrease, about twice what a step's violation costs.
const LAG: f64 = 1e4;
const PROBE: f64 = 2.0;

/// One is also due once the decrease is this share of the gap that is wanted. It gives up `LAST_PROBE` times that gap.
const ENDGAME: f64 = 0.15;
const LAST_PROBE: f64 = 0.3;

/// A cut is moved inwards by at least this many times the leeway that a step has against it.
const LEEWAYS: f64 = 4.0;

/// The first clearance is about the master's accuracy. It grows by `CLEARANCE_GROWTH` while it is too little.
const LEAST_CLEARANCE: f64 = 1e-11;
const CLEARANCE_GROWTH: f64 = 30.0;
const MOST_CLEARANCE: f64 = 1e-3;

/// A margin is given up if it costs this many times what the multipliers said, as it does in a thin set.
const OVERRUN: f64 = 3.0;

/// A second and last attempt has this share of it.
const SECOND_MARGIN: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Interior {
    /// The answers in a row that were feasibility cuts.
    pub(super) cuts: usize,
    /// How far the last of those was from the domain, in the metric.
    pub(super) distance: f64,
    /// The share of a step by which it keeps clear of the cuts in any case, once the oracle has cut a point off for rounding.
    pub(super) clearance: f64,
    /// The probes since the best feasible value last kept up, and the steps to wait before the next.
    pub(super) probes: usize,
    pub(super) wait: usize,
}

/// Whether the best feasible value is so far above the center's that it keeps the run from converging.
pub(super) fn lags(bundle: &Bundle, run: RunSummary) -> bool {
    bundle.model.constraints.has_nonlinear()
        && run.best_value - bundle.center_value() > LAST_PROBE * run.attainable_gap
}

impl Interior {
    /// Notes that the oracle has cut off `x`, by cuts that are in the `bundle`.
    pub(super) fn note_cut(&mut self, bundle: &Bundle, x: &[f64]) {
        let distance = |row: &Row| {
            let copy = row.copy.filter(|_| row.source == Source::Domain)?;
            Some(copy.factor * (row.product(x) - row.limit) / bundle.row_length(copy))
        };
        self.distance =
            bundle.model.constraints.rows().iter().filter_map(distance).fold(0.0, f64::max);
        self.cuts = self.cuts.saturating_add(1);
        let clearance = (CLEARANCE_GROWTH * self.clearance).clamp(LEAST_CLEARANCE, MOST_CLEARANCE);
        if self.distance <= clearance * bundle.step_length() {
            self.clearance = clearance;
        }
    }

    pub(super) fn note_value(&mut self) {
        self.cuts = 0;
    }

    /// Whether the last answer was a feasibility cut.
    pub(super) fn follows_cut(&self) -> bool {
        self.cuts > 0
    }

    /// Moves the point `x` of a step from an infeasible center inside the cuts, if the last answers call for that.
    pub(super) fn restore_inside(&self, bundle: &mut Bundle, x: &mut [f64]) {
        let (depth, mut tentative) = (self.depth(bundle), Tentative::new(bundle));
        if self.follows_cut()
            && tentative.model.uses(Heuristic::InteriorSteps)
            && tighten(&mut tentative, f64::INFINITY, depth)
        {
            tentative.write_trial_point(x);
        }
    }

    /// Writes to `x` a probe, which looks for a feasible value and not for a decrease, if one is due: near the end of the
    /// run, and whenever the center has gained some more digits on the best feasible value.
    pub(super) fn probe(&mut self, bundle: &mut Bundle, run: RunSummary, x: &mut [f64]) -> bool {
        let (decrease, gap) = (bundle.predicted_decrease(), run.attainable_gap);
        let lag = (run.best_value - bundle.center_value()).min(run.scale);
        let is_due = decrease <= ENDGAME * gap || lag > LAG * decrease;
        if !(lags(bundle, run) && is_due && bundle.model.uses(Heuristic::FeasibleProbes)) {
            self.probes = 0;
            return false;
        }
        if self.wait > 0 {
            self.wait -= 1;
            return false;
        }
        (self.wait, self.probes) = ((1 << self.probes.min(10)) / 4, self.probes.saturating_add(1));
        let cost = (PROBE * decrease).max(LAST_PROBE * gap);
        let (mut tentative, last) = (Tentative::new(bundle), x.to_vec());
        if tighten(&mut tentative, cost, f64::INFINITY) {
            tentative.write_trial_point(x);
        }
        *x != *last
    }

    /// How far inside the cuts the answers so far call for a step to be.
    fn depth(&self, bundle: &Bundle) -> f64 {
        (self.cuts as f64 * self.distance).max(self.clearance * bundle.step_length())
    }

    /// Solves for a step that keeps clear of the cuts, if feasibility cuts call for that. Returns whether it has.
    pub(super) fn step_inside(&mut self, tentative: &mut Tentative<'_>) -> bool {
        if (self.cuts == 0 && self.clearance == 0.0)
            || !tentative.model.uses(Heuristic::InteriorSteps)
        {
            return false;
        }
        let (decrease, boldness) = (tentative.predicted_decrease(), self.cuts.max(1) as f64);
        let cost = (SHARE * boldness).min(MOST_SHARE) * decrease;
        let has_room =
            tighten(tentative, cost, self.depth(tentative)) && tentative.predicted_decrease() > 0.0;
        self.clearance = if has_room { self.clearance } else { 0.0 };
        has_room
    }
}

/// Solves with the cuts moved inwards, by a distance that takes about `cost` from the predicted decrease
/// and is at `most` so long. Returns false, with the tentative solve at its start, if there is no room for that.
fn tighten(tentative: &mut Tentative<'_>, cost: f64, most: f64) -> bool {
    let (decrease, weights) = (tentative.predicted_decrease(), &tentative.solution().weights);
    let copies = tentative
        .model
        .constraints
        .rows()
        .iter()
        .filter(|row| row.is_cut())
        .filter_map(|row| row.copy);
    let mut lengths = vec![0.0; weights.multipliers.len()];
    copies.for_each(|copy| lengths[copy.slot] = tentative.row_length(copy));
    let price = nonsmooth_linalg::dot(&lengths, &weights.multipliers);
    let mut depth =
        (cost / price).min(most).min(cost / (f64::EPSILON.sqrt() * tentative.longest_cut()));
    for _ in 0..if depth.is_finite() { 2 } else { 0 } {
        let margin = |row: &Row, copy: WorkingCopy| {
            (depth * lengths.get(copy.slot).unwrap_or(&0.0))
                .max(LEEWAYS * copy.factor * row.leeway())
        };
        // Opposite cuts of a set without interior can meet again by rounding, at a step that promises anything.
        if tentative.tighten(margin)
            && (decrease - tentative.predicted_decrease()).abs() <= OVERRUN * cost
        {
            return true;
        }
        tentative.restart();
        depth *= SECOND_MARGIN;
    }
    false
}
