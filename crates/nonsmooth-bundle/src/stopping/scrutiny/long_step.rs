//! The nearest point at which the model is much lower, in a metric that favours no direction.

use nonsmooth_core::Multipliers;
use nonsmooth_core::method::Subgradient;
use nonsmooth_linalg::{Metric, dot, norm, scale};

use super::survey::{Survey, is_small};
use crate::bundle::Bundle;
use crate::constants::frame::CONFINED_LIMIT;
use crate::constants::scrutiny::*;
use crate::constants::{PROOF_FACTOR, PROOF_SOLVES};
use crate::master::Engine;
use crate::model::{Model, Role, Weights};

/// What the search for that point has given.
#[derive(Clone, Debug)]
pub(super) enum LongStep {
    /// The point, with the length of its aggregate over that of the longest subgradient.
    Found { slope: f64 },
    /// The model is nowhere that low.
    Floor(Floor),
    /// Rounding has defeated the search.
    Lost,
}

/// The aggregate cut that shows the floor of a model.
#[derive(Clone, Debug)]
pub(crate) struct Floor {
    pub(crate) slope: Vec<f64>,
    /// At the center.
    pub(crate) error: f64,
    pub(crate) multipliers: Box<Multipliers>,
}

impl Survey {
    /// Writes to `x` the nearest point at which the model is lower by about `depth`. The slots
    /// and multipliers of the active cuts are returned too. A costly bundle takes a slope of the share
    /// `flat` of the longest for a floor.
    pub(super) fn long_step(
        &self,
        bundle: &mut Bundle,
        (depth, flat): (f64, f64),
        x: &mut [f64],
    ) -> (LongStep, Vec<(usize, f64)>) {
        if let Some(floor) = self.floor_in_own_metric(bundle, depth) {
            return (floor, active_cuts(bundle, |slot| slot));
        }
        let is_copied = x.len() <= CONFINED_LIMIT || bundle.metric().is_dense();
        let (found, active) = match &self.metric {
            // In the metric's own variables the master loses no digits, however skewed that is.
            Some(metric) if is_copied && is_small(bundle) => {
                self.step_in_copy(bundle, metric, depth, x)
            }
            _ => {
                self.impose(bundle);
                let found = reach(bundle, (depth, flat), self.longest);
                bundle.write_trial_point(x);
                (found, active_cuts(bundle, |slot| slot))
            }
        };
        let is_usable = x != bundle.center() && x.iter().all(|x| x.is_finite());
        let is_lost = !is_usable && matches!(found, LongStep::Found { .. });
        (if is_lost { LongStep::Lost } else { found }, active)
    }

    fn step_in_copy(
        &self,
        bundle: &Bundle,
        metric: &Metric,
        depth: f64,
        x: &mut [f64],
    ) -> (LongStep, Vec<(usize, f64)>) {
        let mut source = bundle.model.clone();
        let mut waiting = source.stop_clipping();
        loop {
            waiting.iter().for_each(|&index| _ = source.seat(index, |_| 1.0));
            let (mut round, factors) = in_variables_of(&source, metric, self.longest);
            round.blur_rows(self.skew);
            let mut round = Bundle::around(round, Engine::ActiveSet);
            let mut found = reach(&mut round, (depth, 0.0), self.longest);
            let mut step = round.step().to_vec();
            metric.to_step(&mut step);
            if let LongStep::Found { .. } = found {
                waiting = source.broken_rows(&step).into_iter().map(|pair| pair.0).collect();
                let crossed = source.crossed_bounds(&step).into_iter();
                waiting.extend(crossed.filter_map(|(j, sign, _)| source.add_bound(j, sign)));
                if !waiting.is_empty() {
                    continue;
                }
            }
            if let LongStep::Floor(Floor { slope, error, multipliers }) = &mut found {
                let (live, mut weights) = (source.cuts().live(), Weights::default());
                let own = round.solution().weights.multipliers.iter().zip(factors);
                let own: Vec<f64> = own.map(|(multiplier, factor)| multiplier * factor).collect();
                slope.fill(0.0);
                source.cuts().accumulate(live, &own, slope);
                weights.multipliers.resize(source.cuts().slots(), 0.0);
                live.iter().zip(own).for_each(|(&slot, own)| weights.multipliers[slot] = own);
                *error += source.row_error(&weights);
                **multipliers = source.multipliers(&weights);
                let parts = cancelling(&round, |slot| round.cut_length(slot));
                if source.cuts().row_count() > 0 && metric.slope_length(slope) > SHORT_SLOPE * parts
                {
                    found = LongStep::Lost;
                }
            }
            bundle.model.confinement().arrive(bundle.center(), &step, x);
            return (found, active_cuts(&round, |position| source.cuts().live()[position]));
        }
    }

