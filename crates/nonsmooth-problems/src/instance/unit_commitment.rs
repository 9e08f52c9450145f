//! The Lagrangian dual of unit commitment, whose multipliers are the prices of energy and reserve.

mod schedule;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::error::Cause;
use super::{ReadError, file};
use crate::random::Random;
use crate::separable::{Separable, Sink};
use schedule::{Output, Scheduler, Start, Unit};

/// Two months. A unit's schedule takes the square of this.
const MAX_HOURS: usize = 1_500;

/// A unit commitment instance in the JSON format of pglib-uc (Knueven, Ostrowski and Watson, 2018),
/// with up to 1,500 hours. Ramp limits are ignored.
#[derive(Clone, Debug)]
pub struct UnitCommitment {
    name: String,
    case: Arc<Case>,
}

#[derive(Debug, Deserialize)]
struct Case {
    #[serde(deserialize_with = "whole")]
    time_periods: usize,
    demand: Vec<f64>,
    reserves: Vec<f64>,
    thermal_generators: BTreeMap<String, Unit>,
    #[serde(default)]
    renewable_generators: BTreeMap<String, Renewable>,
}

#[derive(Debug, Deserialize)]
struct Renewable {
    power_output_minimum: Vec<f64>,
    power_output_maximum: Vec<f64>,
}

/// Reads a count, which pandas and spreadsheets may have written as `48.0`.
fn whole<'de, D: serde::Deserializer<'de>, T: TryFrom<u64>>(from: D) -> Result<T, D::Error> {
    let number = f64::deserialize(from)?;
    let count = (number >= 0.0 && number.fract() == 0.0).then(|| T::try_from(number as u64).ok());
    let unexpected = serde::de::Unexpected::Float(number);
    count.flatten().ok_or_else(|| serde::de::Error::invalid_value(unexpected, &"a count"))
}

impl UnitCommitment {
    /// Reads a file, whose stem becomes the problem's name.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        file::read(path.as_ref(), Self::parse).map(|(instance, name)| Self { name, ..instance })
    }

    /// Parses the text of an instance.
    ///
    /// # Errors
    ///
    /// The text is malformed or too large, a list has no entry for some hour, or a unit has no costs.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let text = text.trim_start_matches('\u{feff}').trim_end().trim_end_matches('\x1a');
        let case: Case = serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
            ReadError::new(Cause::Line(error.line(), cause.into()))
        })?;
        case.check().map_err(|fault| ReadError::new(Cause::File(format!("the file {fault}"))))?;
        Ok(Self { name: "unit-commitment".into(), case: Arc::new(case) })
    }

    /// A seeded instance with a daily cycle of demand, and units from cheap and slow to dear and quick.
    pub fn generate(units: usize, hours: usize, seed: u64) -> Self {
        let (hours, mut random) = (hours.clamp(1, MAX_HOURS), Random::new(seed));
        let fleet: BTreeMap<_, _> = (0..units.max(1))
            .map(|number| (format!("{number:06}"), random_unit(&mut random)))
            .collect();
        let capacity: f64 = fleet.values().map(Unit::capacity).sum();
        let load = |hour| {
            let daily = (std::f64::consts::TAU * (hour as f64 - 9.0) / 24.0).sin();
            capacity * (0.6 + 0.2 * daily + random.uniform(-0.03, 0.03))
        };
        let demand: Vec<f64> = (0..hours).map(load).collect();
        let name = format!("commitment-{}-{hours}", fleet.len());
        let case = Case {
            time_periods: hours,
            reserves: demand.iter().map(|demand| 0.05 * demand).collect(),
            demand,
            thermal_generators: fleet,
            renewable_generators: BTreeMap::new(),
        };
        Self { name, case: Arc::new(case) }
    }

    /// The dual over a free price of energy for each hour, and then one of reserve that is not negative.
    /// It has a term for each thermal unit, and last one for the load and the renewables.
    pub fn dual(&self) -> Separable {
        let (case, hours) = (Arc::clone(&self.case), self.case.time_periods);
        let size = (2 * hours, case.thermal_generators.len() + 1);
        Separable::new(&self.name, size, move |x, sink| case.evaluate(x, sink))
            .nonnegative_from(hours)
    }
}

