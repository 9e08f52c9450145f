//! The pivot loop.

use std::mem::take;

use super::basis::Basis;
use super::factoring::Factoring;
use super::newton::{Newton, Stride};
use super::pricing::{BasisValues, Pricing, survey};
use super::products::Data;
use super::step::Step;
use crate::model::capacity::factor_numbers;
use crate::subproblem::master::Failure;

/// The residuals are computed afresh after a pivot if this share of the change in the values, which
/// is what their recurrence may have lost, is above the tolerance.
const RECURRENCE_ERROR: f64 = 1e-11;

/// An inexact solve grows less exacting once its pivots have cost this many operations, but never
/// leaves a cut violated by more than `LOOSEST` times the decrease. With hundreds of active cuts,
/// the last few per cent of a solve would take most of the time and save few oracle calls.
const PATIENCE: f64 = 5e5;
const LOOSEST: f64 = 0.5;

/// Steps in a row on recurred residuals, beyond those that drop a cut, before true ones are needed.
const BOUND_ROUNDS: usize = 8;

/// The aggregate is summed afresh once corrections have moved it by this many times its parts, and
/// so have cost it three digits. That is done at most `RESUMS` times in a solve.
const CHURN: f64 = 1e3;
const RESUMS: usize = 4;

/// A residual this many times the tolerance that refinement cannot halve is blamed on the factor.
const POOR_FACTOR: f64 = 30.0;

/// A dependent row is broken only if by more than this many times what the errors of the basis add up to in it.
const IMPLIED: f64 = 10.0;

/// Pivots circle if this many moves lower the dual objective by less than this share. At a degenerate
/// vertex it may stand still for a few.
const WINDOW: usize = 50;
const LEAST_GAIN: f64 = 1e-13;

/// After so many moves for each cut in the basis, a gain also has to exceed the objective's rounding
/// error. Under rows that leave no step the objective falls for ever, but the multipliers outgrow that.
const LATE: usize = 10;

/// The parts of the master, during one run of pivots.
pub(super) struct Pivots<'a> {
    pub(super) data: Data<'a>,
    pub(super) basis: &'a mut Basis,
    pub(super) factoring: &'a mut Factoring,
    pub(super) step: Step<'a>,
    pub(super) pricing: &'a mut Pricing,
    pub(super) newton: &'a mut Newton,
    /// The operations spent.
    pub(super) effort: f64,
}

/// What one pricing shows.
struct Prices {
    survey: BasisValues,
    /// The violation that the accuracy allows.
    wanted: f64,
    /// That, or more if rounding hides it.
    tolerance: f64,
    /// What rounding hides.
    strict: f64,
    /// Whether every cut was priced, and the residuals computed afresh.
    are_verified: bool,
}

/// What the prices call for.
enum Move {
    /// Take in this cut, which rises above the model by so much.
    Exchange(usize, f64),
    /// Bring the residuals of the basis down.
    Refine,
    /// Price again, trusting nothing that came from a recurrence.
    Verify,
    /// Sum the aggregate afresh.
    Resum,
    Finish {
        is_accurate: bool,
    },
}

/// How a run of pivots has gone so far.
struct Attempt {
    /// Whether the next pricing computes the residuals afresh.
    verify: bool,
    /// What rounding in the pivots since then may have added to the values, unseen by the residuals.
    drift: f64,
    refinement: Refinement,
    remedies: Remedies,
    watch: Watch,
}

/// The least dual objective so far, and before the last `WINDOW` moves began.
struct Watch {
    least: f64,
    earlier: f64,
}

/// Watches the refinement of one basis, which should gain digits at every round.
struct Refinement {
    last_residual: f64,
    /// A residual that refinement could not reduce, and which is therefore accepted.
    floor: f64,
}

/// What is still to be tried against rounding. A pivot renews the first two.
struct Remedies {
    settle: bool,
    refactor: bool,
    resums: usize,
}