    /// Gives `bundle` this metric, and a μ whose step aims at the given `decrease`.
    pub(super) fn hand_over(&self, bundle: &mut Bundle, decrease: f64) {
        let is_worth_rows = !bundle.model.confinement().clips() || self.skew > DOUBTFUL_SKEW;
        match self.metric.as_ref().filter(|metric| !metric.is_diagonal() && !is_worth_rows) {
            Some(metric) => drop(bundle.set_metric(metric.diagonal_base())),
            None => self.impose(bundle),
        }
        let before = bundle.prox.parameter();
        if !matches!(reach(bundle, (decrease, 0.0), self.longest), LongStep::Found { .. }) {
            let plain = bundle.longest_cut().powi(2) / decrease;
            bundle.prox.set(if plain.is_normal() { plain } else { before });
        }
        bundle.prox.release();
    }

    /// A floor is one in any metric. A costly bundle looks for it in its own, where it has a warm start.
    fn floor_in_own_metric(&self, bundle: &mut Bundle, depth: f64) -> Option<LongStep> {
        let metric =
            self.metric.as_ref().filter(|metric| bundle.is_costly() && !metric.is_diagonal())?;
        let mut found = reach(bundle, (depth, 0.0), bundle.longest_cut());
        for _ in 0..PROOF_SOLVES {
            let LongStep::Floor(Floor { slope, .. }) = &found else { break };
            let parts = cancelling(bundle, |slot| bundle.model.cuts().length(slot, metric));
            if metric.slope_length(slope) <= FLAT_SLOPE * parts {
                return Some(found);
            }
            bundle.prox.set(bundle.prox.parameter() / PROOF_FACTOR);
            found = reach(bundle, (depth, 0.0), bundle.longest_cut());
        }
        None
    }

    fn impose(&self, bundle: &mut Bundle) {
        // It fits by construction, and the old one is no worse than none.
        self.metric.clone().map(|metric| bundle.set_metric(metric));
    }
}

pub(super) fn active_cuts(bundle: &Bundle, name: impl Fn(usize) -> usize) -> Vec<(usize, f64)> {
    let Weights { multipliers, active, .. } = &bundle.solution().weights;
    let cuts = active.iter().filter(|&&slot| bundle.model.cuts().term(slot).is_some());
    cuts.map(|&slot| (name(slot), multipliers[slot])).collect()
}

/// The same model of the step, in the variables where `metric` is the identity, and the factor on each
/// cut and row. It has no bounds, and its rows have the given `length`.
fn in_variables_of(model: &Model, metric: &Metric, length: f64) -> (Model, Vec<f64>) {
    let (cuts, mut slope) = (model.cuts(), Vec::new());
    let mut round = Model::new(&vec![0.0; cuts.dimension()], model.terms(), usize::MAX / 2, false);
    let factors = cuts.live().iter().map(|&slot| {
        cuts.copy_slope(slot, &mut slope);
        metric.to_own_slope(&mut slope);
        if let role @ Role::Term(term) = cuts.role(slot) {
            let penalty = if term == 0 { model.penalty() } else { 0.0 };
            round.insert(Subgradient::Dense(&slope), role, cuts.error(slot) + penalty);
            return 1.0;
        }
        let factor = Some(length / norm(&slope)).filter(|f| f.is_normal()).unwrap_or(1.0);
        scale(factor, &mut slope);
        let copy =
            round.insert(Subgradient::Dense(&slope), cuts.role(slot), factor * cuts.error(slot));
        round.set_leeway(copy.slot, factor * cuts.leeway(slot));
        factor
    });
    let factors = factors.collect();
    (round, factors)
}

