//! A two-stage stochastic program with a planted optimum.

mod firm;
mod island;

use std::sync::Arc;

use nonsmooth_core::{Answer, Oracle, OracleError};

use crate::problem::{Problem, check_length};
use crate::random::Random;
use crate::vector::dot;
use island::Island;

const MAX_CAPACITY: f64 = 10.0;
/// Above every running cost, which is at most 10.
const SHORTAGE_PRICE: f64 = 25.0;
/// Enough to couple several variables, and few enough for subgradients to be sparse.
const PLANTS_PER_ISLAND: usize = 7;

/// Choose the capacities of power plants, each from 0 to 10, before the demand is known.
///
/// In each of the equally likely scenarios the grid falls into random islands, and each plant has
/// its own running cost and availability. An island meets its demand from its cheapest plants
/// first, and pays a high price for any shortage. The function is the cost of building plus the
/// expected cost of running, and is piecewise linear.
///
/// ```
/// use nonsmooth_core::{Answer, Sum};
/// use nonsmooth_problems::stochastic::CapacityPlanning;
///
/// let program = CapacityPlanning::new(20, 100, 1);
/// let problem = program.problem(); // The start, the bounds and the optimum.
/// let best = problem.minimizer.as_ref().unwrap();
/// let answer = Answer::evaluate(Sum::new(program.components()), best).unwrap();
/// assert!(problem.error(answer.value()).abs() < 1e-13);
/// ```
#[derive(Clone, Debug)]
pub struct CapacityPlanning {
    terms: Vec<Component>,
    minimizer: Vec<f64>,
    optimum: f64,
}

#[derive(Clone, Debug)]
struct Component {
    plants: usize,
    term: Arc<Term>,
}

#[derive(Clone, Debug)]
enum Term {
    Building { prices: Vec<f64> },
    Scenario { probability: f64, islands: Vec<Island>, shortage_price: Option<f64> },
}

impl CapacityPlanning {
    /// A seeded program with at least one plant and one scenario.
    pub fn new(plants: usize, scenarios: usize, seed: u64) -> Self {
        let (sizes, shortage_price) = ((plants.max(1), scenarios.max(1)), Some(SHORTAGE_PRICE));
        // At a vertex, about as many islands as there are plants sit at a kink.
        let mut kinks = 0..sizes.0;
        Self::planted(sizes, shortage_price, seed, |members, x, random| {
            let (mut island, count) =
                (Island::without_demand(members, x.len(), random), members.len());
            let price = if kinks.next().is_some() {
                island.plant_kink(1 + random.uniform(0.0, count as f64) as usize, x, random)
            } else {
                island.demand = random.uniform(0.3, 1.15) * island.output(count, x);
                island.dispatch(x, shortage_price).1
            };
            (island, price)
        })
    }

    /// From an island's members and the minimizer, `draw` makes the island and a price that is
    /// optimal for it there.
    fn planted(
        (plants, scenarios): (usize, usize),
        shortage_price: Option<f64>,
        seed: u64,
        mut draw: impl FnMut(&[usize], &[f64], &mut Random) -> (Island, f64),
    ) -> Self {
        let mut random = Random::new(seed);
        let probability = 1.0 / scenarios as f64;
        // A tenth of the plants end at each bound.
        let capacity = |index| match index % 10 {
            4 => 0.0,
            9 => MAX_CAPACITY,
            _ => MAX_CAPACITY * random.uniform(0.1, 0.9),
        };
        let minimizer: Vec<f64> = (0..plants).map(capacity).collect();

        // The islands' prices are the planted dual solution, and give the optimum by duality.
        let (mut optimum, mut rents) = (0.0, vec![0.0; plants]);
        let mut terms = Vec::new();
        for _ in 0..scenarios {
            let mut islands = Vec::new();
            for members in random.shuffled((0..plants).collect()).chunks(PLANTS_PER_ISLAND) {
                let (island, price) = draw(members, &minimizer, &mut random);
                optimum += probability * price * island.demand;
                island.rents(price).for_each(|(index, rent)| rents[index] += probability * rent);
                islands.push(island);
            }
            terms.push(Term::Scenario { probability, islands, shortage_price });
        }
        // A plant costs what it earns, or more if it is not built, or less if it is at its limit.
        let markup = |capacity| match capacity {
            0.0 => 1.25,
            MAX_CAPACITY => 0.75,
            _ => 1.0,
        };
        let prices: Vec<f64> = rents.iter().zip(&minimizer).map(|(r, &x)| r * markup(x)).collect();
        optimum += dot(&prices, &minimizer) - dot(&rents, &minimizer);
        terms.push(Term::Building { prices });
        let terms = terms.into_iter().map(|term| Component { plants, term: Arc::new(term) });
        Self { terms: terms.collect(), minimizer, optimum }
    }

    /// The terms for a [`Sum`](nonsmooth_core::Sum), with sparse subgradients: one for each
    /// scenario, and last the linear cost of building.
    pub fn components(&self) -> Vec<impl Oracle + Clone + Send + use<>> {
        self.terms.clone()
    }

    /// The whole sum as one function, started at 0, with its bounds and solution.
    pub fn problem(&self) -> Problem {
        let (terms, n) = (self.terms.clone(), self.minimizer.len());
        let name = format!("capacity-n{n}-s{}", terms.len() - 1);
        let problem = Problem::new(name, vec![0.0; n], move |x, g| {
            if terms.iter().any(|part| part.term.shortage(x, |_, _| {}).is_some()) {
                return f64::INFINITY;
            }
            terms.iter().map(|part| part.term.evaluate(x, |index, entry| g[index] += entry)).sum()
        });
        let bounds = Some((vec![0.0; n], vec![MAX_CAPACITY; n]));
        Problem { bounds, ..problem.with_solution(self.optimum, self.minimizer.clone()) }
    }
}

impl Oracle for Component {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        check_length("the stochastic program", self.plants, x)?;
        let mut add_entry = |index, entry| answer.add_entry(index, entry);
        if let Some(shortage) = self.term.shortage(x, &mut add_entry) {
            answer.set_infeasible(shortage);
        } else {
            let value = self.term.evaluate(x, add_entry);
            answer.set_value(value);
        }
        Ok(())
    }
}

impl Term {
    fn evaluate(&self, x: &[f64], mut add_entry: impl FnMut(usize, f64)) -> f64 {
        match self {
            Self::Building { prices } => {
                prices.iter().enumerate().for_each(|(index, &price)| add_entry(index, price));
                dot(prices, x)
            }
            Self::Scenario { probability, islands, shortage_price } => {
                let costs = islands.iter().map(|island| {
                    let (cost, price) = island.dispatch(x, *shortage_price);
                    island.rents(price).for_each(|(j, rent)| add_entry(j, -probability * rent));
                    cost
                });
                probability * costs.sum::<f64>()
            }
        }
    }
}
