//! The convexification to and from the saved types.

use super::{Concavity, Convexification};
use crate::model::constraints::Constraints;
use crate::model::planes::CuttingPlanes;
use crate::saved;

impl Convexification {
    pub(in crate::model) fn save(
        &self,
        planes: &CuttingPlanes,
        constraints: &Constraints,
    ) -> saved::Locality {
        saved::Locality {
            bends: self.concavities.iter().map(|own| own.recent).collect(),
            is_concave: self.is_nonconvex,
            is_wary: self.is_cautious,
            mending: self.restoration,
            kink: self.kink,
            variation: self.variation,
            cuts: planes.cuts().live().iter().map(|&slot| planes.origin(slot).into()).collect(),
            rows: constraints.rows().iter().map(|row| (row.origin.into(), row.downshift)).collect(),
            limits: constraints.penalties().0.iter().map(|penalty| penalty.limits).collect(),
        }
    }

    /// Also gives the cuts and the rows their origins.
    pub(in crate::model) fn resume(
        saved: saved::Locality,
        planes: &mut CuttingPlanes,
        constraints: &mut Constraints,
    ) -> Self {
        for (slot, numbers) in planes.cuts().live().to_vec().into_iter().zip(saved.cuts) {
            *planes.origin_mut(slot) = numbers.into();
        }
        for (row, (numbers, downshift)) in constraints.rows_mut().iter_mut().zip(saved.rows) {
            (row.origin, row.downshift) = (numbers.into(), downshift);
        }
        for (penalty, limits) in constraints.penalties_mut().0.iter_mut().zip(saved.limits) {
            penalty.limits = limits;
        }
        Self {
            concavities: saved
                .bends
                .into_iter()
                .map(|recent| Concavity { recent, newest: 0.0 })
                .collect(),
            is_nonconvex: saved.is_concave,
            is_cautious: saved.is_wary,
            restoration: saved.mending,
            kink: saved.kink,
            variation: saved.variation,
            locality: Default::default(),
        }
    }
}
