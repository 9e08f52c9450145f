//! What the answers show of the oracle's undeclared error: its precision, and their contradictions.

use super::Monitor;
use super::verdict::Evidence;
use crate::Answer;
use crate::trail::Sample;

/// Contradictions up to this share of the numbers involved can come from single precision.
const SINGLE_PRECISION: f64 = 16.0 * f32::EPSILON as f64;

/// Larger ones up to this share of |f| may be noise. A MIP solver's usual gap is a hundredth of it.
const NOISE: f64 = 1e-2;

/// A bound allows for this many times the oracle's unit of rounding, as each cut does in double precision.
const MARGIN: f64 = 4.0;

/// That allowance is some ten times the usual error, so a run can still converge while it is up to this many tolerances.
const BLUR: f64 = 1e3;

/// So many values that were rounded to single precision show that the oracle works in it. One can be chance.
const ROUNDED_VALUES: usize = 2;

/// A cross-check reads about this many numbers of the trail, which in a few variables is every pair.
const CHECKED_NUMBERS: usize = 5_000;

impl Monitor {
    /// Notes that two answers break the subgradient inequality by `violation`, when the numbers
    /// that went into the comparison were of the given `magnitude`.
    pub fn note_violation(&mut self, violation: f64, magnitude: f64) {
        if self.settings.nonconvex {
            return;
        }
        let (violation, magnitude) = (violation / self.gauge, magnitude / self.gauge);
        let evidence = &mut self.evidence;
        if violation <= SINGLE_PRECISION * magnitude {
            evidence.rounding = evidence.rounding.max(violation / magnitude);
            evidence.excess = evidence.excess.max(violation - f64::EPSILON * magnitude);
        } else {
            evidence.violation = evidence.violation.max(violation);
        }
    }

    /// Tests the cut of `answer`, made at `x`, against the value at the start. A bundle tests its
    /// cuts only at the center, which a run can take down one valley of a nonconvex function.
    pub fn test_convexity(&mut self, x: &[f64], answer: &Answer) {
        let cut = (x, answer.value(), answer.subgradient(), answer.cut_error());
        let first_value = self.gauge * self.first_value;
        if let Some((excess, magnitude)) = violation(cut, (self.start(), first_value, 0.0)) {
            self.note_violation(excess, magnitude);
        }
    }

    /// Tests the latest answers against the trail, cut against value.
    #[doc(hidden)]
    pub fn cross_check(&mut self) {
        let trail = std::mem::take(&mut self.trail);
        let all = trail.samples();
        let latest = all
            .len()
            .saturating_sub((CHECKED_NUMBERS / (all.len() * self.dimension()).max(1)).max(1));
        for a in &all[latest..] {
            for b in all {
                self.test_cut(a, b);
                self.test_cut(b, a);
            }
        }
        self.trail = trail;
    }

    fn test_cut(&mut self, cut: &Sample, other: &Sample) {
        let cut = (&*cut.x, cut.value, &*cut.subgradient, cut.cut_error);
        if let Some((excess, magnitude)) =
            violation(cut, (&other.x, other.value, other.value_error))
        {
            self.note_violation(excess, magnitude);
        }
    }

    /// Counts the `answer` at `x` if it has been rounded to single precision. That shows in values which all fit it, although
    /// they are no round numbers and depend on a variable that does not.
    pub(super) fn note_precision(&mut self, x: &[f64], answer: &Answer) {
        let Some(count) = self.evidence.rounded_values else { return };
        let fits = |number: f64, bits: u32| {
            number.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - bits
        };
        let all_fit = |bits| answer.terms().iter().all(|term| fits(term.value(), bits));
        let is_rounded = || {
            let mut variables = x.iter().zip(answer.subgradient());
            !all_fit(f32::MANTISSA_DIGITS / 2)
                && variables.any(|(&x, &g)| g != 0.0 && !fits(x, f32::MANTISSA_DIGITS))
        };
        self.evidence.rounded_values =
            all_fit(f32::MANTISSA_DIGITS).then(|| count.saturating_add(is_rounded().into()));
    }

    /// By how much a bound has to be lowered whose cuts have numbers of that `magnitude`, beyond what they allow for.
    pub(super) fn bound_allowance(&self, magnitude: f64) -> f64 {
        let Evidence { violation, is_noise, rounding, excess, rounded_values, .. } = self.evidence;
        let is_single = rounded_values.is_some_and(|count| count >= ROUNDED_VALUES);
        let assumed = if is_single { f64::from(f32::EPSILON) * magnitude } else { 0.0 };
        // A contradiction is between two answers, and its share is of the numbers in both.
        let seen = excess.min(2.0 * rounding * magnitude);
        (MARGIN * assumed.max(seen)).max(if is_noise { 2.0 * violation } else { violation })
    }

    /// Whether rounding in the cuts of the bound is so far above the tolerance that a certificate says nothing.
    pub(super) fn is_blurred(&self) -> bool {
        let allowance = self.bound_allowance(self.evidence.bound_magnitude);
        self.proved_accuracy().is_finite() && allowance > BLUR * self.raw_threshold()
    }

    /// |f| + Σ|g_j·x_j| at the best point.
    pub(super) fn best_magnitude(&self) -> f64 {
        let terms = self.best.subgradient.iter().zip(&self.best.x).map(|(g, x)| (g * x).abs());
        self.best.value.abs() + terms.sum::<f64>()
    }

    /// The undeclared error of the oracle near the best point.
    pub(super) fn noise(&self) -> f64 {
        self.evidence.violation.max(self.evidence.rounding * self.best.value.abs())
    }

    /// Contradictions below the tolerance, or below what cancellation inside an oracle commonly
    /// leaves, are no reason to distrust it. The terms that cancel may be as large as the first
    /// value, within a cap, since that may come from far up a steep wall.
    #[doc(hidden)]
    pub fn is_inconsistent(&self) -> bool {
        let terms = self.first_value.abs().max(self.unit()).min(1e3 * self.unit());
        self.evidence.violation > self.raw_threshold().max(1e4 * f64::EPSILON * terms)
    }

    /// Whether the largest contradiction is small enough to be noise.
    pub(super) fn is_faint(&self) -> bool {
        let size = self.best.value.abs().max((self.first_value - self.best.value).min(1.0));
        self.evidence.violation <= NOISE * size
    }

    /// Whether the cuts can be believed, up to the oracle's noise.
    pub(super) fn is_trusted(&self) -> bool {
        self.evidence.is_noise || !self.is_inconsistent()
    }
}

/// By how much a cut, with its declared error, lies above the value at another point, with its own.
/// The second number is the magnitude of the terms that went into the comparison.
fn violation(
    (from, value, subgradient, cut_error): (&[f64], f64, &[f64], f64),
    (to, other_value, value_error): (&[f64], f64, f64),
) -> Option<(f64, f64)> {
    let (mut rise, mut magnitude) = (0.0, value.abs() + other_value.abs());
    for ((g, from), to) in subgradient.iter().zip(from).zip(to) {
        rise += g * (to - from);
        magnitude += g.abs() * (from.abs() + to.abs());
    }
    let excess = value - cut_error + rise - (other_value + value_error);
    (excess > 0.0 && magnitude.is_finite()).then_some((excess, magnitude))
}
