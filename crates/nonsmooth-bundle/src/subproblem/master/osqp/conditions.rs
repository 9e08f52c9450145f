//! How far some multipliers are from the optimality conditions, measured on the vectors.

use nonsmooth_linalg::{dot, scale};

use crate::subproblem::master::Problem;
use crate::subproblem::master::active_set::ActiveSet;

/// A violation below this share of the numbers that make up the values is left alone. That is some
/// 500 times their rounding error, and about what multipliers in double precision can resolve.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) struct Conditions {
    /// By slot, how far each cut lies above the mean of its term's cuts under the multipliers, or
    /// each row above zero.
    pub(super) excesses: Vec<f64>,
    /// The largest excess, or shortfall of an active cut.
    pub(super) violation: f64,
    /// The predicted decrease of one term, on average.
    decrease: f64,
    /// The size of the numbers that make up the values.
    size: f64,
}

impl Conditions {
    /// For `multipliers` by slot, which add up to one in each of the `terms`.
    pub(super) fn at(
        problem: Problem<'_>,
        norms: &ActiveSet,
        terms: usize,
        multipliers: &[f64],
        t: f64,
    ) -> Self {
        let (cuts, live) = (problem.cuts, problem.cuts.live());
        let weights: Vec<f64> = live.iter().map(|&slot| multipliers[slot]).collect();
        let mut aggregate = vec![0.0; cuts.dimension()];
        cuts.accumulate(live, &weights, &mut aggregate);
        let (mut step, mut rises) = (aggregate.clone(), Vec::new());
        problem.metric.solve(&mut step, &mut Vec::new());
        scale(-t, &mut step);
        problem.room.inspect(|room| room.project(&mut step));
        cuts.products(live, &step, &mut rises);

        let (mut excesses, mut levels) = (vec![0.0; cuts.slots()], vec![0.0; terms]);
        for (&slot, rise) in live.iter().zip(rises) {
            excesses[slot] = rise - cuts.error(slot);
            cuts.term(slot).inspect(|&term| levels[term] += multipliers[slot] * excesses[slot]);
        }
        let (mut violation, mut error, mut longest) = (0.0_f64, 0.0_f64, 0.0_f64);
        for &slot in live {
            excesses[slot] -= cuts.term(slot).map_or(0.0, |term| levels[term]);
            let is_active = multipliers[slot] != 0.0;
            let binds = is_active || cuts.role(slot).is_two_sided();
            violation = violation.max(if binds { excesses[slot].abs() } else { excesses[slot] });
            if is_active {
                (error, longest) =
                    (error.max(cuts.error(slot).abs()), longest.max(norms.norm(slot)));
            }
        }
        let length = (t * dot(&aggregate, &step).abs()).sqrt();
        let decrease = -levels.iter().sum::<f64>() / terms as f64;
        Self { excesses, violation, decrease, size: error + longest * length }
    }

    /// Whether better multipliers would serve no purpose at this `accuracy`, or be lost to rounding.
    pub(super) fn are_final(&self, accuracy: f64) -> bool {
        2.0 * self.violation <= (accuracy * self.decrease).max(8.0 * f64::EPSILON * self.size)
    }

    /// If the multipliers are good enough for `accuracy`, the accuracy that they can be held to.
    pub(super) fn accuracy_met(&self, accuracy: f64) -> Option<f64> {
        let allowed = (accuracy * self.decrease).max(NEGLIGIBLE * self.size);
        // Two cuts can be off their mean in opposite directions.
        let share = if self.decrease > 0.0 { allowed / self.decrease } else { accuracy };
        (2.0 * self.violation <= allowed).then_some(share)
    }
}
