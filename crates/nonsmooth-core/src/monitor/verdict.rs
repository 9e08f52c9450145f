//! From certificates and contradictions to a status.

use std::borrow::Cow;

use super::{Monitor, Stop};
use crate::feasible_set::norm;
use crate::settings::Settings;
use crate::status::is_mostly;
use crate::{Certificate, Status};

/// A stall with more than this left uncertified is not blamed on the oracle, unless its error is near that.
const ROUNDING_STALL: f64 = 1e-4;

/// A run that mostly meets +∞ can creep along the edge of the domain for ever. Its gains count from this
/// share of 1 + |f| on.
const CREEP: f64 = 1e-5;

/// A value has ceased to fall if the last third of the calls, and this many more, have gained less than the tolerance.
const QUIET: usize = 50;

/// The run must also have come to the first multiple of the calls until then, or to the second number of calls for each
/// variable. It can rest so long at the head of a valley, while its metric learns the way.
const PLATEAU: (usize, usize) = (5, 3);

/// What has been seen that bears on the verdict.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The largest contradiction that rounding can explain, as a share of the numbers involved.
    pub(super) rounding: f64,
    /// The most by which such a contradiction has passed a unit of double precision.
    pub(super) excess: f64,
    /// The largest contradiction that rounding cannot explain.
    pub(super) violation: f64,
    /// What rounding in the constraints that bind is worth in f.
    pub(super) row_rounding: f64,
    /// The call, the value and the gap when the run last made progress.
    pub(super) milestone: Option<(usize, f64, f64)>,
    /// The call and the value when f last fell by the tolerance, or a variable had its first slope.
    pub(super) last_gain: Option<(usize, f64)>,
    /// Whether verification has found the `violation` to be noise, which does not grow with the steps.
    pub(super) is_noise: bool,
    /// The largest |x_j| at the start, or at a point whose value was within the tolerance of the best so far.
    pub(super) extent: f64,
    /// The values that were rounded to single precision, unless one has had more digits.
    pub(super) rounded_values: Option<usize>,
    /// |f| + Σ|g_j·x_j| of the cuts behind the bound, which sets their rounding.
    pub(super) bound_magnitude: f64,
}

impl Monitor {
    /// The tolerance in the units of f.
    pub fn threshold(&self) -> f64 {
        self.gauge * self.raw_threshold()
    }

    /// The least change in f that rounding lets a method see.
    pub fn resolution(&self) -> f64 {
        self.gauge * self.raw_resolution()
    }

    /// The least gap worth asking for: the threshold, or more if the oracle is less exact than that.
    pub fn attainable_gap(&self) -> f64 {
        self.gauge * self.raw_attainable_gap()
    }

    /// How much f varies on the scale of the problem. That is 1 + |f|, unless it has fallen by less.
    #[doc(hidden)]
    pub fn variation(&self) -> f64 {
        let least = (self.raw_attainable_gap() * self.unit()).sqrt();
        self.gauge * (self.first_value - self.best.value).abs().max(least).min(self.unit())
    }

    /// The least gap that a certificate has so far.
    #[doc(hidden)]
    pub fn proved_gap(&self) -> f64 {
        self.gauge * self.gap()
    }

    /// The part of a certificate's gap that comes from its subgradient `s`.
    pub fn slope_gap(&self, s: &[f64]) -> f64 {
        self.gauge * self.raw_slope_gap(&self.ungauged(s))
    }

    /// Submits the inequality f(z) ≥ `value` + `s`·(z − `x`) − `error`. The one with the least gap
    /// at the best point is kept.
    ///
    /// # Errors
    ///
    /// Ends the run if the gap meets the tolerance, or all that the oracle's accuracy allows.
    pub fn certify(&mut self, x: &[f64], value: f64, s: &[f64], error: f64) -> Result<(), Stop> {
        self.certify_within(0.0, (x, value), s, error)
    }

