//! The Lagrangian dual of a generalized assignment problem.

use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::{ReadError, dual_of_inequalities, file, violation};
use crate::problem::{Extra, Offer, Problem};
use crate::vector::{dot, first_max};

/// Their product fits in 32 bits.
const MAX_AGENTS: usize = 4_000;
const MAX_JOBS: usize = 1_000_000;

/// A generalized assignment instance (Chu and Beasley, 1997), with up to 4,000 agents and
/// 1,000,000 jobs.
///
/// The format is `m n`, m × n costs, m × n weights, and m capacities. Line breaks mean nothing.
/// An assignment is laid out like the costs: entry i · n + j is agent i's share of job j.
#[derive(Clone, Debug)]
pub struct Assignment {
    name: String,
    costs: Arc<Vec<f64>>,
    weights: Arc<Vec<f64>>,
    capacities: Vec<f64>,
}

impl Assignment {
    /// Reads a file, whose stem becomes the problem's name.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        file::read(path.as_ref(), Self::parse).map(|(instance, name)| Self { name, ..instance })
    }

    /// Parses the text of one instance.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let mut file = Cursor::new(text, &[]);
        let agents = file.integer(1..=MAX_AGENTS, "the number of agents")?;
        let jobs = file.integer(1..=MAX_JOBS, "the number of jobs")?;
        let costs = Arc::new(file.numbers(agents * jobs, "a cost")?);
        let weights = Arc::new(file.numbers(agents * jobs, "a weight")?);
        let capacities = file.numbers(agents, "a capacity")?;
        file.finish("the capacities")?;
        Ok(Self { name: "assignment".into(), costs, weights, capacities })
    }

    /// The number of agents, which is that of the multipliers.
    pub fn agents(&self) -> usize {
        self.capacities.len()
    }

    /// The number of jobs.
    pub fn jobs(&self) -> usize {
        self.costs.len() / self.agents()
    }

    /// The cost of a fractional assignment, or NaN if its length is wrong.
    pub fn cost(&self, shares: &[f64]) -> f64 {
        if shares.len() == self.costs.len() { dot(&self.costs, shares) } else { f64::NAN }
    }

    /// The most by which a fractional assignment exceeds a capacity, or NaN if its length is wrong.
    pub fn violation(&self, shares: &[f64]) -> f64 {
        if shares.len() != self.costs.len() {
            return f64::NAN;
        }
        let rows = self.weights.chunks(self.jobs()).zip(shares.chunks(self.jobs()));
        violation(rows.zip(&self.capacities).map(|((w, x), capacity)| dot(w, x) - capacity))
    }

    /// The maximum over u ≥ 0 of Σⱼ minᵢ (cᵢⱼ + uᵢwᵢⱼ) − u · b. The primal point gives each job to
    /// its cheapest agent.
    pub fn problem(&self) -> Problem {
        let (instance, start) = (self.clone(), vec![0.0; self.agents()]);
        let dual = move |u: &[f64], g: &mut [f64], extra: Extra<'_>| instance.dual(u, g, extra);
        dual_of_inequalities(Problem::offering(Offer::Primal, &self.name, start, dual))
    }

    fn dual(&self, u: &[f64], g: &mut [f64], mut extra: Extra<'_>) -> f64 {
        let (jobs, costs, weights) = (self.jobs(), &self.costs[..], &self.weights[..]);
        if let Extra::Primal(primal) = &mut extra {
            primal.resize(costs.len(), 0.0);
        }
        g.iter_mut().zip(&self.capacities).for_each(|(g, capacity)| *g = -capacity);
        let mut cost = 0.0;
        for job in 0..jobs {
            let entry = |agent: usize| agent * jobs + job;
            let prices = u.iter().enumerate().map(|(i, u)| costs[entry(i)] + u * weights[entry(i)]);
            let (agent, _) = first_max(prices.map(|price| -price));
            cost += costs[entry(agent)];
            g[agent] += weights[entry(agent)];
            if let Extra::Primal(primal) = &mut extra {
                primal[entry(agent)] = 1.0;
            }
        }
        cost + dot(u, g)
    }
}
