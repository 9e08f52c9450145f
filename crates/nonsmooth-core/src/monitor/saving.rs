//! The monitor to and from the types of a checkpoint.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::feasibility::{Declared, Standing};
use super::verdict::Evidence;
use super::{Best, Monitor};
use crate::certificate::Scales;
use crate::checkpoint::saved;
use crate::settings::Settings;
use crate::trail::{Sample, Trail};

/// Converts both ways between two structs that have the listed fields in common.
macro_rules! alike {
    ($($name:ident { $($field:ident),+ })+) => {$(
        impl From<$name> for saved::$name {
            fn from($name { $($field),+ }: $name) -> Self {
                Self { $($field: $field.into()),+ }
            }
        }

        impl From<saved::$name> for $name {
            fn from(saved::$name { $($field),+ }: saved::$name) -> Self {
                Self { $($field: $field.into()),+ }
            }
        }
    )+};
}

alike! {
    Settings {
        tolerance, max_evaluations, max_iterations, max_time, target, memory_budget, bounds,
        constraints, warm_start, keep_cuts, recover_primal, test_claims, radius, stop_on_bound,
        nonconvex
    }
    Scales { start, slopes }
    Sample { call, x, value, subgradient, value_error, cut_error, is_infeasible, penalized }
    Best { x, value, value_error, forced_error, standing, is_cut_off, subgradient }
    Standing { excesses, violation, is_infeasible }
    Declared { lower, upper, weight, affine }
    Evidence {
        rounding, excess, violation, row_rounding, milestone, last_gain, is_noise, extent, rounded_values,
        bound_magnitude
    }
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
            begins_again: monitor.is_starting && !monitor.shape.is_empty(),
            shape: monitor.shape,
            first_value: monitor.first_value,
            unbounded_below: monitor.unbounded_below,
            best: monitor.best.into(),
            certificate: monitor.certificate,
            evidence: monitor.evidence.into(),
            rejected: monitor.rejected,
            vu: monitor.vu,
            trail: monitor.trail.samples.into_iter().map(Into::into).collect(),
            bound: Some(monitor.bound).filter(|bound| bound.is_finite()),
            gauge: Some(monitor.gauge).filter(|&gauge| gauge != 1.0),
            declared: monitor.declared.into_iter().map(Into::into).collect(),
            ray_length: monitor.ray_length,
            expects_constraints: monitor.expects_constraints,
            early_cuts: monitor.early_cuts,
            infinite_values: monitor.infinite_values,
            anchor: Some(monitor.anchor),
        }
    }
}

impl TryFrom<saved::Monitor> for Monitor {
    type Error = &'static str;

    fn try_from(saved: saved::Monitor) -> Result<Self, Self::Error> {
        let monitor = Self {
            anchor: saved.anchor.unwrap_or_else(|| saved.scales.start.clone()),
            settings: saved.settings.into(),
            method: saved.method,
            maximize: saved.maximize,
            evaluations: saved.evaluations,
            iterations: saved.iterations,
            clock: saved.clock.into(),
            scales: saved.scales.into(),
            is_starting: saved.begins_again || saved.shape.is_empty(),
            shape: saved.shape,
            first_value: saved.first_value,
            unbounded_below: saved.unbounded_below,
            best: saved.best.into(),
            certificate: saved.certificate,
            evidence: saved.evidence.into(),
            rejected: saved.rejected,
            vu: saved.vu,
            trail: Trail { samples: saved.trail.into_iter().map(Into::into).collect() },
            bound: saved.bound.unwrap_or(f64::NEG_INFINITY),
            gauge: saved.gauge.unwrap_or(1.0),
            is_upheld: false,
            interrupt: Default::default(),
            plain_method: None,
            takes_nonconvex: false,
            declared: saved.declared.into_iter().map(Into::into).collect(),
            ray_length: saved.ray_length,
            expects_constraints: saved.expects_constraints,
            early_cuts: saved.early_cuts,
            infinite_values: saved.infinite_values,
        };
        let n = monitor.dimension();
        let fits = monitor.settings.validate(monitor.start()).is_ok()
            && [monitor.scales.slopes.len(), monitor.best.x.len()] == [n; 2]
            && [0, n].contains(&monitor.best.subgradient.len())
            && monitor.certificate.as_ref().is_none_or(|kept| kept.subgradient.len() == n)
            && monitor.trail.samples.iter().all(|s| [s.x.len(), s.subgradient.len()] == [n; 2])
            && monitor.trail.samples.iter().all(|s| [0, n].contains(&s.penalized.len()))
            && monitor.early_cuts.1.iter().all(|cut| cut.subgradient.len() == n)
            && (monitor.has_result() || monitor.shape.is_empty());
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
