//! Rough starts: a point outside the domain, a subgradient that is not a number, and slopes whose squares would overflow.

use super::Supervisor;
use super::feasibility::entries;
use crate::answer_history::Sample;
use crate::feasible_set::Bounds;
use crate::stop::Stop;
use crate::{Answer, Cut, LinearConstraint, Status};

/// The points near the start that are tried if it has a value but no subgradient. Each is ten times
/// as far away as the one before.
pub(super) const NEARBY_STARTS: usize = 4;

/// The first is this share of each variable away, about where a difference quotient would look.
const NEARBY: f64 = 1e-7;

/// Methods square slopes, and multiply the squares by their steps. So they see f divided by a power
/// of two that brings its slopes down to this.
const STEEPEST: f64 = 1e100;

/// Of the cuts from before the first value, the latest are kept: so many for each term, and so many numbers in all.
const EARLY_CUTS: usize = 8;
const EARLY_NUMBERS: usize = 4_000_000;

impl Supervisor {
    /// Overwrites `x` with the next point near the start, within the bounds.
    pub(crate) fn move_off_start(&self, x: &mut [f64]) {
        let share = NEARBY * 10_f64.powi(self.limits.evaluations().min(NEARBY_STARTS) as i32 - 1);
        self.nudge(self.start(), (share, self.limits.evaluations()), x);
    }

    /// Whether `x` is on a bound or on an inequality that leaves it room to move off.
    pub fn is_on_edge(&self, x: &[f64]) -> bool {
        let on_bounds =
            |b: &Bounds| (0..x.len()).any(|j| (x[j] == b.lower[j]) != (x[j] == b.upper[j]));
        let on_row = |row: &LinearConstraint| {
            let on = |limit: f64| {
                LinearConstraint { lower: limit, upper: limit, ..row.clone() }.admits(x)
            };
            row.lower < row.upper && (on(row.lower) || on(row.upper))
        };
        self.settings.bounds.as_ref().is_some_and(on_bounds)
            || self.settings.constraints.iter().any(on_row)
    }

    /// Overwrites `x` with a point within the bounds, about a `share` of each variable away `from` another.
    /// Each `number` gives a different one.
    pub fn nudge(&self, from: &[f64], (share, number): (f64, usize), x: &mut [f64]) {
        for (j, (x, &from)) in x.iter_mut().zip(from).enumerate() {
            // Multiples of the golden ratio follow no pattern that a kink or a constraint could have.
            let turn = ((j + number) as f64 * 0.618_033_988_749_895).fract();
            let length = share * (0.5 + turn) * if from == 0.0 { 1.0 } else { from.abs() };
            let has_room =
                self.settings.bounds.as_ref().is_none_or(|b| from + length <= b.upper[j]);
            *x = if has_room { from + length } else { from - length };
        }
        self.settings.bounds.iter().for_each(|bounds| bounds.project(x));
    }

    /// Keeps the cuts of the terms that have a value in an `answer` at `x` that has none, before the first that has.
    pub(super) fn keep_early_cuts(&mut self, x: &[f64], answer: &Answer) {
        let (terms, (count, cuts)) = (answer.terms(), &mut self.early_cuts);
        if terms.len() == 1 {
            return;
        }
        if std::mem::replace(count, terms.len()) != terms.len() {
            cuts.clear();
        }
        let most = (EARLY_CUTS * terms.len())
            .min(EARLY_NUMBERS.min(self.settings.memory_budget / 64) / x.len());
        for (term, own) in terms.iter().enumerate().filter(|pair| pair.1.is_finite()).take(most) {
            let mut slope = vec![0.0; x.len()];
            entries(own.stored_subgradient()).for_each(|(j, entry)| slope[j] += entry);
            let cut = Cut::new(x, own.value() - own.cut_error(), &slope);
            cuts.extend(cut.intercept.is_finite().then(|| Cut {
                term,
                primal: own.primal().to_vec(),
                ..cut
            }));
        }
        cuts.drain(..cuts.len().saturating_sub(most));
    }

    /// Adds those cuts to the warm start, if they fit the first `answer` with a value.
    pub(super) fn adopt_early_cuts(&mut self, answer: &Answer) {
        let (terms, (count, cuts)) = (answer.terms(), std::mem::take(&mut self.early_cuts));
        let fits = |cut: &Cut| {
            terms.get(cut.term).is_some_and(|own| own.primal().len() == cut.primal.len())
        };
        self.settings
            .warm_start
            .extend(cuts.into_iter().filter(|cut| count == terms.len() && fits(cut)));
    }

    /// Whether no answer has been usable yet, in the run or since it [began again](Self::begins_again).
    pub(crate) fn is_starting(&self) -> bool {
        self.is_starting
    }

    /// Chooses the factor on f for a method that starts from `answer`.
    pub(super) fn choose_objective_scale(&mut self, answer: &Answer) {
        let excess = (steepest(answer.subgradient()) / STEEPEST).log2().ceil().max(0.0);
        self.objective_scale = (-excess).exp2();
    }

    /// [`begins_again`](Self::begins_again), if `stop` may only come from slopes that underflow.
    pub fn begins_again_after(&mut self, stop: &Stop) -> bool {
        use Status::{Converged, NoProgress, PrecisionLimit, StoppingTest, SubproblemFailure};
        let Stop::Ended(status) = stop else { return false };
        matches!(
            status,
            Converged
                | NoProgress { .. }
                | PrecisionLimit { .. }
                | StoppingTest { .. }
                | SubproblemFailure
        ) && self.begins_again()
    }

    /// Whether the slopes have fallen so far since the factor on f was chosen that the method has to
    /// begin again, from the best point. All that is known of the function's scales is then forgotten.
    pub fn begins_again(&mut self) -> bool {
        let is_flat = |best: &Sample| steepest(&best.subgradient) < 1.0;
        if !(self.objective_scale < 1.0 && self.history.best().is_some_and(is_flat)) {
            return false;
        }
        self.is_starting = true;
        self.history.samples.clear();
        self.scales.slopes.fill(0.0);
        (self.noise, self.patience, self.row_rounding, self.extent) = Default::default();
        self.certification.magnitude = 0.0;
        self.certification.certificate = None;
        true
    }

    /// The point from which a method starts.
    pub fn best_point(&self) -> &[f64] {
        &self.best.x
    }
}

fn steepest(subgradient: &[f64]) -> f64 {
    subgradient.iter().fold(0.0, |most, entry| entry.abs().max(most))
}
