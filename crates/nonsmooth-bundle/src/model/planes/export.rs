//! Cuts and primal points going into and out of a model.

use std::fmt::Display;

use nonsmooth_core::method::{Subgradient, require};
use nonsmooth_core::{Answer, Cut, Error};
use nonsmooth_linalg::{axpy, dot};

use super::{CutId, CuttingPlanes};
use crate::model::slope::{ROUNDING, nonzero_entries};

impl CuttingPlanes {
    /// Checks that an earlier `cut`, which messages call `name`, can be of the function that gave
    /// `answer`.
    pub(crate) fn admit(
        &self,
        name: impl Display,
        cut: &Cut,
        answer: &Answer,
    ) -> Result<(), Error> {
        let (terms, value) = (self.terms(), format_args!("a cut of term {}", cut.term));
        require(cut.term < terms, &name, value, format_args!("be of a term below {terms}"))?;
        let length = answer.terms()[cut.term].primal().len();
        let value = format_args!("a cut with {} primal entries", cut.primal.len());
        let fits = length == 0 || cut.primal.len() == length;
        require(fits, name, value, format_args!("have {length} for primal recovery"))
    }

    /// Adds a `cut` that was [admitted](Self::admit), in the form that its term has in `answer`.
    pub(crate) fn import(&mut self, cut: &Cut, answer: &Answer) -> CutId {
        let products = cut.subgradient.iter().zip(&self.center).map(|(g, x)| (g * x).abs());
        let magnitude = cut.intercept.abs() + products.sum::<f64>();
        let below = cut.intercept + dot(&cut.subgradient, &self.center);
        let error = self.levels[cut.term] - below + 2.0 * ROUNDING * magnitude;
        let entries: Vec<_>;
        let term = &answer.terms()[cut.term];
        let slope = match term.stored_subgradient() {
            Subgradient::Dense(_) => Subgradient::Dense(&cut.subgradient),
            Subgradient::Sparse(_) => {
                entries = nonzero_entries(&cut.subgradient);
                Subgradient::Sparse(&entries)
            }
        };
        self.insert_cut(slope, cut.term, error, magnitude, &cut.primal[..term.primal().len()])
    }

    /// The combination of the subproblem solutions that these multipliers on `cuts` make, term after term.
    pub(in crate::model) fn primal(&self, cuts: &[(usize, f64)]) -> Vec<f64> {
        let mut parts = vec![Vec::new(); self.terms()];
        for &(slot, multiplier) in cuts {
            if let Some(term) = self.cuts.term(slot) {
                let primal = &self.records[slot].primal;
                parts[term].resize(primal.len(), 0.0);
                axpy(multiplier, primal, &mut parts[term]);
            }
        }
        parts.concat()
    }

    /// The cuts, with the active ones last.
    pub(crate) fn export(&self) -> Vec<Cut> {
        let mut slots = self.cuts.live().to_vec();
        slots.sort_by_key(|&slot| self.records[slot].idle_since);
        let mut subgradient = Vec::new();
        let export = |slot: usize| {
            let term = self.cuts.term(slot)?;
            self.cuts.copy_slope(slot, &mut subgradient);
            let value = self.levels[term] - self.cuts.error(slot);
            let mut cut = Cut::new(&self.center, value, &subgradient);
            (cut.term, cut.primal) = (term, self.records[slot].primal.clone());
            Some(cut)
        };
        slots.into_iter().filter_map(export).collect()
    }
}
