//! The most profitable schedule of one unit, by dynamic programming over its starts and stops.

use serde::Deserialize;

use super::whole;

use super::are_moderate;

/// The fields have their names in the format.
#[derive(Debug, Deserialize)]
pub(super) struct Unit {
    #[serde(deserialize_with = "whole")]
    pub(super) must_run: u8,
    #[serde(deserialize_with = "whole")]
    pub(super) unit_on_t0: u8,
    #[serde(deserialize_with = "whole")]
    pub(super) time_up_t0: usize,
    #[serde(deserialize_with = "whole")]
    pub(super) time_down_t0: usize,
    #[serde(deserialize_with = "whole")]
    pub(super) time_up_minimum: usize,
    #[serde(deserialize_with = "whole")]
    pub(super) time_down_minimum: usize,
    /// By rising lag.
    pub(super) startup: Vec<Start>,
    /// By rising output.
    pub(super) piecewise_production: Vec<Output>,
}

/// The cost of a start after `lag` hours off, or more.
#[derive(Debug, Deserialize)]
pub(super) struct Start {
    #[serde(deserialize_with = "whole")]
    pub(super) lag: usize,
    pub(super) cost: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Output {
    pub(super) mw: f64,
    pub(super) cost: f64,
}

impl Unit {
    pub(super) fn is_sound(&self) -> bool {
        let outputs = self.piecewise_production.iter().flat_map(|point| [&point.mw, &point.cost]);
        !(self.startup.is_empty() || self.piecewise_production.is_empty())
            && are_moderate(self.startup.iter().map(|start| &start.cost).chain(outputs))
    }

    pub(super) fn capacity(&self) -> f64 {
        self.piecewise_production.last().map_or(0.0, |last| last.mw)
    }

    fn start_cost(&self, hours_off: usize) -> f64 {
        let start =
            self.startup.iter().rfind(|start| start.lag <= hours_off).or(self.startup.first());
        let is_allowed = hours_off >= self.time_down_minimum.max(1);
        start.filter(|_| is_allowed).map_or(f64::INFINITY, |start| start.cost)
    }

    /// The net cost of an hour on at the given prices, and the output.
    fn best_hour(&self, energy: f64, reserve: f64) -> (f64, f64) {
        let net = |point: &Output| {
            (point.cost - energy * point.mw - reserve * (self.capacity() - point.mw), point.mw)
        };
        let options = self.piecewise_production.iter().map(net);
        options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

/// The least cost up to a switch at some hour, and the hour of the switch before, if there is one.
type Switch = (f64, Option<usize>);

/// Buffers.
#[derive(Default)]
pub(super) struct Scheduler {
    outputs: Vec<f64>,
    /// The cost of running in all hours before each.
    running: Vec<f64>,
    /// By the hours off.
    restarts: Vec<f64>,
    starts: Vec<Switch>,
    stops: Vec<Switch>,
}

impl Scheduler {
    /// Returns the least net cost, and shows `visit` each hour on with its output.
    pub(super) fn schedule(
        &mut self,
        unit: &Unit,
        energy: &[f64],
        reserve: &[f64],
        mut visit: impl FnMut(usize, f64),
    ) -> f64 {
        let hours = energy.len();
        self.outputs.clear();
        self.running.clear();
        self.running.push(0.0);
        for hour in 0..hours {
            let (cost, output) = unit.best_hour(energy[hour], reserve[hour]);
            self.outputs.push(output);
            self.running.push(self.running[hour] + cost);
        }
        let (mut is_on, mut end, mut cost) = (true, hours, self.running[hours]);
        if unit.must_run == 0 {
            self.find_switches(unit, hours);
            is_on = self.stops[hours].0 < self.starts[hours].0;
            cost = self.stops[hours].0.min(self.starts[hours].0);
        }
        while end > 0 {
            let switches = if is_on { &self.stops } else { &self.starts };
            let begin = if unit.must_run == 0 { switches[end].1.unwrap_or(0) } else { 0 };
            (begin..end).filter(|_| is_on).for_each(|hour| visit(hour, self.outputs[hour]));
            (is_on, end) = (!is_on, begin);
        }
        cost
    }

    /// At the end of the horizon a switch is free, and only closes the last spell.
    fn find_switches(&mut self, unit: &Unit, hours: usize) {
        let Self { running, restarts, starts, stops, .. } = self;
        let (was_on, least_up) = (unit.unit_on_t0 != 0, unit.time_up_minimum.max(1));
        restarts.clear();
        restarts.extend((0..=hours).map(|off| unit.start_cost(off)));
        starts.clear();
        stops.clear();
        for hour in 0..=hours {
            let is_end = hour == hours;
            let first_start =
                if is_end { 0.0 } else { unit.start_cost(unit.time_down_t0.saturating_add(hour)) };
            let may_stop = is_end || unit.time_up_t0.saturating_add(hour) >= unit.time_up_minimum;
            let mut start = (if was_on { f64::INFINITY } else { first_start }, None);
            let mut stop = (if was_on && may_stop { running[hour] } else { f64::INFINITY }, None);
            for before in 0..hour {
                let cost = stops[before].0 + if is_end { 0.0 } else { restarts[hour - before] };
                if cost < start.0 {
                    start = (cost, Some(before));
                }
                let cost = starts[before].0 + (running[hour] - running[before]);
                if cost < stop.0 && (is_end || hour - before >= least_up) {
                    stop = (cost, Some(before));
                }
            }
            starts.push(start);
            stops.push(stop);
        }
    }
}
