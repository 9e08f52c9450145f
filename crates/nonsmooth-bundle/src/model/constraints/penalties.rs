//! Nonlinear constraints. Their cuts are rows that every step meets, as in Kiwiel (1991). A center need
//! not meet them, so points are compared by f plus a weight times each violation. That penalty is exact,
//! since each weight is kept above its multiplier.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Constraint, Subgradient};
use nonsmooth_linalg::Metric;

use super::row::LEEWAY;
use crate::model::slope::{absolute_product, add_multiple, dense};

/// A weight is at least this many times its multiplier.
pub(crate) const PENALTY_MARGIN: f64 = 1.5;

/// It falls by this factor at a serious step.
const DECAY: f64 = 0.5;

/// Beyond this multiple it loses half its digits instead, and beyond the square of it at any solve. The way in from a far start can leave it at 1e13.
const SURPLUS: f64 = 100.0;

/// A violation runs away if it grows by this many times itself in one step.
const RUNAWAY: f64 = 2.0;

/// A constraint counts for no more than this many times the slope of f in the shape of the problem.
pub(crate) const STEEPEST_PENALTY: f64 = 10.0;

/// What the model knows of a nonlinear constraint besides its cuts.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::model) struct Penalty {
    pub(in crate::model) weight: f64,
    /// By how much the center breaks it, beyond the `rounding` there, which no step sets out to mend.
    pub(in crate::model) excess: f64,
    pub(in crate::model) rounding: f64,
    /// The function's value there, with its declared error.
    pub(in crate::model) value: (f64, f64),
    /// Lower and upper.
    pub(in crate::model) limits: (f64, f64),
    /// The largest distance from a limit that the function has had at a center.
    pub(in crate::model) range: f64,
}

impl Penalty {
    fn excess_of(&self, given: &Constraint) -> f64 {
        (given.excess() - self.rounding).max(0.0)
    }
}

/// By nonlinear constraint.
#[derive(Clone, Debug, Default)]
pub(crate) struct Penalties(pub(in crate::model) Vec<Penalty>);

