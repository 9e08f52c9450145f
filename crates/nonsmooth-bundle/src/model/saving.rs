//! The model to and from the saved types.

use super::origin::{Locality, Origin};
use super::{Constraints, Convexification, CuttingPlanes, Model};
use crate::heuristics::Heuristics;
use crate::saved;

impl Model {
    pub(crate) fn save(&self) -> saved::Model {
        let Self { planes, constraints, convexification, .. } = self;
        saved::Model {
            bounds: constraints.bounds().sides().map(|own| (own.lower.clone(), own.upper.clone())),
            fence: Some(constraints.save(planes.last_cut())),
            locality: convexification.as_ref().map(|own| own.save(planes, constraints)),
            ..planes.save()
        }
    }

    /// It has every heuristic.
    pub(crate) fn resume(mut saved: saved::Model) -> Self {
        let (bounds, fence, local) =
            (saved.bounds.take(), saved.fence.take().unwrap_or_default(), saved.locality.take());
        let mut planes = CuttingPlanes::resume(saved, fence.last_cut);
        let mut constraints = Constraints::resume(fence, bounds, planes.center(), local.is_none());
        let convexification =
            local.map(|own| Convexification::resume(own, &mut planes, &mut constraints));
        constraints.measure_rows(&mut planes, 0);
        Self { planes, constraints, convexification, heuristics: Heuristics::default() }
    }
}

impl From<Origin> for [f64; 4] {
    fn from(Origin { error, locality, concavity }: Origin) -> Self {
        [error, locality.distance, locality.length, concavity]
    }
}

impl From<[f64; 4]> for Origin {
    fn from([error, distance, length, concavity]: [f64; 4]) -> Self {
        Self { error, locality: Locality { distance, length }, concavity }
    }
}
