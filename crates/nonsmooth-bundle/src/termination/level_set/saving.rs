//! The solver's warm start, to and from the saved types.

use nonsmooth_linalg::Qr;

use super::{Facet, LevelSet, Member};
use crate::model::Model;
use crate::saved;

impl LevelSet {
    pub(in crate::termination) fn save(&self) -> saved::LevelSet {
        let member = |&Member { facet, weight, length }: &Member| {
            let facet = match facet {
                Facet::Level => saved::Facet::Level,
                Facet::Cut(slot) => saved::Facet::Cut(slot),
                Facet::Row(index, side) => saved::Facet::Row(index, side),
                Facet::Bound(j, side) => saved::Facet::Bound(j, side),
            };
            (facet, weight, length)
        };
        saved::LevelSet {
            metric: (&self.metric).into(),
            references: self.references.clone(),
            members: self.members.iter().map(member).collect(),
            columns: self.qr.to_numbers(),
            work: self.work,
        }
    }

    /// `None` if it does not fit the `model`.
    pub(in crate::termination) fn resume(saved: saved::LevelSet, model: &Model) -> Option<Self> {
        let (n, cuts) = (model.center().len(), model.cuts());
        let term = |slot: usize| cuts.live().contains(&slot).then(|| cuts.term(slot)).flatten();
        let member = |(facet, weight, length)| {
            let facet = match facet {
                saved::Facet::Level => Some(Facet::Level),
                saved::Facet::Cut(slot) => term(slot).map(|_| Facet::Cut(slot)),
                saved::Facet::Row(index, side) => {
                    (index < model.constraints.rows().len()).then_some(Facet::Row(index, side))
                }
                saved::Facet::Bound(j, side) => (j < n).then_some(Facet::Bound(j, side)),
            };
            Some(Member { facet: facet?, weight, length })
        };
        let terms = if model.terms() == 1 { 0 } else { model.terms() };
        let fits = saved.references.iter().map(|&slot| term(slot)).eq((0..terms).map(Some))
            && saved.columns.len() <= saved.members.len().min(n);
        let solver = Self {
            metric: saved.metric.resume(n)?,
            references: saved.references,
            members: saved.members.into_iter().map(member).collect::<Option<_>>()?,
            qr: Qr::from_numbers(n, &saved.columns)?,
            work: saved.work,
        };
        fits.then_some(solver)
    }
}
