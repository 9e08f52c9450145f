//! A test that is under way, to and from the saved types.

use nonsmooth_core::method::{Claim, Sample};

use super::Scrutiny;
use crate::bundle::Bundle;
use crate::saved;

impl Scrutiny {
    pub(crate) fn save(&self) -> saved::Scrutiny {
        let Self { claim, capacity, probed, depth, failures, retreats, repeats, .. } = *self;
        let Claim { status, value, gap, claimed, scale, is_global, needs_primal } = claim;
        let suspect = |s: &Sample| {
            (s.x.clone(), [s.value, s.value_error, s.cut_error], s.subgradient.clone())
        };
        saved::Scrutiny {
            claim: saved::Claim { status, value, gap, claimed, scale, is_global, needs_primal },
            bundle: self.bundle.save(),
            capacity,
            suspects: self.suspects.iter().map(suspect).collect(),
            probes: self.probes.clone(),
            probed,
            depth,
            failures,
            retreats,
            repeats,
        }
    }

    pub(crate) fn resume(saved: saved::Scrutiny) -> Option<Self> {
        let saved::Scrutiny { capacity, probed, depth, failures, retreats, repeats, .. } = saved;
        let saved::Claim { status, value, gap, claimed, scale, is_global, needs_primal } =
            saved.claim;
        let suspect = |(x, [value, value_error, cut_error], subgradient): (_, [f64; 3], _)| {
            Sample { call: 0, x, value, subgradient, value_error, cut_error }
        };
        Some(Self {
            claim: Claim { status, value, gap, claimed, scale, is_global, needs_primal },
            bundle: Bundle::resume(saved.bundle)?,
            capacity,
            suspects: saved.suspects.into_iter().map(suspect).collect(),
            probes: saved.probes,
            probed,
            depth,
            failures,
            retreats,
            repeats,
        })
    }
}
