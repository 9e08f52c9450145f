//! A Benders decomposition without complete recourse.
//!
//! Plants are built before the demand and the weather are known. Each scenario then runs its
//! cheapest plants first, and has to meet its demand. One that cannot answers with a feasibility cut.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth::{Answer, Oracle, OracleError, Solver, Sum};

const BUILDING_COSTS: [f64; 2] = [4.0, 3.0];
/// In rising order.
const RUNNING_COSTS: [f64; 2] = [1.0, 4.0];

struct Scenario {
    probability: f64,
    demand: f64,
    availability: [f64; 2],
}

impl Oracle for Scenario {
    /// The scenario's share of the expected cost, building included.
    fn evaluate(&mut self, capacity: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let mut supply = 0.0;
        let marginal = (0..capacity.len()).find(|&plant| {
            supply += self.availability[plant] * capacity[plant];
            // The solver meets a cut only up to rounding.
            supply >= self.demand * (1.0 - 1e-12)
        });
        let Some(marginal) = marginal else {
            // The shortfall and its gradient: any plan that works has demand − supply ≤ 0.
            answer.set_infeasible(self.demand - supply);
            answer.subgradient_mut().copy_from_slice(&self.availability.map(|share| -share));
            return Ok(());
        };

        // The dual solution is the running cost of the last plant in use.
        let price = RUNNING_COSTS[marginal];
        let mut value = self.probability * price * self.demand;
        for (plant, slope) in answer.subgradient_mut().iter_mut().enumerate() {
            let rent = self.availability[plant] * (price - RUNNING_COSTS[plant]).max(0.0);
            *slope = self.probability * (BUILDING_COSTS[plant] - rent);
            value += *slope * capacity[plant];
        }
        answer.set_value(value);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let scenarios = Sum::new([
        Scenario { probability: 0.5, demand: 40.0, availability: [1.0, 1.0] },
        Scenario { probability: 0.3, demand: 60.0, availability: [1.0, 1.0] },
        Scenario { probability: 0.2, demand: 70.0, availability: [0.5, 1.0] },
    ]);

    // With nothing built, every scenario is infeasible.
    let solver = Solver::new().bounds(&[0.0; 2], &[f64::INFINITY; 2]);
    let plan = solver.minimize_oracle(scenarios, &[0.0; 2])?;
    writeln!(stdout(), "{plan:#}")?;

    // The last scenario needs x₀/2 + x₁ ≥ 70. Along that edge a unit of x₀ costs 2.5, and saves 2.7 in
    // running costs up to x₀ = 40 and 1.2 beyond. So (40, 50) is best, at 310 to build and 100 to run.
    assert!(plan.status.is_converged());
    assert!((plan.value - 410.0).abs() < 1e-5);
    Ok(())
}
