//! Nonlinear constraints. Their cuts are rows that every step meets, as in Kiwiel (1991). A center need
//! not meet them, so points are compared by f plus a weight times each violation. That penalty is exact,
//! since each weight is kept above its multiplier.

use nonsmooth_core::Answer;
use nonsmooth_core::method::{Constraint, Subgradient};
use nonsmooth_linalg::Metric;

use super::cutting::absolute_product;
use super::row::{LEEWAY, Row, add_multiple, dense};
use super::{Model, ROUNDING, Source, Weights};
use crate::constants::penalty::{DECAY, MARGIN, RESTORATION, SURPLUS};

/// A cut that is wrong by less than this share of its numbers may come from single precision.
const SINGLE_PRECISION: f64 = 1e-5;

/// A subproblem's solver accepts points that break its rows by up to about the first number. A feasibility
/// cut contradicts a value only if it is off by more than that, and by the second share of its numbers.
const DOMAIN_TOLERANCE: (f64, f64) = (1e-5, 1e-3);

/// What the model knows of a nonlinear constraint besides its cuts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Penalty {
    pub(super) weight: f64,
    /// By how much the center breaks it, beyond the `rounding` there, which no step sets out to mend.
    pub(super) excess: f64,
    pub(super) rounding: f64,
    /// The function's value there, with its declared error.
    pub(super) value: (f64, f64),
    /// Lower and upper.
    pub(super) limits: (f64, f64),
    /// The largest distance from a limit that the function has had at a center.
    pub(super) range: f64,
}

impl Penalty {
    fn excess_of(&self, given: &Constraint) -> f64 {
        (given.excess() - self.rounding).max(0.0)
    }
}

impl Model {
    pub(crate) fn has_penalties(&self) -> bool {
        !self.penalties.is_empty()
    }

    pub(crate) fn penalty_weights(&self) -> impl Iterator<Item = f64> {
        self.penalties.iter().map(|penalty| penalty.weight)
    }

    /// Whether `row` is one side of an equality.
    pub(crate) fn is_tight(&self, row: &Row) -> bool {
        row.constraint().is_some_and(|own| {
            self.locality.is_some() && self.penalties[own].limits.0 == self.penalties[own].limits.1
        })
    }

    /// The penalty of the center.
    pub(crate) fn penalty(&self) -> f64 {
        self.penalties.iter().fold(0.0, |sum, penalty| sum + penalty.weight * penalty.excess)
    }

    /// The value of `answer` with its penalty.
    pub(crate) fn penalized(&self, answer: &Answer) -> f64 {
        let pairs = self.penalties.iter().zip(answer.constraints());
        pairs.fold(answer.value(), |sum, (own, given)| sum + own.weight * own.excess_of(given))
    }

    /// A subgradient of that function, unless it is f.
    pub(crate) fn penalized_slope(&self, answer: &Answer) -> Option<Vec<f64>> {
        let mut sum = self.has_penalties().then(|| answer.subgradient().to_vec())?;
        for (weight, given) in self.broken(answer) {
            add_multiple(weight * side(given), given.answer.stored_subgradient(), &mut sum);
        }
        Some(sum)
    }

    /// The same with only the heaviest penalty, as several could cancel, and that not much steeper than f in the
    /// `metric`. Weights that grow with μ, as those of a step back to the constraints do, must not feed back into μ.
    pub(crate) fn shape_slope(&self, answer: &Answer, metric: &Metric) -> Vec<f64> {
        let mut sum = answer.subgradient().to_vec();
        let cost = |&(weight, given): &(f64, &Constraint)| weight * given.excess();
        if let Some((weight, given)) =
            self.broken(answer).max_by(|a, b| cost(a).total_cmp(&cost(b)))
        {
            let (slope, pull) = (given.answer.stored_subgradient(), metric.slope_length(&sum));
            let weight = match pull > 0.0 {
                true => weight.min(RESTORATION * pull / length(slope, metric)),
                false => {
                    1.0 / nonsmooth_linalg::norm(&dense(slope, sum.len())).max(f64::MIN_POSITIVE)
                }
            };
            add_multiple(weight * side(given), slope, &mut sum);
        }
        self.stir_in(answer, &mut sum);
        sum
    }

