//! Steps that aim inside the feasible set. Cuts close in on a curved set from outside, so plain steps alone
//! might never give a feasible point, nor get a value from a function whose domain that is.

use nonsmooth_core::method::Monitor;

use crate::bundle::{Bundle, Detour};
use crate::constants::domain::{MOST_SHARE, OVERSHOOT, SHARE, STIFFENING};
use crate::constants::penalty::{ENDGAME, LAG, PROBE};
use crate::model::{Row, Seat, Source};
use crate::stopping::{Evidence, FutileSteps};

/// A cut is moved inwards by at least this many times the leeway that a step has against it.
const LEEWAYS: f64 = 4.0;

/// The first clearance, about the master's accuracy, the factor on it if that was too little, and the most.
const CLEARANCE: (f64, f64, f64) = (1e-11, 30.0, 1e-3);

/// The share of each variable by which the test of an empty set moves.
const DOUBTING: f64 = 0.1;

/// A margin is given up if it costs this many times what the multipliers said, as it does in a thin set.
const OVERRUN: f64 = 3.0;

/// The attempts at a margin, each this share of the one before.
const ATTEMPTS: (usize, f64) = (2, 0.01);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inward {
    /// The answers in a row that were feasibility cuts.
    pub(crate) refusals: usize,
    /// How far the last of those was from the domain, in the metric.
    pub(crate) distance: f64,
    /// The share of a step by which it keeps clear of the cuts in any case, once the oracle has refused a
    /// point for rounding.
    pub(crate) clearance: f64,
    /// Whether the trial point is a probe: one that looks for a feasible value, and not for a decrease.
    pub(crate) is_probe: bool,
    /// The probes since the best feasible value last kept up, and the steps to wait before the next.
    pub(crate) probes: usize,
    pub(crate) wait: usize,
    /// Whether the cuts have been found to leave no point, and a further call made to test them.
    pub(crate) has_doubted: bool,
    /// The stalls in a row that a test has overturned without finding a better feasible point.
    pub(crate) reprieves: FutileSteps,
}

impl Inward {
    /// Notes that the oracle has refused `x`, whose cuts are in the `bundle`.
    pub(super) fn note_refusal(&mut self, bundle: &Bundle, x: &[f64]) {
        let distance = |row: &Row| {
            let seat = row.seat.filter(|_| row.source == Source::Domain)?;
            Some(seat.factor * (row.product(x) - row.limit) / bundle.seat_length(seat))
        };
        self.distance = bundle.model.pool().rows().iter().filter_map(distance).fold(0.0, f64::max);
        self.refusals = self.refusals.saturating_add(1);
        let clearance = (CLEARANCE.1 * self.clearance).clamp(CLEARANCE.0, CLEARANCE.2);
        if self.distance <= clearance * bundle.step_length() {
            self.clearance = clearance;
        }
    }

    /// Whether the best feasible value is so far above the center's that it keeps the run from converging.
    pub(super) fn lags(bundle: &Bundle, evidence: Evidence) -> bool {
        let lag = evidence.best_value - bundle.center_value();
        bundle.model.has_penalties() && lag > ENDGAME.1 * evidence.attainable_gap
    }

    /// Writes a probe to `x` if one is due: from a displaced center, near the end of the run, and whenever the center has gained
    /// some more digits on the best feasible value.
    pub(super) fn probe(&mut self, bundle: &mut Bundle, evidence: Evidence, x: &mut [f64]) -> bool {
        if bundle.model.is_displaced() {
            let (depth, mut detour) = (self.depth(bundle), bundle.detour());
            if self.refusals > 0 && tighten(&mut detour, f64::INFINITY, depth) {
                detour.write_trial_point(x);
            }
            return true;
        }
        let (decrease, gap) = (bundle.predicted_decrease(), evidence.attainable_gap);
        let lag = (evidence.best_value - bundle.center_value()).min(evidence.scale);
        let is_due = decrease <= ENDGAME.0 * gap || lag > LAG * decrease;
        if !(Self::lags(bundle, evidence) && is_due) {
            self.probes = 0;
            return false;
        }
        if self.wait > 0 {
            self.wait -= 1;
            return false;
        }
        (self.wait, self.probes) = ((1 << self.probes.min(10)) / 4, self.probes.saturating_add(1));
        let cost = (PROBE * decrease).max(ENDGAME.1 * gap);
        let (mut detour, last) = (bundle.detour(), x.to_vec());
        if tighten(&mut detour, cost, f64::INFINITY) {
            detour.write_trial_point(x);
        }
        *x != *last
    }