/// The size of what cancels in the aggregate, Σ α_i·|g_i|.
fn cancelling(bundle: &Bundle, length: impl Fn(usize) -> f64) -> f64 {
    let part = |(slot, multiplier): (usize, f64)| multiplier * length(slot);
    active_cuts(bundle, |slot| slot).into_iter().map(part).sum()
}

/// The rounding error of the rows' part of the aggregate, which is large if they all but contradict each other.
fn row_rounding(bundle: &Bundle) -> f64 {
    let Weights { multipliers, active, .. } = &bundle.solution().weights;
    let rows = active.iter().filter(|&&slot| bundle.model.cuts().term(slot).is_none());
    f64::EPSILON * rows.map(|&slot| multipliers[slot].abs() * bundle.cut_length(slot)).sum::<f64>()
}

/// Solves for ever smaller μ until the model falls by about `depth`.
fn reach(bundle: &mut Bundle, (depth, flat): (f64, f64), longest: f64) -> LongStep {
    // At the first μ the longest cut alone would reach the depth.
    let own = if bundle.is_costly() { 0.0 } else { bundle.longest_cut() };
    let first = own.max(longest).powi(2) / depth;
    // Cuts that look flat prove no floor, so the master is asked all the same.
    let first = if first == 0.0 { 1.0 } else { first };
    // A costly bundle goes on from its last solve, in strides that keep the warm start of use.
    let (mut prox_parameter, stride, flat) = match bundle.is_costly() {
        true => (first.min(bundle.prox.parameter()), 1.0 / PROOF_FACTOR, flat * longest),
        false => (first, SEARCH_STRIDE, 0.0),
    };
    for _ in 0..SEARCH_SOLVES {
        bundle.prox.set(prox_parameter);
        if bundle.find_step().is_err() {
            break;
        }
        let (error, fall) = (bundle.aggregate_error(), -dot(bundle.aggregate(), bundle.step()));
        let mut slope = bundle.aggregate().to_vec();
        let error_with_normals =
            error + bundle.model.confinement().add_normals(bundle.step(), &mut slope);
        let length = bundle.metric().slope_length(&slope);
        let parts = || cancelling(bundle, |slot| bundle.cut_length(slot));
        // The cuts of a sum's terms can be so much longer than its subgradients that any slope would pass.
        let is_short = bundle.model.terms() == 1 || length <= FLAT_SLOPE.sqrt() * longest;
        let is_flat = || length <= flat || (is_short && length <= FLAT_SLOPE * parts());
        if error_with_normals < LEAST_DEPTH * depth && is_flat() {
            if row_rounding(bundle) > FLAT_SLOPE.sqrt() * parts().max(length) {
                break;
            }
            let error = error_with_normals + bundle.model.row_error(&bundle.solution().weights);
            return LongStep::Floor(Floor {
                slope,
                error,
                multipliers: bundle.multipliers().into(),
            });
        }
        let slope = length / longest;
        // The fall grows as 1/μ until a further cut comes in.
        prox_parameter *= match (error + fall) / depth {
            share if share > 3.0 && fall > depth => fall / depth,
            share if share >= LEAST_DEPTH => return LongStep::Found { slope },
            // A master that has run out of patience would do no better on a longer step.
            _ if bundle.is_costly() && bundle.solution().gap() > error + fall => break,
            _ => (fall / (depth - error)).clamp(stride, 0.5),
        };
    }
    LongStep::Lost
}
