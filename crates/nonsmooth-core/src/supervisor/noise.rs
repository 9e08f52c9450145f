//! What the answers show of the oracle's undeclared error: its precision, and their contradictions.

use crate::Answer;

/// Contradictions up to this share of the numbers involved can come from single precision.
const SINGLE_PRECISION: f64 = 16.0 * f32::EPSILON as f64;

/// A bound allows for this many times the oracle's unit of rounding, as each cut does in double precision.
const MARGIN: f64 = 4.0;

/// So many values that were rounded to single precision show that the oracle works in it. One can be chance.
const ROUNDED_VALUES: usize = 2;

#[derive(Clone, Debug, Default)]
pub(super) struct Noise {
    /// The largest contradiction that rounding can explain, as a share of the numbers involved.
    pub(super) rounding: f64,
    /// The most by which such a contradiction has passed a unit of double precision.
    pub(super) excess: f64,
    /// The largest contradiction that rounding cannot explain.
    pub(super) violation: f64,
    /// Whether verification has found the `violation` to be noise, which does not grow with the steps.
    pub(super) is_harmless: bool,
    /// The values that were rounded to single precision, unless one has had more digits.
    pub(super) rounded_values: Option<usize>,
}

impl Noise {
    /// Notes a `violation` of the subgradient inequality among numbers of that `magnitude`.
    pub(super) fn note_violation(&mut self, violation: f64, magnitude: f64) {
        if violation <= SINGLE_PRECISION * magnitude {
            self.rounding = self.rounding.max(violation / magnitude);
            self.excess = self.excess.max(violation - f64::EPSILON * magnitude);
        } else {
            self.violation = self.violation.max(violation);
        }
    }

    /// Counts the `answer` at `x` if it has been rounded to single precision. That shows in values which all fit it, although
    /// they are no round numbers and depend on a variable that does not.
    pub(super) fn note_precision(&mut self, x: &[f64], answer: &Answer) {
        let Some(count) = self.rounded_values else { return };
        let fits = |number: f64, bits: u32| {
            number.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - bits
        };
        let all_fit = |bits| answer.terms().iter().all(|term| fits(term.value(), bits));
        let is_rounded = || {
            let mut variables = x.iter().zip(answer.subgradient());
            !all_fit(f32::MANTISSA_DIGITS / 2)
                && variables.any(|(&x, &g)| g != 0.0 && !fits(x, f32::MANTISSA_DIGITS))
        };
        self.rounded_values =
            all_fit(f32::MANTISSA_DIGITS).then(|| count.saturating_add(is_rounded().into()));
    }

    /// By how much a bound has to be lowered whose cuts have numbers of that `magnitude`, beyond what they allow for.
    pub(super) fn allowance(&self, magnitude: f64) -> f64 {
        let Self { violation, is_harmless, rounding, excess, rounded_values } = *self;
        let is_single = rounded_values.is_some_and(|count| count >= ROUNDED_VALUES);
        let assumed = if is_single { f64::from(f32::EPSILON) * magnitude } else { 0.0 };
        // A contradiction is between two answers, and its share is of the numbers in both.
        let seen = excess.min(2.0 * rounding * magnitude);
        (MARGIN * assumed.max(seen)).max(if is_harmless { 2.0 * violation } else { violation })
    }

    /// The error near a point of that `value`.
    pub(super) fn at(&self, value: f64) -> f64 {
        self.violation.max(self.rounding * value.abs())
    }
}
