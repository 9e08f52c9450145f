//! Where the parts meet a run's [`Monitor`]: their findings go to it, and their failures become
//! statuses. Only the loops and the methods of a user call this.

use std::ops::ControlFlow;

use nonsmooth_core::Status;
use nonsmooth_core::method::{Monitor, Stop};

use crate::bundle::{Bundle, MinimumNorm};
use crate::constants::LEAST_AIM;
use crate::constants::locality::DOUBT;
use crate::model::{CutId, Ruler, Source};
use crate::stopping::{self, Evidence, Minorant};

/// A run is near its end when a step predicts no more than this many times the gap that is wanted, or
/// than the second share of 1 + |f|.
const NEAR_END: (f64, f64) = (100.0, 1e-8);

/// Reports any contradiction among the cuts, and returns what the monitor then knows.
pub(crate) fn exchange(bundle: &mut Bundle, monitor: &mut Monitor) -> Evidence {
    if let Some(found) = bundle.model.take_contradiction() {
        monitor.note_violation(found.violation, found.magnitude);
    }
    let rounding = bundle.model.row_rounding(&bundle.solution().weights);
    monitor.set_prices(bundle.model.penalty_weights(), rounding);
    // Near the end the multipliers are those of the solution.
    let evidence = evidence(monitor);
    let near = (NEAR_END.0 * evidence.attainable_gap).max(NEAR_END.1 * evidence.scale);
    if bundle.model.cuts().row_count() > 0 && bundle.predicted_decrease() <= near {
        let rows = bundle.model.active_rows(&bundle.solution().weights);
        for (row, multiplier) in rows.filter(|row| !matches!(row.0.source, Source::Bound(_))) {
            monitor.observe_row(row.slope(), multiplier);
        }
    }
    evidence
}

pub(crate) fn evidence(monitor: &Monitor) -> Evidence {
    Evidence {
        calls: monitor.evaluations(),
        best_value: monitor.feasible_value(),
        scale: 1.0 + monitor.best_value().abs(),
        variation: monitor.variation(),
        attainable_gap: monitor.attainable_gap(),
        proved_gap: monitor.proved_gap(),
        resolution: monitor.resolution(),
        // The errors of concave cuts count for more in a certificate.
        least_aim: LEAST_AIM / if monitor.settings().nonconvex { DOUBT } else { 1.0 },
    }
}

/// Shows a minorant to the monitor, which may end the run on it.
pub(crate) fn submit(monitor: &mut Monitor, minorant: &Minorant<'_>) -> ControlFlow<Stop> {
    let &Minorant { center, value, slope, error, way } = minorant;
    monitor
        .certify_within(way.map_or(0.0, |way| way.length), (center, value), slope, error)
        .err()
        .map_or(ControlFlow::Continue(()), ControlFlow::Break)
}

/// The same if its cuts are near enough. Breaks without an ending if nothing else is wrong with it.
/// One that `may_be_far` is good for a first test of its claim.
pub(crate) fn submit_if_near(
    monitor: &mut Monitor,
    minorant: &Minorant<'_>,
    may_be_far: bool,
) -> ControlFlow<Option<Stop>> {
    if let Some(way) = minorant.way {
        let (gap, evidence) =
            (minorant.error + monitor.slope_gap(minorant.slope), evidence(monitor));
        let is_tested = may_be_far && gap <= evidence.attainable_gap && monitor.tests_claims();
        if way.distance > evidence.horizon(gap) && !is_tested {
            return if gap <= evidence.attainable_gap {
                ControlFlow::Break(None)
            } else {
                ControlFlow::Continue(())
            };
        }
    }
    submit(monitor, minorant).map_break(Some)
}

pub(crate) fn ruler(monitor: &Monitor) -> Ruler<'_> {
    Ruler { trail: monitor.trail(), variation: monitor.variation() }
}

impl Bundle {
    /// Solves the χ-QP: minimizes the model plus (μ/2)·d·Md over the step d.
    ///
    /// If the engine fails, it is tried again from scratch, and then on a compressed bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if all three attempts fail, as they do unless μ is positive.
    pub fn solve(&mut self, prox_parameter: f64) -> Result<(), Stop> {
        self.prox.set(prox_parameter);
        self.find_step().map_err(|_| Status::SubproblemFailure.into())
    }

    /// Solves the γ-QP, in the Euclidean norm, over those of `cuts` that are in the bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if there are none, or the engine fails.
    pub fn minimum_norm(&self, cuts: &[CutId]) -> Result<MinimumNorm, Stop> {
        self.shortest_combination(cuts).map_err(|_| Status::SubproblemFailure.into())
    }

    /// Hands the monitor the aggregate cut of the last solve, and any contradiction among the cuts.
    ///
    /// A small predicted decrease proves little, since μ may be large. When it is small enough to
    /// matter, this looks for a better certificate by solving with ever smaller μ, which costs no
    /// oracle call. The last solve is then restored, unless another one has ended the run.
    ///
    /// # Errors
    ///
    /// Ends the run if the monitor finds the certificate good enough.
    pub fn certify(&mut self, monitor: &mut Monitor) -> Result<(), Stop> {
        let evidence = exchange(self, monitor);
        let proof = stopping::prove(self, evidence, |minorant| submit(monitor, &minorant));
        proof.break_value().map_or(Ok(()), Err)
    }
}
