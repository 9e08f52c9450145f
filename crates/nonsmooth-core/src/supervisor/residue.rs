//! Entries of a subgradient that are zero but for rounding, as a MIP solver's 1e-15 is.
//!
//! Read as slopes in tiny units, they would lead a run out to 1e15, and keep every proof from closing. So an entry is
//! cleared if it is within the rounding of its variable's slopes, and its term within that of the value.
//!
//! A variable that has had only such entries may be in tiny units after all. They stay in the cuts, but give it no
//! unit, and verification finds out by ever longer steps whether f falls that way. It has the unit of the others as soon
//! as an entry shows that it is no slope: by coming as another goes, or by being a few units in the last place of the others.

use super::Supervisor;
use crate::Answer;

/// The rounding of a sum, as a share of its largest term. It allows for some hundred terms.
const ROUNDING: f64 = 500.0 * f64::EPSILON;

/// What a proof allows for in a slope, as a share of the steepest.
const SLOPE_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// No larger entry is suspected, or a slope of 1 would be beside one of 1e20.
const LARGEST_SUSPECT: f64 = 1e-9;

/// No larger one is cleared.
const LARGEST_CLEARED: f64 = 1e-12;

/// Rounding leaves nothing below this share of the steepest slope, unless the oracle's own numbers are far smaller.
const FAINTEST: f64 = 1e-22;

/// A term is hidden in the value if it is below this share of that.
const HIDDEN: f64 = 1e-10;

impl Supervisor {
    /// Clears the entries of the `answer` at `x` that are rounding. Returns what is left of its subgradient without
    /// those that may be, if there are any.
    pub(super) fn sift(&mut self, x: &[f64], answer: &mut Answer) -> Option<Vec<f64>> {
        let is_small = |entry: f64| entry != 0.0 && entry.abs() <= LARGEST_SUSPECT;
        if !answer.has_entry(is_small) {
            return None;
        }
        let last = self.history.samples.last().map_or(&[][..], |last| &last.subgradient);
        let (value, own) = (answer.value(), largest(answer.subgradient()));
        let steepest = own.max(largest(&self.scales.slopes));
        let slopes = &mut self.scales.slopes;
        let is_suspect = |j: usize, entry: f64, slope: f64| {
            is_small(entry)
                && entry.abs() <= ROUNDING * slope
                && (entry * x[j]).abs()
                    <= HIDDEN * value.abs().max(steepest.min(1.0) * f64::EPSILON)
        };
        // Near the minimizer of a smooth function all entries are as small, and the gradient needs each of them.
        let is_whole = own > LARGEST_SUSPECT || answer.terms().len() > 1;
        let were_whole = is_whole && largest(last) > LARGEST_SUSPECT;
        let pairs = || last.iter().zip(answer.subgradient()).enumerate();
        let flickers = |&(j, (&old, &new)): &(usize, (&f64, &f64))| {
            let entry = old + new;
            (old == 0.0) != (new == 0.0)
                && is_suspect(j, entry, steepest)
                && entry.abs() >= FAINTEST * steepest
        };
        // True slopes come and go too, as those of a hinge do, but then together.
        let has =
            |comes: bool| pairs().filter(flickers).any(|(_, (&old, _))| (old == 0.0) == comes);
        if were_whole && has(true) && has(false) {
            pairs().filter(flickers).for_each(|(j, _)| slopes[j] = slopes[j].max(steepest));
        }
        for (j, &entry) in answer.subgradient().iter().enumerate() {
            if is_suspect(j, entry, steepest) && is_remainder(entry, steepest) {
                slopes[j] = slopes[j].max(steepest);
            }
        }
        // Such a gradient has few digits left too, so a remainder must have been zero before or be within a proof's allowance.
        let is_lone_remainder = |j: usize, entry: f64| {
            is_remainder(entry, steepest)
                && (last.get(j).is_none_or(|old| *old == 0.0)
                    || entry.abs() <= SLOPE_ROUNDING * slopes[j])
        };
        answer.clear_entries(&|j, entry| {
            entry.abs() <= LARGEST_CLEARED
                && is_suspect(j, entry, slopes[j])
                && (is_whole || is_lone_remainder(j, entry))
        });
        let entries = answer.subgradient().iter().enumerate();
        let resolved: Vec<_> =
            entries.map(|(j, &g)| if is_suspect(j, g, steepest) { 0.0 } else { g }).collect();
        (resolved != answer.subgradient()).then_some(resolved)
    }

    /// By variable, the largest entry that would now be cleared.
    pub fn residues(&self) -> Vec<f64> {
        let hidden = HIDDEN * self.best.value.abs();
        let most = |(slope, x): (&f64, &f64)| {
            (ROUNDING * slope).min(LARGEST_CLEARED).min(hidden / x.abs())
        };
        self.scales
            .slopes
            .iter()
            .zip(&self.best.x)
            .map(most)
            .map(|most| self.objective_scale * most)
            .collect()
    }
}

/// Whether `entry` is what exact cancellation leaves of numbers up to `steepest`, as 0.1 + 0.2 − 0.3 is: a small multiple
/// of their last place. It would be the same in every answer, and make a dual unbounded.
fn is_remainder(entry: f64, steepest: f64) -> bool {
    entry.to_bits().trailing_zeros() >= 41 && entry.abs() >= FAINTEST * steepest
}

/// The largest of the `entries`, in size.
pub(super) fn largest(entries: &[f64]) -> f64 {
    entries.iter().fold(0.0, |most, entry| entry.abs().max(most))
}