impl Pivots<'_> {
    /// Pivots until no violation is left that the source of products can see. Returns whether that
    /// is within the `accuracy`.
    pub(super) fn run(&mut self, accuracy: f64) -> Result<bool, Failure> {
        let mut attempt = self.start();
        for moves in 1..=self.most_moves() {
            self.renew_factor(&mut attempt);
            if self.data.interrupt.forbids(factor_numbers(self.basis.columns.len())) {
                return Err(Failure::Interrupted);
            }
            let prices = self.price(accuracy, &attempt)?;
            attempt.drift = if attempt.verify { 0.0 } else { attempt.drift };
            if self.is_circling(moves, &prices, &mut attempt.watch) {
                break;
            }
            match self.next_move(&prices, &attempt) {
                Move::Exchange(slot, excess) => self.exchange(slot, excess, &prices, &mut attempt),
                Move::Refine => self.refine(&prices, &mut attempt),
                Move::Verify => attempt.verify = true,
                Move::Resum => self.resum(&mut attempt),
                Move::Finish { is_accurate } => return Ok(is_accurate),
            }
        }
        // What the Gram matrix cannot finish, the vectors may.
        if self.data.gram.is_some() { Ok(false) } else { Err(Failure::Cycling) }
    }

    fn start(&mut self) -> Attempt {
        let Self { data, basis, .. } = self;
        self.pricing.reset(data.cuts);
        basis.spoilt |= basis.columns.iter().any(|&slot| basis.has_long_reference(*data, slot));
        Attempt {
            verify: data.gram.is_none() || !basis.settled,
            drift: 0.0,
            refinement: Refinement { last_residual: f64::INFINITY, floor: 0.0 },
            remedies: Remedies { settle: true, refactor: true, resums: RESUMS },
            watch: Watch { least: f64::INFINITY, earlier: f64::INFINITY },
        }
    }

    /// Far more than any solve takes that does not cycle.
    fn most_moves(&self) -> usize {
        200 + 30 * self.data.cuts.live().len() + 3 * self.basis.free.len()
    }

    /// Whether rounding has sent the pivots in a circle, as it can under a badly conditioned basis.
    fn is_circling(&self, moves: usize, prices: &Prices, watch: &mut Watch) -> bool {
        if moves <= WINDOW || self.data.gram.is_some() {
            return false;
        }
        // The values of the references may be stale, after a pricing of only some cuts.
        let Self { data, basis, step, .. } = self;
        let error: f64 =
            basis.members().map(|slot| basis.multipliers[slot] * data.cuts.error(slot)).sum();
        let objective =
            error - nonsmooth_linalg::dot(step.aggregate, step.step) - step.prox_term(*data);
        watch.least = watch.least.min(objective);
        if !moves.is_multiple_of(WINDOW) {
            // A step that is mostly the way to the rows, with an error beyond all their limits, shows that they leave none.
            return objective < 0.0 && prices.survey.noise > prices.survey.error;
        }
        let BasisValues { noise, spread, longest, .. } = prices.survey;
        let is_late = moves > LATE * (self.basis.columns.len() + self.basis.references.len());
        let hidden = if is_late { noise * spread / longest } else { 0.0 };
        let gain = std::mem::replace(&mut watch.earlier, watch.least) - watch.least;
        gain <= hidden.max(LEAST_GAIN * objective.abs())
    }

    fn renew_factor(&mut self, attempt: &mut Attempt) {
        if self.basis.spoilt {
            self.factoring.refactor(self.data, self.basis);
            attempt.verify = true;
        }
    }

    fn price(&mut self, accuracy: f64, attempt: &Attempt) -> Result<Prices, Failure> {
        let is_complete = self.pricing.price(self.data, self.basis, self.step.step, attempt.verify);
        let survey = survey(self.data, self.basis, &self.step);
        if !(survey.noise + survey.decrease).is_finite() {
            return Err(Failure::NotFinite);
        }
        let eased = accuracy * (1.0 + self.effort / PATIENCE).powi(2);
        let share = eased.min(LOOSEST.max(accuracy));
        let wanted = share * survey.decrease / self.basis.references.len() as f64;
        let strict = survey.noise.max(attempt.refinement.floor);
        Ok(Prices {
            survey,
            wanted,
            tolerance: wanted.max(strict),
            strict,
            are_verified: attempt.verify && is_complete,
        })
    }

    fn next_move(&mut self, prices: &Prices, attempt: &Attempt) -> Move {
        let Prices { ref survey, wanted, tolerance, strict, are_verified } = *prices;
        let violated = self.pricing.most_violated(
            self.data,
            self.basis,
            (tolerance, strict),
            (survey.residual, attempt.drift),
        );
        if let Some((slot, excess)) = violated {
            Move::Exchange(slot, excess)
        } else if survey.residual > self.goal(prices) && attempt.verify {
            Move::Refine
        } else if self.data.gram.is_some() && tolerance <= wanted {
            // The recurrence is good enough for an inexact solve, and the next one checks it.
            Move::Finish { is_accurate: true }
        } else if !are_verified {
            Move::Verify
        } else if self.step.churn > CHURN * survey.spread && attempt.remedies.resums > 0 {
            Move::Resum
        } else {
            Move::Finish { is_accurate: tolerance <= wanted && self.pricing.barred.is_empty() }
        }
    }

    /// What the residuals have to come down to. Those of rows are violations, which no accuracy excuses.
    fn goal(&self, prices: &Prices) -> f64 {
        let is_strict = self.data.cuts.row_count() > 0 && self.data.gram.is_none();
        if is_strict { prices.strict } else { prices.tolerance }
    }

    fn exchange(&mut self, slot: usize, excess: f64, prices: &Prices, attempt: &mut Attempt) {
        let (data, churn) = (self.data, self.step.churn);
        self.effort += (self.basis.columns.len() * data.cuts.live().len()) as f64;
        let dependent = (!self.factoring.enter(data, self.basis, slot, excess)).then_some(slot);
        if dependent.is_some() && self.is_implied(slot, excess, prices, attempt) {
            self.basis.evict(data.cuts, slot);
            return self.pricing.barred.push(slot);
        }
        if self.descend(prices.tolerance, dependent).moved || self.basis.contains[slot] {
            (attempt.remedies.settle, attempt.remedies.refactor) = (true, true);
            let is_drowned = self.basis.contains[slot] && self.basis.has_long_reference(data, slot);
            self.basis.spoilt |= is_drowned;
        } else {
            self.remedy_rebound(slot, &prices.survey, &mut attempt.remedies);
        }
        attempt.refinement.last_residual = f64::INFINITY;
        let moved = (self.step.churn - churn) * data.products.norm(slot).max(prices.survey.longest);
        let has_drifted = RECURRENCE_ERROR * data.step_size * moved > prices.tolerance;
        attempt.drift += 8.0 * f64::EPSILON * data.step_size * moved;
        attempt.verify = !attempt.remedies.settle || has_drifted;
    }

    /// Whether the dependent column that has just entered is a row whose `excess` is only the error of those that imply it.
    /// Nothing would then bound its multiplier.
    fn is_implied(&self, slot: usize, excess: f64, prices: &Prices, attempt: &Attempt) -> bool {
        let error = prices.strict + prices.survey.residual + attempt.drift;
        self.data.cuts.term(slot).is_none()
            && excess.abs() <= IMPLIED * self.factoring.amplification() * error
    }

    /// Deals with a violated cut that was sent straight back, which only rounding can do.
    fn remedy_rebound(&mut self, slot: usize, survey: &BasisValues, remedies: &mut Remedies) {
        if survey.residual > survey.noise && take(&mut remedies.settle) {
            // A cut that is a large multiple of the columns magnifies the residuals that an inexact
            // solve has left, until they outweigh its own excess.
            self.descend(survey.noise, None);
        } else {
            self.basis.spoilt = take(&mut remedies.refactor);
            self.pricing.barred.extend((!self.basis.spoilt).then_some(slot));
        }
    }

    /// One round of iterative refinement.
    fn refine(&mut self, prices: &Prices, attempt: &mut Attempt) {
        let Attempt { refinement, remedies, .. } = attempt;
        let (residual, goal) = (prices.survey.residual, self.goal(prices));
        let last = std::mem::replace(&mut refinement.last_residual, f64::INFINITY);
        if residual <= 0.5 * last {
            match self.descend(goal, None).pivoted {
                true => remedies.refactor = true,
                false => refinement.last_residual = residual,
            }
        } else if residual > POOR_FACTOR * goal && take(&mut remedies.refactor) {
            self.factoring.refactor(self.data, self.basis);
        } else {
            refinement.floor = 2.0 * residual;
        }
    }

    fn resum(&mut self, attempt: &mut Attempt) {
        self.step.sum(self.data, self.basis);
        attempt.remedies.resums -= 1;
        attempt.refinement.last_residual = f64::INFINITY;
    }

    /// Drives the residuals well below `tolerance`, and drops each cut whose multiplier gets to zero.
    ///
    /// The last column may be `dependent` on the others. It is then factored again once the basis
    /// has changed, because the error of its made-up pivot would grow from one exchange to the next.
    fn descend(&mut self, tolerance: f64, mut dependent: Option<usize>) -> Stride {
        let Self { data, basis, factoring, step, newton, .. } = self;
        let mut whole = Stride { moved: false, pivoted: false };
        let mut rounds = 0;
        while rounds <= BOUND_ROUNDS {
            let order = basis.columns.len();
            let stride = newton.step(*data, basis, step);
            rounds += usize::from(basis.columns.len() == order);
            whole.moved |= stride.moved;
            if !stride.pivoted {
                break;
            }
            whole.pivoted = true;
            dependent = dependent.filter(|&slot| !factoring.reenter(*data, basis, slot));
            if basis.spoilt || basis.residuals.iter().all(|r| r.abs() <= 0.1 * tolerance) {
                break;
            }
        }
        whole
    }
}
