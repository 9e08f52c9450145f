//! A two-stage stochastic program as a sum with one term for each scenario.
//!
//! Plants are built before the demand and the weather are known. Each scenario then runs its
//! cheapest plants first, and pays a high price for any demand that is left.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth::{Answer, Oracle, OracleError, Solver, Sum};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SCENARIOS: usize = 100;
const BUILDING_COSTS: [f64; 5] = [5.0, 4.2, 3.4, 2.6, 1.5];
/// In rising order.
const RUNNING_COSTS: [f64; 5] = [0.5, 2.0, 4.0, 6.5, 11.0];
const SHORTAGE_PRICE: f64 = 40.0;

#[derive(Clone)]
struct Scenario {
    demand: f64,
    availability: [f64; 5],
}

impl Oracle for Scenario {
    /// The scenario's share of the expected cost. The dual solution of its second stage, the price
    /// of one more unit of demand, gives the subgradient.
    fn evaluate(&mut self, capacity: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let mut supply = 0.0;
        let marginal = (0..capacity.len()).find(|&plant| {
            supply += self.availability[plant] * capacity[plant];
            supply >= self.demand
        });
        let price = marginal.map_or(SHORTAGE_PRICE, |plant| RUNNING_COSTS[plant]);

        let probability = 1.0 / SCENARIOS as f64;
        let mut value = probability * price * self.demand;
        for (plant, slope) in answer.subgradient_mut().iter_mut().enumerate() {
            let rent = self.availability[plant] * (price - RUNNING_COSTS[plant]).max(0.0);
            *slope = probability * (BUILDING_COSTS[plant] - rent);
            value += *slope * capacity[plant];
        }
        answer.set_value(value);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sum = Sum::new((0..SCENARIOS).map(|_| Scenario {
        demand: random.random_range(20.0..100.0),
        availability: std::array::from_fn(|_| random.random_range(0.3..1.0)),
    }));
    // Threads pay once a scenario takes more than some tens of microseconds.
    #[cfg(feature = "rayon")]
    let sum = sum.parallel();

    let solver = Solver::new().bounds(&[0.0; 5], &[60.0; 5]);
    for models in [SCENARIOS, 10, 1] {
        let plan = solver.minimize_oracle(sum.clone().groups(models), &[0.0; 5])?;
        let (status, rounds, cost) = (plan.status.name(), plan.evaluations, plan.value);
        writeln!(stdout(), "{models:3} models: {status} in {rounds} rounds")?;
        writeln!(stdout(), "            cost {cost:.5} for capacities {:.2?}", plan.x)?;
    }
    Ok(())
}
