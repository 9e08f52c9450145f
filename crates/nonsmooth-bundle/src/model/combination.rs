//! Combinations of cuts and rows, and the multipliers and primal points that they stand for.

use nonsmooth_core::Multipliers;

use super::Model;
use super::constraints::{Row, Source};
use super::cuts::Weights;

/// Multipliers that add up to 1 on the cuts of each term, and multipliers on rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Combination {
    /// Each with its slot.
    pub(crate) cuts: Vec<(usize, f64)>,
    /// Each with its index in the pool.
    pub(crate) rows: Vec<(usize, f64)>,
}

impl Model {
    /// The combination that a master's `weights` make.
    pub(crate) fn combination(&self, weights: &Weights) -> Combination {
        let cuts = weights.active.iter().filter(|&&slot| self.cuts().term(slot).is_some());
        let rows = self.constraints.rows().iter().enumerate();
        Combination {
            cuts: cuts.map(|&slot| (slot, weights.multipliers[slot])).collect(),
            rows: rows.filter_map(|(index, row)| Some((index, row.multiplier(weights)?))).collect(),
        }
    }

    /// The rows of a `combination`, each with its multiplier.
    pub(crate) fn rows_of<'a>(
        &'a self,
        combination: &'a Combination,
    ) -> impl Iterator<Item = (&'a Row, f64)> {
        combination
            .rows
            .iter()
            .map(|&(index, multiplier)| (&self.constraints.rows()[index], multiplier))
    }

    /// The multipliers that it gives the constraints, and the bounds that rows stand for.
    pub(crate) fn multipliers(&self, combination: &Combination) -> Multipliers {
        let mut found = Multipliers::default();
        found.bounds =
            vec![0.0; self.constraints.bounds().sides().map_or(0, |bounds| bounds.lower.len())];
        found.linear = vec![0.0; self.constraints.linear_count()];
        found.nonlinear = vec![0.0; self.constraints.penalties().0.len()];
        for (row, multiplier) in self.rows_of(combination) {
            let own = match row.source {
                Source::Bound(j) => found.bounds.get_mut(j),
                Source::Linear(index) => found.linear.get_mut(index),
                Source::Nonlinear(index) => found.nonlinear.get_mut(index),
                Source::Domain => None,
            };
            own.into_iter().for_each(|own| *own += multiplier * row.unit);
        }
        found
    }

    /// The same combination of the subproblem solutions, term after term, plus that of the rays.
    pub(crate) fn primal(&self, combination: &Combination) -> Vec<f64> {
        let mut whole = self.planes.primal(&combination.cuts);
        for (row, multiplier) in self.rows_of(combination) {
            let (offset, ray) = &row.ray;
            let own = whole.iter_mut().skip(*offset).zip(ray);
            own.for_each(|(sum, entry)| *sum += multiplier * row.unit * entry);
        }
        whole
    }
}