    /// The same, where in a nonconvex run `s` combines subgradients from within `radius` of `x`.
    #[doc(hidden)]
    pub fn certify_within(
        &mut self,
        radius: f64,
        (x, value): (&[f64], f64),
        s: &[f64],
        error: f64,
    ) -> Result<(), Stop> {
        let radius = self.settings.nonconvex.then(|| radius + distance(x, &self.best.x));
        let (value, s, error) = (value / self.gauge, &*self.ungauged(s), error / self.gauge);
        let error = moved_error(s, error, (x, value), (&self.best.x, self.best.value));
        // One that is far above a feasible value is mostly the rounding error of a distant center.
        let is_refuted = error < -self.unit() && !self.best.standing.is_infeasible;
        let error = if radius.is_some() || is_refuted {
            error.abs()
        } else if error < 0.0 {
            0.0
        } else {
            error
        };
        if radius.is_none() {
            let bound = self.best.value - (error + self.fall_within_box(s));
            if bound > self.bound {
                self.raise_bound(bound, self.best_magnitude());
            }
        }
        let gap = error + self.raw_slope_gap(s);
        if !gap.is_finite() {
            return Ok(());
        }
        let has_settled = self.has_settled(s, error);
        match &mut self.certificate {
            // A recovered primal point belongs to the latest multipliers.
            Some(kept) if kept.gap < gap && !self.settings.recover_primal && !has_settled => {}
            Some(kept) => {
                kept.subgradient.copy_from_slice(s);
                (kept.error, kept.gap, kept.radius) = (error, gap, radius);
            }
            None => {
                self.certificate = Some(Certificate { subgradient: s.to_vec(), error, gap, radius })
            }
        }
        // An oracle that leaves room within the tolerance lets a smaller gap converge.
        let (error, gap) = (self.oracle_error(), self.decisive(gap));
        if (gap + self.best_error()).max(self.noise()) <= self.raw_threshold() || has_settled {
            Err(Status::Converged.into())
        } else if gap <= 2.0 * error && 3.0 * error > self.raw_threshold() {
            Err(self.stalled())
        } else {
            Ok(())
        }
    }

    /// Whether f has long ceased to fall, and the minorant of slope `s` and `error` at the best point meets the
    /// tolerance for the usual step within the radii. A certificate's gap adds a radius for every variable, and
    /// among thousands may never get there. This is only ever the start of a verification.
    fn has_settled(&self, s: &[f64], error: f64) -> bool {
        let Settings { test_claims, stop_on_bound, nonconvex, .. } = self.settings;
        let is_quiet = |(call, _): (usize, f64)| {
            let plateau = call.saturating_mul(PLATEAU.0).min(PLATEAU.1 * self.dimension());
            self.evaluations > call.saturating_add(call / 2 + QUIET).max(plateau)
        };
        test_claims
            && !(stop_on_bound
                || nonconvex
                || self.plain_method.is_some()
                || self.best.standing.is_infeasible)
            && self.evidence.last_gain.is_some_and(is_quiet)
            && (error
                + self.scales.usual_gap(s, &self.best.x, self.best.value, self.accuracy())
                + self.best_error())
            .max(self.noise())
                <= self.raw_threshold()
    }

    /// The ending of a method that can make no further progress.
    pub fn stalled(&self) -> Stop {
        let certified = self.certified();
        let error = self.noise().max(self.best.forced_error) / self.unit();
        let is_explained = certified <= ROUNDING_STALL.max(100.0 * error);
        Stop::Ended(if let Some((call, entry)) = self.rejected {
            self.mostly_infinite().unwrap_or(Status::NonFinite { call, entry })
        } else if self.is_inconsistent() {
            Status::InconsistentOracle { violation: self.evidence.violation }
        } else if is_explained && self.best.forced_error > 0.0 {
            Status::OracleAccuracy { certified }
        } else if is_explained {
            Status::PrecisionLimit { certified }
        } else if let Some(status) = self.mostly_infinite() {
            status
        } else if self.best.standing.is_infeasible {
            Status::NoProgress { certified: f64::INFINITY }
        } else {
            // So far from a minimizer, the region that a certificate covers need not hold one.
            Status::NoProgress { certified: self.certified_by_bound() }
        })
    }

    /// The status that says so, if most values have been infinite.
    pub(super) fn mostly_infinite(&self) -> Option<Status> {
        let (infinite, calls) = (self.infinite_values, self.evaluations);
        is_mostly(infinite, calls).then_some(Status::MostlyInfinite { infinite, calls })
    }

    /// The ending of a method whose own stopping test has passed, which proves nothing if f is not
    /// convex.
    pub fn passed_own_test(&self) -> Stop {
        if self.is_inconsistent() {
            return self.stalled();
        }
        Status::StoppingTest { certified: self.certified() }.into()
    }

    /// Ends a run in which neither the value nor the gap has improved for long. A bundle method
    /// may need a null step for every variable, several times over, before either does.
    pub(super) fn check_patience(&mut self) -> Result<(), Stop> {
        if self
            .evidence
            .last_gain
            .is_none_or(|(_, value)| value - self.best.value > self.raw_threshold())
        {
            self.evidence.last_gain = Some((self.evaluations, self.best.value));
        }
        let patience = 100 + 10 * self.dimension().min(500);
        let gap = self.gap();
        let creep = self.mostly_infinite().map_or(0.0, |_| CREEP * self.unit());
        let visible = self.noise().max(2.0 * self.raw_resolution()).max(creep);
        match self.evidence.milestone {
            Some((call, value, old_gap))
                if (value == self.best.value || value - self.best.value <= visible)
                    && gap >= 0.9 * old_gap =>
            {
                if self.evaluations.saturating_sub(call) > patience {
                    return Err(self.stalled());
                }
            }
            _ => self.evidence.milestone = Some((self.evaluations, self.best.value, gap)),
        }
        Ok(())
    }

