//! The capacity plan in which no shortage is allowed, so that recourse is not complete.

use std::sync::Arc;

use super::{CapacityPlanning, Component, Island, PLANTS_PER_ISLAND, Term};
use crate::random::Random;

/// No plant costs more than this to run.
const MAX_RUNNING_COST: f64 = 10.0;

impl CapacityPlanning {
    /// A seeded program in which every island has to meet its demand, which the start does not.
    /// About a third as many islands as there are plants do so with nothing to spare at the optimum.
    ///
    /// A scenario with a shortage [answers](nonsmooth_core::Answer::set_infeasible) with the cut of
    /// the L-shaped method (Van Slyke and Wets, 1969), from the dual of the least total shortage. It
    /// has no tolerance. As one [function](Self::problem), the program is +∞ there.
    pub fn without_shortage(plants: usize, scenarios: usize, seed: u64) -> Self {
        let (plants, scenarios) = (plants.max(1), scenarios.max(1));
        let islands = scenarios * plants.div_ceil(PLANTS_PER_ISLAND);
        let mut ranks = Random::new(!seed).shuffled((0..islands).collect()).into_iter();
        Self::planted((plants, scenarios), None, seed, |members, x, random| {
            let mut island = Island::without_demand(members, x.len(), random);
            let (rank, count) = (ranks.next().unwrap_or(islands), members.len());
            let price = if rank < plants.div_ceil(3) {
                island.demand = island.output(count, x);
                // The multiplier of the cut does not shrink with the scenario's probability.
                island.highest_cost() + random.uniform(0.1, 0.5) * scenarios as f64
            } else if rank < plants && count > 1 {
                island.plant_kink(1 + random.below(count - 1), x, random)
            } else {
                island.demand = random.uniform(0.3, 0.98) * island.output(count, x);
                island.dispatch(x, None).1
            };
            (island, price)
        })
    }

    /// The twin of a program [without shortage](Self::without_shortage), whose slacks have a price
    /// of about twice what makes the penalty exact. Any other program stays as it is.
    #[must_use]
    pub fn penalized(mut self) -> Self {
        for Component { term, .. } in &mut self.terms {
            if let Term::Scenario { probability, shortage_price, .. } = Arc::make_mut(term) {
                shortage_price.get_or_insert(MAX_RUNNING_COST + probability.recip());
            }
        }
        self
    }
}

impl Term {
    /// The total shortage if there is one and it is not allowed. Its slope goes to `add_entry`.
    pub(super) fn shortage(&self, x: &[f64], mut add_entry: impl FnMut(usize, f64)) -> Option<f64> {
        let Self::Scenario { islands, shortage_price: None, .. } = self else { return None };
        let mut total = 0.0;
        for island in islands {
            let shortage = island.demand - island.output(island.plants.len(), x);
            if shortage > 0.0 {
                total += shortage;
                island.plants.iter().for_each(|plant| add_entry(plant.index, -plant.availability));
            }
        }
        (total > 0.0).then_some(total)
    }
}
