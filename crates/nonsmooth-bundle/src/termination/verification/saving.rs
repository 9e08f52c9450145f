//! A verification that is under way, to and from the saved types.

use nonsmooth_core::method::Candidate;

use super::effort::Effort;
use super::level_steps::LevelStep;
use super::{LevelSteps, Probes, QuasiNewton, Stage, Verification};
use crate::saved;
use crate::subproblem::Bundle;
use crate::termination::level_set::LevelSet;

/// Converts both ways between two structs that have the listed fields in common.
macro_rules! alike {
    ($($name:ident as $saved:ident { $($field:ident),+ })+) => {$(
        impl From<$name> for saved::$saved {
            fn from($name { $($field),+ }: $name) -> Self {
                Self { $($field),+ }
            }
        }

        impl From<saved::$saved> for $name {
            fn from(saved::$saved { $($field),+ }: saved::$saved) -> Self {
                Self { $($field),+ }
            }
        }
    )+};
}

alike! {
    LevelStep as Trial { step, length, share, height }
    Effort as Effort { run, steps, blind, flat, work, has_failed, headway }
    QuasiNewton as QuasiNewton { units, x, value, gradient, pairs, step, factor, scale, normals, calls, setbacks, milestone }
}

impl From<Candidate> for saved::Claim {
    fn from(
        Candidate { status, value, gap, stated, scale, is_proved, needs_primal }: Candidate,
    ) -> Self {
        Self { status, value, gap, claimed: stated, scale, is_global: is_proved, needs_primal }
    }
}

impl From<saved::Claim> for Candidate {
    fn from(saved: saved::Claim) -> Self {
        let saved::Claim {
            status,
            value,
            gap,
            claimed: stated,
            scale,
            is_global: is_proved,
            needs_primal,
        } = saved;
        Self { status, value, gap, stated, scale, is_proved, needs_primal }
    }
}

impl Verification {
    pub(crate) fn save(&self) -> saved::Verification {
        let LevelSteps { ref level_set, aim, least_aim, radius, ref trial, effort, prox_parameter } =
            self.steps;
        saved::Verification {
            claim: self.candidate.into(),
            bundle: self.bundle.save((prox_parameter, f64::MAX)),
            capacity: self.capacity,
            stage: match self.stage {
                Stage::Level => saved::Stage::Level,
                Stage::Descent => saved::Stage::Descent,
                Stage::Convexity(Probes { horizon, calls }) => {
                    saved::Stage::Convexity(horizon, calls)
                }
            },
            level_steps: Some(saved::LevelSteps {
                level_set: level_set.as_ref().map(LevelSet::save),
                aim,
                least_aim,
                radius,
                trial: trial.clone().map(Into::into),
                effort: effort.into(),
            }),
            descent: self.descent.clone().map(Into::into),
        }
    }

    /// One that has no level steps begins them, with the cuts that it has found.
    pub(crate) fn resume(saved: saved::Verification) -> Option<Self> {
        let prox_parameter = saved.bundle.prox.parameter;
        let (candidate, bundle) = (saved.claim.into(), Bundle::resume(saved.bundle)?);
        let steps = match saved.level_steps {
            None => LevelSteps::new(
                candidate,
                (&bundle, prox_parameter),
                bundle.cuts().count() / bundle.model.terms(),
                f64::INFINITY,
            ),
            Some(saved::LevelSteps { level_set, aim, least_aim, radius, trial, effort }) => {
                LevelSteps {
                    level_set: match level_set {
                        Some(own) => Some(LevelSet::resume(own, &bundle.model)?),
                        None => None,
                    },
                    aim,
                    least_aim,
                    radius,
                    trial: trial.map(Into::into),
                    effort: effort.into(),
                    prox_parameter,
                }
            }
        };
        let stage = match saved.stage {
            saved::Stage::Level => Stage::Level,
            saved::Stage::Descent => Stage::Descent,
            saved::Stage::Convexity(horizon, calls) => Stage::Convexity(Probes { horizon, calls }),
        };
        Some(Self {
            candidate,
            bundle,
            capacity: saved.capacity,
            stage,
            steps,
            descent: saved.descent.map(Into::into),
        })
    }
}
