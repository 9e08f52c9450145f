//! The monitor to and from the types of a checkpoint.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::verdict::Evidence;
use super::{Best, Monitor};
use crate::certificate::Scales;
use crate::checkpoint::saved;
use crate::settings::Settings;

/// Converts both ways between two structs that have the listed fields in common.
macro_rules! alike {
    ($($name:ident { $($field:ident),+ })+) => {$(
        impl From<$name> for saved::$name {
            fn from($name { $($field),+ }: $name) -> Self {
                Self { $($field),+ }
            }
        }

        impl From<saved::$name> for $name {
            fn from(saved::$name { $($field),+ }: saved::$name) -> Self {
                Self { $($field),+ }
            }
        }
    )+};
}

alike! {
    Settings {
        tolerance, max_evaluations, max_iterations, max_time, target, memory_budget, bounds,
        constraints, warm_start, keep_cuts, recover_primal
    }
    Scales { start, slopes, steepest }
    Best { x, value, value_error, forced_error }
    Evidence { rounding, violation, milestone }
}

impl From<&Monitor> for saved::Monitor {
    fn from(monitor: &Monitor) -> Self {
        let monitor = monitor.clone();
        Self {
            settings: monitor.settings.into(),
            method: monitor.method,
            maximize: monitor.maximize,
            evaluations: monitor.evaluations,
            iterations: monitor.iterations,
            clock: monitor.clock.elapsed(),
            scales: monitor.scales.into(),
            shape: monitor.shape,
            first_value: monitor.first_value,
            unbounded_below: monitor.unbounded_below,
            best: monitor.best.into(),
            certificate: monitor.certificate,
            evidence: monitor.evidence.into(),
            rejected: monitor.rejected,
            vu: monitor.vu,
        }
    }
}

impl TryFrom<saved::Monitor> for Monitor {
    type Error = &'static str;

    fn try_from(saved: saved::Monitor) -> Result<Self, Self::Error> {
        let monitor = Self {
            settings: saved.settings.into(),
            method: saved.method,
            maximize: saved.maximize,
            evaluations: saved.evaluations,
            iterations: saved.iterations,
            clock: saved.clock.into(),
            scales: saved.scales.into(),
            shape: saved.shape,
            first_value: saved.first_value,
            unbounded_below: saved.unbounded_below,
            best: saved.best.into(),
            certificate: saved.certificate,
            evidence: saved.evidence.into(),
            rejected: saved.rejected,
            vu: saved.vu,
        };
        let n = monitor.dimension();
        let fits = monitor.settings.validate(monitor.start()).is_ok()
            && [monitor.scales.slopes.len(), monitor.best.x.len()] == [n; 2]
            && monitor.certificate.as_ref().is_none_or(|kept| kept.subgradient.len() == n)
            && monitor.has_result() != monitor.shape.is_empty();
        fits.then_some(monitor).ok_or(saved::CONTRADICTION)
    }
}

impl Serialize for Monitor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::Monitor::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Monitor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::Monitor::deserialize(deserializer)?.try_into().map_err(serde::de::Error::custom)
    }
}
