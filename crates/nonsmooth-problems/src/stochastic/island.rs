//! The second stage: one island of one scenario.

use super::SHORTAGE_PRICE;
use crate::random::Random;

#[derive(Clone, Debug)]
pub(super) struct Island {
    pub(super) demand: f64,
    /// By rising running cost.
    pub(super) plants: Vec<Plant>,
}

#[derive(Clone, Debug)]
pub(super) struct Plant {
    pub(super) index: usize,
    running_cost: f64,
    pub(super) availability: f64,
}

impl Island {
    /// A random island of some `members` of so many `plants`.
    pub(super) fn without_demand(members: &[usize], plants: usize, random: &mut Random) -> Self {
        let plant = |&index| {
            // Plants differ in their usual running cost, so that some run far more than others.
            let running_cost = 1.0 + 5.0 * index as f64 / plants as f64 + random.uniform(0.0, 4.0);
            Plant { index, running_cost, availability: random.uniform(0.3, 1.0) }
        };
        let mut plants: Vec<Plant> = members.iter().map(plant).collect();
        plants.sort_by(|a, b| a.running_cost.total_cmp(&b.running_cost));
        Self { demand: 0.0, plants }
    }

    /// Sets the demand that exactly the `used` cheapest plants meet at `x`. Any price up to the
    /// next plant's running cost is then optimal, and one is returned.
    pub(super) fn plant_kink(&mut self, used: usize, x: &[f64], random: &mut Random) -> f64 {
        self.demand = self.output(used, x);
        let low = self.plants[..used].last().map_or(0.0, |plant| plant.running_cost);
        let high = self.plants.get(used).map_or(SHORTAGE_PRICE, |plant| plant.running_cost);
        low + (high - low) * random.uniform(0.2, 0.8)
    }

    /// What the `count` cheapest plants can give.
    pub(super) fn output(&self, count: usize, x: &[f64]) -> f64 {
        self.plants[..count].iter().map(|plant| plant.availability * x[plant.index]).sum()
    }

    pub(super) fn highest_cost(&self) -> f64 {
        self.plants.last().map_or(0.0, |plant| plant.running_cost)
    }

    /// The least cost of meeting the demand, and the price of one more unit. Without a
    /// `shortage_price`, only rounding may be left unmet.
    pub(super) fn dispatch(&self, x: &[f64], shortage_price: Option<f64>) -> (f64, f64) {
        let (mut cost, mut unmet) = (0.0, self.demand);
        for plant in &self.plants {
            let output = plant.availability * x[plant.index];
            if output >= unmet {
                return (cost + plant.running_cost * unmet, plant.running_cost);
            }
            cost += plant.running_cost * output;
            unmet -= output;
        }
        let price = shortage_price.unwrap_or(self.highest_cost());
        (cost + price * unmet, price)
    }

    /// What a unit of capacity earns at `price`, for the plants that earn anything.
    pub(super) fn rents(&self, price: f64) -> impl Iterator<Item = (usize, f64)> {
        let running = self.plants.iter().take_while(move |plant| plant.running_cost < price);
        running.map(move |plant| (plant.index, plant.availability * (price - plant.running_cost)))
    }
}