    /// Restates the kept certificate at `x`, which is about to become the best point.
    pub(super) fn move_certificate(&mut self, x: &[f64], value: f64, value_error: f64) {
        let accuracy = self.accuracy();
        let allowed = value_error + self.raw_attainable_gap();
        if let Some(kept) = &mut self.certificate {
            let from = (self.best.x.as_slice(), self.best.value);
            let error = moved_error(&kept.subgradient, kept.error, from, (x, value));
            // A value clearly below the old minorant refutes it, as happens if f is not convex.
            kept.radius = kept.radius.map(|radius| radius + distance(x, from.0));
            // Without convexity, a better value takes nothing from the doubt in the cuts.
            let error = if kept.radius.is_some() && error >= -allowed {
                kept.error.max(error.abs())
            } else {
                error
            };
            kept.error = if error >= -allowed { error.max(0.0) } else { f64::INFINITY };
            kept.gap = kept.error + self.scales.slope_gap(&kept.subgradient, x, value, accuracy);
        }
    }

    pub(super) fn trusted_certificate(&self) -> Option<Certificate> {
        let kept = self
            .certificate
            .clone()
            .filter(|kept| kept.gap.is_finite() && self.is_trusted())
            .filter(|_| !self.best.standing.is_infeasible)?;
        // Steeper slopes may have shown since, which shrink the radii.
        Some(Certificate { gap: kept.error + self.raw_slope_gap(&kept.subgradient), ..kept })
    }

    /// The accuracy proved so far, in the units of the tolerance.
    pub(super) fn certified(&self) -> f64 {
        let gap = self.gap();
        (gap + self.best_error()).max(self.noise()) / self.unit()
    }

    /// The accuracy that the bound proves.
    pub(super) fn certified_by_bound(&self) -> f64 {
        let doubt = self.penalty(&self.best.standing) + self.evidence.row_rounding;
        ((self.best.value - self.safe_bound()).abs() + doubt) / self.unit()
    }

    /// The oracle's error near the best point: undeclared, declared, or that of rounding.
    fn oracle_error(&self) -> f64 {
        self.noise().max(self.best.forced_error).max(self.raw_resolution())
    }

    pub(super) fn meets_tolerance(&self) -> bool {
        (self.gap() + self.best_error()).max(self.noise()) <= self.raw_threshold()
            || self
                .certificate
                .as_ref()
                .is_some_and(|kept| self.has_settled(&kept.subgradient, kept.error))
    }

    /// The gap that the run goes by, when the certificate has the given one.
    fn decisive(&self, gap: f64) -> f64 {
        match self.settings.stop_on_bound {
            _ if self.best.standing.is_infeasible => f64::INFINITY,
            true => (self.best.value - self.bound).max(0.0),
            false => gap,
        }
    }

    /// How far the best value may be too good: by its declared error, and by its small violations.
    pub(super) fn best_error(&self) -> f64 {
        self.best.value_error + self.penalty(&self.best.standing)
    }

    fn gap(&self) -> f64 {
        self.decisive(self.certificate.as_ref().map_or(f64::INFINITY, |kept| kept.gap))
    }

    pub(super) fn unit(&self) -> f64 {
        1.0 + self.best.value.abs()
    }

    // These are of f as the oracle gives it, and not as the method sees it.

    pub(super) fn raw_threshold(&self) -> f64 {
        self.settings.tolerance * self.unit()
    }

    fn raw_resolution(&self) -> f64 {
        let fall = (self.first_value - self.best.value).min(1.0);
        (4.0 * f64::EPSILON * self.best.value.abs().max(fall)).max(self.evidence.row_rounding)
    }

    pub(super) fn raw_attainable_gap(&self) -> f64 {
        self.raw_threshold().max(2.0 * self.oracle_error())
    }

    fn raw_slope_gap(&self, s: &[f64]) -> f64 {
        self.scales.slope_gap(s, &self.best.x, self.best.value, self.accuracy())
    }

    /// The tolerance, or the oracle's declared error if that is more.
    fn accuracy(&self) -> f64 {
        self.settings.tolerance.max(self.best.forced_error / self.unit())
    }

    pub(super) fn ungauged<'a>(&self, s: &'a [f64]) -> Cow<'a, [f64]> {
        if self.gauge == 1.0 {
            s.into()
        } else {
            s.iter().map(|entry| entry / self.gauge).collect()
        }
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The error of the same affine minorant at another point, rounded up.
fn moved_error(s: &[f64], error: f64, from: (&[f64], f64), to: (&[f64], f64)) -> f64 {
    let (mut slope, mut size) = (0.0, 0.0);
    for ((s, old), new) in s.iter().zip(from.0).zip(to.0) {
        let term = s * (new - old);
        slope += term;
        size += term.abs();
    }
    let change = to.1 - from.1;
    error + change - slope + 4.0 * f64::EPSILON * (change.abs() + size)
}