impl Penalties {
    pub(crate) fn weights(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|penalty| penalty.weight)
    }

    /// The penalty of the center.
    pub(crate) fn total(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, penalty| sum + penalty.weight * penalty.excess)
    }

    /// The most that the center can have gained by violations which count as rounding.
    pub(crate) fn forgiven(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, penalty| sum + penalty.weight * penalty.rounding)
    }

    /// The value of `answer` with its penalty.
    pub(crate) fn penalized(&self, answer: &Answer) -> f64 {
        let pairs = self.0.iter().zip(answer.constraints());
        pairs.fold(answer.value(), |sum, (own, given)| sum + own.weight * own.excess_of(given))
    }

    /// A subgradient of that function, unless it is f.
    pub(crate) fn penalized_slope(&self, answer: &Answer) -> Option<Vec<f64>> {
        let mut sum = (!self.0.is_empty()).then(|| answer.subgradient().to_vec())?;
        for (weight, given) in self.broken(answer) {
            add_multiple(weight * side(given), given.answer.stored_subgradient(), &mut sum);
        }
        Some(sum)
    }

    /// The same with only the heaviest penalty, as several could cancel, and that not much steeper than f in the
    /// `metric`. Weights that grow with μ, as those of a step back to the constraints do, must not feed back into μ.
    pub(in crate::model) fn shape_slope(&self, answer: &Answer, metric: &Metric) -> Vec<f64> {
        let mut sum = answer.subgradient().to_vec();
        let cost = |&(weight, given): &(f64, &Constraint)| weight * given.excess();
        if let Some((weight, given)) =
            self.broken(answer).max_by(|a, b| cost(a).total_cmp(&cost(b)))
        {
            let (slope, pull) = (given.answer.stored_subgradient(), metric.slope_length(&sum));
            let weight = match pull > 0.0 {
                true => weight.min(STEEPEST_PENALTY * pull / length(slope, metric)),
                false => {
                    1.0 / nonsmooth_linalg::norm(&dense(slope, sum.len())).max(f64::MIN_POSITIVE)
                }
            };
            add_multiple(weight * side(given), slope, &mut sum);
        }
        sum
    }

    /// The constraints that `answer` breaks, with their weights.
    fn broken<'a>(&self, answer: &'a Answer) -> impl Iterator<Item = (f64, &'a Constraint)> {
        self.weights().zip(answer.constraints()).filter(|pair| pair.1.excess() > 0.0)
    }

    /// Keeps each weight above its multiplier. After a serious step it `may_fall`, as one that is far too large would make
    /// short steps of all that follow a curved constraint. One that neither binds nor is broken then has none.
    pub(super) fn weigh(&mut self, multipliers: Vec<f64>, may_fall: bool) {
        for (penalty, multiplier) in self.0.iter_mut().zip(multipliers) {
            let least = PENALTY_MARGIN * multiplier.abs();
            let beyond = |surplus: f64| match least > 0.0 {
                true => (surplus * least / penalty.weight).sqrt().min(1.0),
                false => 1.0,
            };
            let factor = match may_fall {
                true if least == 0.0 && penalty.excess == 0.0 => 0.0,
                true => DECAY.min(beyond(SURPLUS)),
                false => beyond(SURPLUS * SURPLUS),
            };
            penalty.weight = least.max(factor * penalty.weight);
        }
    }

    /// Gives a weight to each constraint that `answer` breaks although no cut of it held the step back. It is
    /// the multiplier that would stop the slope of f, and take the point back under the prox term (μ, M).
    pub(super) fn weigh_surprises(
        &mut self,
        answer: &Answer,
        multipliers: Vec<f64>,
        (prox_parameter, metric): (f64, &Metric),
    ) {
        let mut pull = None;
        let all = self.0.iter_mut().zip(answer.constraints()).zip(multipliers);
        for ((penalty, given), _) in all.filter(|own| own.1 == 0.0 && own.0.1.excess() > 0.0) {
            let length = length(given.answer.stored_subgradient(), metric);
            let pull = *pull.get_or_insert_with(|| metric.slope_length(answer.subgradient()));
            let weight = (pull + prox_parameter * given.excess() / length) / length;
            penalty.weight =
                if weight.is_finite() { penalty.weight.max(weight) } else { penalty.weight };
        }
    }

    /// Raises the weight of a constraint that the center breaks and `answer` breaks far more, if f has had such a `fall` that it looks
    /// unbounded. The multipliers know only the pieces that have been met, and a weight below the true one lets the run go off.
    pub(in crate::model) fn weigh_runaways(&mut self, answer: &Answer, fall: f64) {
        for (penalty, given) in self.0.iter_mut().zip(answer.constraints()) {
            let rise = penalty.excess_of(given) - penalty.excess;
            if penalty.excess > 0.0 && rise > RUNAWAY * penalty.excess {
                penalty.weight = penalty.weight.max(PENALTY_MARGIN * fall / rise);
            }
        }
    }

    /// Notes how a new center stands to the constraints of its `answer`.
    pub(super) fn move_center(&mut self, center: &[f64], answer: &Answer) {
        self.0.resize(answer.constraints().len().max(self.0.len()), Penalty::default());
        for (penalty, given) in self.0.iter_mut().zip(answer.constraints()) {
            let value = given.answer.value();
            let distance = (value - given.lower).abs().min((value - given.upper).abs());
            let size = value.abs() + absolute_product(given.answer.stored_subgradient(), center);
            penalty.rounding = if size.is_finite() { 2.0 * LEEWAY * size } else { 0.0 };
            (penalty.excess, penalty.value) =
                (penalty.excess_of(given), (value, given.answer.value_error()));
            penalty.limits = (given.lower, given.upper);
            penalty.range = if distance.is_finite() { penalty.range.max(distance) } else { 0.0 };
        }
    }
}

/// −1 for a constraint that is below its lower limit, and otherwise 1.
fn side(given: &Constraint) -> f64 {
    if given.answer.value() < given.lower { -1.0 } else { 1.0 }
}

fn length(slope: Subgradient<'_>, metric: &Metric) -> f64 {
    metric.slope_length(&dense(slope, metric.dimension()))
}
