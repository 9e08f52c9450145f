//! Cuts and primal points going into and out of a bundle.

use nonsmooth_core::method::{Subgradient, require};
use nonsmooth_core::{Answer, Cut, Error};
use nonsmooth_linalg::{axpy, dot};

use super::{Bundle, ROUNDING};

impl Bundle {
    /// Adds earlier `cuts`, of a function whose answers have the shape of `answer`. If they are too
    /// many, the last ones stay.
    pub(super) fn import(&mut self, cuts: &[Cut], answer: &Answer) -> Result<(), Error> {
        let terms = self.levels.len();
        for (index, cut) in cuts.iter().enumerate() {
            let name = format_args!("warm_start[{index}]");
            let value = format_args!("a cut of term {}", cut.term);
            require(cut.term < terms, name, value, format_args!("be of a term below {terms}"))?;
            let length = answer.terms()[cut.term].primal().len();
            let value = format_args!("a cut with {} primal entries", cut.primal.len());
            let fits = length == 0 || cut.primal.len() == length;
            require(fits, name, value, format_args!("have {length} for primal recovery"))?;

            let products = cut.subgradient.iter().zip(&self.center).map(|(g, x)| (g * x).abs());
            let magnitude = cut.intercept.abs() + products.sum::<f64>();
            let below = cut.intercept + dot(&cut.subgradient, &self.center);
            let error = self.levels[cut.term] - below + 2.0 * ROUNDING * magnitude;
            self.make_room(1);
            let entries: Vec<_>;
            let slope = match answer.terms()[cut.term].stored_subgradient() {
                Subgradient::Dense(_) => Subgradient::Dense(&cut.subgradient),
                Subgradient::Sparse(_) => {
                    let all = cut.subgradient.iter().copied().enumerate();
                    entries = all.filter(|entry| entry.1 != 0.0).collect();
                    Subgradient::Sparse(&entries)
                }
            };
            self.insert(slope, cut.term, error, magnitude, &cut.primal[..length]);
        }
        Ok(())
    }

    /// The cuts, with the active ones last.
    pub(crate) fn export(&self) -> Vec<Cut> {
        let mut slots = self.qp.cuts.live().to_vec();
        slots.sort_by_key(|&slot| self.records[slot].idle_since);
        let export = |slot: usize| {
            let term = self.term(slot)?;
            let mut subgradient = vec![0.0; self.center.len()];
            match self.qp.cuts.slope(slot) {
                Subgradient::Dense(entries) => subgradient.copy_from_slice(entries),
                Subgradient::Sparse(entries) => {
                    entries.iter().for_each(|&(j, g)| subgradient[j] = g)
                }
            }
            let value = self.levels[term] - self.qp.cuts.error(slot);
            let mut cut = Cut::new(&self.center, value, &subgradient);
            (cut.term, cut.primal) = (term, self.records[slot].primal.clone());
            Some(cut)
        };
        slots.into_iter().filter_map(export).collect()
    }

    /// The combination of the subproblem solutions under the last multipliers, term after term.
    pub(crate) fn primal(&self) -> Vec<f64> {
        let mut parts = vec![Vec::new(); self.levels.len()];
        for slot in self.qp.state.basis() {
            if let Some(term) = self.term(slot) {
                let primal = &self.records[slot].primal;
                parts[term].resize(primal.len(), 0.0);
                axpy(self.qp.state.multipliers[slot], primal, &mut parts[term]);
            }
        }
        parts.concat()
    }
}
