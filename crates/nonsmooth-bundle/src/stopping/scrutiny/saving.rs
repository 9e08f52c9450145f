//! A test that is under way, to and from the saved types.

use nonsmooth_core::method::Claim;

use super::{Pursuit, Scrutiny, Suspects};
use crate::bundle::Bundle;
use crate::saved;

impl Scrutiny {
    pub(crate) fn save(&self) -> saved::Scrutiny {
        let Self { claim, capacity, depth, failures, is_doubtful, retreats, repeats, .. } = *self;
        let Claim { status, value, gap, claimed, scale, is_global, needs_primal } = claim;
        saved::Scrutiny {
            claim: saved::Claim { status, value, gap, claimed, scale, is_global, needs_primal },
            bundle: self.bundle.save(),
            capacity,
            midpoint: self.suspects.midpoint.clone(),
            horizon: self.suspects.horizon,
            probe_depth: self.suspects.depth,
            probes: self.suspects.calls,
            depth,
            failures,
            is_doubtful,
            retreats,
            repeats,
            pursuit: self.pursuit.map(|Pursuit { stretch, slope, record, steps }| saved::Pursuit {
                stretch,
                slope,
                record,
                steps,
            }),
        }
    }

    pub(crate) fn resume(saved: saved::Scrutiny) -> Option<Self> {
        let saved::Scrutiny { capacity, depth, failures, is_doubtful, retreats, repeats, .. } =
            saved;
        let saved::Claim { status, value, gap, claimed, scale, is_global, needs_primal } =
            saved.claim;
        Some(Self {
            claim: Claim { status, value, gap, claimed, scale, is_global, needs_primal },
            bundle: Bundle::resume(saved.bundle)?,
            capacity,
            suspects: Suspects {
                midpoint: saved.midpoint,
                horizon: saved.horizon,
                depth: saved.probe_depth,
                calls: saved.probes,
            },
            depth,
            failures,
            is_doubtful,
            retreats,
            repeats,
            pursuit: saved.pursuit.map(|saved::Pursuit { stretch, slope, record, steps }| {
                Pursuit { stretch, slope, record, steps }
            }),
        })
    }
}