impl Case {
    fn check(&self) -> Result<(), String> {
        let hours = self.time_periods;
        if !(1..=MAX_HOURS).contains(&hours) {
            return Err(format!("has {hours} time periods, but must have from 1 to {MAX_HOURS}"));
        }
        let renewables = self.renewable_generators.iter().flat_map(|(name, plant)| {
            [(&**name, &plant.power_output_minimum), (name, &plant.power_output_maximum)]
        });
        let mut lists =
            [("demand", &self.demand), ("reserves", &self.reserves)].into_iter().chain(renewables);
        if let Some((name, _)) = lists.find(|(_, list)| list.len() != hours || !are_moderate(*list))
        {
            return Err(format!("must give `{name}` {hours} numbers of magnitude at most 1e100"));
        }
        match self.thermal_generators.iter().find(|(_, unit)| !unit.is_sound()) {
            Some((name, _)) => Err(format!(
                "must give `{name}` costs of production and of starting, of magnitude at most 1e100"
            )),
            None => Ok(()),
        }
    }

    fn evaluate(&self, x: &[f64], sink: &mut Sink<'_>) {
        let (hours, mut scheduler) = (self.time_periods, Scheduler::default());
        let (energy, reserve) = x.split_at(hours);
        for (term, unit) in self.thermal_generators.values().enumerate() {
            let cost = scheduler.schedule(unit, energy, reserve, |hour, power| {
                sink.entry(term, hour, -power);
                sink.entry(term, hours + hour, power - unit.capacity());
            });
            sink.value(term, cost);
        }
        let load = (0..hours).map(|hour| {
            let outputs =
                self.renewable_generators.values().map(|plant| match energy[hour] > 0.0 {
                    true => plant.power_output_maximum[hour],
                    false => plant.power_output_minimum[hour],
                });
            self.demand[hour] - outputs.sum::<f64>()
        });
        sink.linear(
            self.thermal_generators.len(),
            load.chain(self.reserves.iter().copied()).enumerate(),
            x,
        );
    }
}

fn are_moderate<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> bool {
    numbers.into_iter().all(|number| number.abs() <= super::cursor::MAX_MAGNITUDE)
}

fn random_unit(random: &mut Random) -> Unit {
    // From a peaking unit at 0 to one for the base load at 1.
    let size = random.uniform(0.0, 1.0);
    let capacity = 10f64.powf(1.2 + 1.5 * size) * random.uniform(0.7, 1.3);
    let mut price = 10f64.powf(2.0 - 0.8 * size) * random.uniform(0.7, 1.3);
    let least = capacity * random.uniform(0.2, 0.6);
    let mut curve = vec![Output { mw: least, cost: least * price * random.uniform(1.1, 1.6) }];
    for part in 0..3 {
        let (Output { mw, cost }, rise) = (curve[part], (capacity - least) / 3.0);
        curve.push(Output { mw: mw + rise, cost: cost + rise * price });
        price *= random.uniform(1.0, 1.2);
    }
    let mut slowness = || 1 + (size * random.uniform(2.0, 12.0)) as usize;
    let (up, down) = (slowness(), slowness());
    let (cost, is_on) = (capacity * random.uniform(10.0, 60.0), size > random.uniform(0.2, 0.7));
    Unit {
        must_run: 0,
        unit_on_t0: is_on.into(),
        time_up_t0: if is_on { up } else { 0 },
        time_down_t0: if is_on { 0 } else { down },
        time_up_minimum: up,
        time_down_minimum: down,
        startup: vec![Start { lag: down, cost }, Start { lag: down + 6, cost: 1.5 * cost }],
        piecewise_production: curve,
    }
}