    /// Writes to `x` a point at which to test the cuts of nonlinear constraints that leave none, unless that
    /// has been done. One answer at the flat top of a concave function would be enough for such a verdict.
    pub(super) fn doubt(&mut self, bundle: &Bundle, monitor: &Monitor, x: &mut [f64]) -> bool {
        if !bundle.model.has_penalties() || std::mem::replace(&mut self.has_doubted, true) {
            return false;
        }
        monitor.nudge(bundle.center(), (DOUBTING, 1), x);
        self.is_probe = true;
        true
    }

    /// How far inside the cuts the refusals so far call for a step to be.
    fn depth(&self, bundle: &Bundle) -> f64 {
        (OVERSHOOT * self.refusals as f64 * self.distance)
            .max(self.clearance * bundle.step_length())
    }

    /// Solves for a step that keeps clear of the cuts, if refusals call for that. Returns whether it has.
    pub(super) fn steer(&mut self, detour: &mut Detour<'_>) -> bool {
        if self.refusals == 0 && self.clearance == 0.0 {
            return false;
        }
        let (decrease, boldness) = (detour.predicted_decrease(), self.refusals.max(1) as f64);
        let cost = (SHARE * boldness).min(MOST_SHARE) * decrease;
        let has_room =
            tighten(detour, cost, self.depth(detour)) && detour.predicted_decrease() > 0.0;
        self.clearance = if has_room { self.clearance } else { 0.0 };
        has_room
    }
}

/// The factor on μ after the oracle has refused the last step. Serious steps along the edge of the domain gain
/// all that they predict, and would alone take μ down until it no longer stands for the edge's curvature.
pub(super) fn stiffening(bundle: &Bundle) -> f64 {
    let share = 1.0 - bundle.aggregate_error() / bundle.predicted_decrease();
    let shortfall = (1.0 - share / STIFFENING.1).clamp(0.0, 1.0);
    if shortfall.is_nan() { 1.0 } else { STIFFENING.0.powf(shortfall) }
}

/// Solves with the cuts moved inwards, by a distance that takes about `cost` from the predicted decrease
/// and is at `most` so long. Returns false, with the detour at its start, if there is no room for that.
fn tighten(detour: &mut Detour<'_>, cost: f64, most: f64) -> bool {
    let (decrease, weights) = (detour.predicted_decrease(), &detour.solution().weights);
    let seats =
        detour.model.pool().rows().iter().filter(|row| row.is_cut()).filter_map(|row| row.seat);
    let mut lengths = vec![0.0; weights.multipliers.len()];
    seats.for_each(|seat| lengths[seat.slot] = detour.seat_length(seat));
    let price = nonsmooth_linalg::dot(&lengths, &weights.multipliers);
    let mut depth =
        (cost / price).min(most).min(cost / (f64::EPSILON.sqrt() * detour.longest_cut()));
    for _ in 0..if depth.is_finite() { ATTEMPTS.0 } else { 0 } {
        let margin = |row: &Row, seat: Seat| {
            (depth * lengths.get(seat.slot).unwrap_or(&0.0))
                .max(LEEWAYS * seat.factor * row.leeway())
        };
        // Opposite cuts of a set without interior can meet again by rounding, at a step that promises anything.
        if detour.tighten(margin)
            && (decrease - detour.predicted_decrease()).abs() <= OVERRUN * cost
        {
            return true;
        }
        detour.restart();
        depth *= ATTEMPTS.1;
    }
    false
}