    /// The constraints that `answer` breaks, with their weights.
    fn broken<'a>(&self, answer: &'a Answer) -> impl Iterator<Item = (f64, &'a Constraint)> {
        self.penalty_weights().zip(answer.constraints()).filter(|pair| pair.1.excess() > 0.0)
    }

    /// The multiplier of each nonlinear constraint under the `weights`.
    pub(crate) fn nonlinear_multipliers(&self, weights: &Weights) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.penalties.len()];
        for (row, multiplier) in self.active_rows(weights) {
            if let Source::Nonlinear(index) = row.source {
                multipliers[index] += multiplier * row.unit;
            }
        }
        multipliers
    }

    /// Keeps each weight above its multiplier. After a serious step it `may_fall`, as one that is far too
    /// large would make short steps of all that follow a curved constraint.
    pub(crate) fn weigh(&mut self, weights: &Weights, may_fall: bool) {
        let multipliers = self.nonlinear_multipliers(weights);
        for (penalty, multiplier) in self.penalties.iter_mut().zip(multipliers) {
            let least = MARGIN * multiplier.abs();
            let slack = if least > 0.0 { (SURPLUS * least / penalty.weight).sqrt() } else { 1.0 };
            let factor = if may_fall { DECAY.min(slack) } else { 1.0 };
            penalty.weight = least.max(factor * penalty.weight);
        }
    }

    /// Gives a weight to each constraint that `answer` breaks although no cut of it held the step back. It is
    /// the multiplier that would stop the slope of f, and take the point back under the prox term (μ, M).
    pub(crate) fn weigh_surprises(
        &mut self,
        answer: &Answer,
        weights: &Weights,
        (prox_parameter, metric): (f64, &Metric),
    ) {
        let (multipliers, mut pull) = (self.nonlinear_multipliers(weights), None);
        let all = self.penalties.iter_mut().zip(answer.constraints()).zip(multipliers);
        for ((penalty, given), _) in all.filter(|own| own.1 == 0.0 && own.0.1.excess() > 0.0) {
            let length = length(given.answer.stored_subgradient(), metric);
            let pull = *pull.get_or_insert_with(|| metric.slope_length(answer.subgradient()));
            let weight = (pull + prox_parameter * given.excess() / length) / length;
            penalty.weight =
                if weight.is_finite() { penalty.weight.max(weight) } else { penalty.weight };
        }
    }

    /// Notes how a new center stands to the constraints of its `answer`.
    pub(super) fn move_penalties(&mut self, answer: &Answer) {
        self.penalties
            .resize(answer.constraints().len().max(self.penalties.len()), Penalty::default());
        for (penalty, given) in self.penalties.iter_mut().zip(answer.constraints()) {
            let value = given.answer.value();
            let distance = (value - given.lower).abs().min((value - given.upper).abs());
            let size =
                value.abs() + absolute_product(given.answer.stored_subgradient(), &self.center);
            penalty.rounding = if size.is_finite() { 2.0 * LEEWAY * size } else { 0.0 };
            (penalty.excess, penalty.value) =
                (penalty.excess_of(given), (value, given.answer.value_error()));
            penalty.limits = (given.lower, given.upper);
            penalty.range = if distance.is_finite() { penalty.range.max(distance) } else { 0.0 };
        }
    }

    /// Takes what `answer` says of the feasible set at `x` into the pool. Returns the rows without a seat that
    /// the next step is likely to need: those that `x` breaks, and those of the constraints that bind.
    pub(crate) fn add_rows(&mut self, x: &[f64], answer: &Answer, weights: &Weights) -> Vec<usize> {
        let given = answer.constraints();
        let is_usable =
            given.len() == self.penalties.len() && given.iter().all(Constraint::is_finite);
        let given = if is_usable { given } else { &[] };
        if self.capacity < Self::UNLIMITED {
            self.pool.trim(x.len(), self.terms() + self.penalties.len());
        }
        self.check_rows(x, given, !answer.is_outside());
        let mut wanted = self.pool.add_domain(x, answer, self.solves);
        let (mut new, multipliers) = (wanted.clone(), self.nonlinear_multipliers(weights));
        for (index, given) in given.iter().enumerate() {
            let rows = self.pool.add_nonlinear(
                (index, given),
                self.locality.is_some(),
                x,
                (self.last_cut, self.solves),
            );
            let is_wanted = given.excess() > 0.0 || multipliers[index] != 0.0;
            wanted.extend(rows.iter().filter(|_| is_wanted));
            new.extend(rows);
        }
        for index in new {
            self.place_row(index);
            self.check_at_center(index, given);
            self.measure_row(index);
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted.retain(|&index| self.pool.rows[index].seat.is_none());
        wanted
    }

    /// Tests the pool's cuts against the constraints `given` at `x`, and against its being in the domain.
    fn check_rows(&mut self, x: &[f64], given: &[Constraint], is_in_domain: bool) {
        for index in 0..self.pool.rows.len() {
            let row = &self.pool.rows[index];
            let ceiling = match row.source {
                Source::Domain if is_in_domain => Some(0.0),
                Source::Nonlinear(own) if row.is_cut() && self.locality.is_none() => {
                    given.get(own).map(|given| {
                        side_value(row, given, (given.answer.value(), given.answer.value_error()))
                    })
                }
                _ => None,
            };
            if ceiling.is_some_and(|ceiling| self.correct(index, Some(x), ceiling)) {
                self.measure_row(index);
            }
        }
    }

    /// Tests a new cut against what is known of the center.
    fn check_at_center(&mut self, index: usize, given: &[Constraint]) {
        let row = &self.pool.rows[index];
        let ceiling = match row.source {
            Source::Nonlinear(_) if self.locality.is_some() => return,
            Source::Nonlinear(own) => side_value(row, &given[own], self.penalties[own].value),
            _ => 0.0,
        };
        if row.is_cut() {
            self.correct(index, None, ceiling);
        }
    }

    /// Lowers a cut that is above the `ceiling` at `x`, or else at the center, and notes the contradiction.
    /// Returns whether it was.
    fn correct(&mut self, index: usize, x: Option<&[f64]>, ceiling: f64) -> bool {
        let (scale, x) = (1.0 + self.objective_value().abs(), x.unwrap_or(&self.center));
        let row = &mut self.pool.rows[index];
        let excess = row.product(x) - row.limit - ceiling;
        if excess.is_nan() || excess <= 0.0 {
            return false;
        }
        let magnitude = row.magnitude + row.size_at(x) + ceiling.abs();
        let (unit, is_rounding) = (row.unit.abs(), excess <= 2.0 * ROUNDING * magnitude);
        // What the contradiction is worth in f.
        let price = match row.source {
            Source::Nonlinear(own) => {
                let Penalty { weight, range, .. } = self.penalties[own];
                let is_gross = excess > (SINGLE_PRECISION * magnitude).max(row.hidden_rounding());
                let least = if is_gross { scale / (unit * range).max(excess) } else { 0.0 };
                // The same noise may be in the cut elsewhere.
                row.limit += excess;
                least.max(weight / unit)
            }
            _ if excess > (DOMAIN_TOLERANCE.0 * unit).max(DOMAIN_TOLERANCE.1 * magnitude) => {
                scale / magnitude
            }
            _ => 0.0,
        };
        row.limit += excess;
        if !is_rounding {
            self.contradiction.repair(-price * excess, price * magnitude);
        }
        true
    }
}

/// −1 for a constraint that is below its lower limit, and otherwise 1.
fn side(given: &Constraint) -> f64 {
    if given.answer.value() < given.lower { -1.0 } else { 1.0 }
}

fn length(slope: Subgradient<'_>, metric: &Metric) -> f64 {
    metric.slope_length(&dense(slope, metric.dimension()))
}

/// The most that the cut in `row` can be where its constraint, which has the limits of `given`, has
/// this `value` with its error.
fn side_value(row: &Row, given: &Constraint, (value, error): (f64, f64)) -> f64 {
    row.unit * (value - if row.unit > 0.0 { given.upper } else { given.lower })
        + row.unit.abs() * error
}
