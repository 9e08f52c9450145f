//! The Lagrangian dual of a generalized assignment problem.

use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::error::Cause;
use super::{ReadError, dual_of_inequalities, file, violation};
use crate::problem::{Extra, Offer, Problem};
use crate::random::Random;
use crate::separable::Separable;
use crate::vector::{dot, first_max};

/// Their product fits in 32 bits.
const MAX_AGENTS: usize = 4_000;
const MAX_JOBS: usize = 1_000_000;

/// The bytes of a knapsack's table.
const MAX_TABLE: f64 = 1e8;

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

    /// Reads a file of several instances, such as OR-Library's gap1. They are named by its stem and their number.
    ///
    /// # Errors
    ///
    /// As [`parse_all`](Self::parse_all), or the file cannot be read.
    pub fn read_all(path: impl AsRef<Path>) -> Result<Vec<Self>, ReadError> {
        let (all, stem) = file::read(path.as_ref(), Self::parse_all)?;
        let named = |(instance, number)| Self { name: format!("{stem}-{number}"), ..instance };
        Ok(all.into_iter().zip(1_usize..).map(named).collect())
    }

    /// Parses the text of one instance, with or without a count of 1 before it.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or it holds several instances.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        <[Self; 1]>::try_from(Self::parse_all(text)?).map(|[only]| only).map_err(|all| {
            let count = all.len();
            let cause = format!(
                "the file holds {count} instances; read them with `read_all` or `parse_all`"
            );
            ReadError::new(Cause::File(cause))
        })
    }

    /// Parses one instance, or a count and that many.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or it begins like a count and fits both layouts.
    pub fn parse_all(text: &str) -> Result<Vec<Self>, ReadError> {
        let read = |is_counted: bool| {
            let mut file = Cursor::new(text, &[]);
            let count =
                if is_counted { file.integer(1..=MAX_JOBS, "the number of instances")? } else { 1 };
            let all = (0..count).map(|_| Self::next(&mut file)).collect::<Result<Vec<_>, _>>()?;
            file.finish("the capacities").map(|()| all)
        };
        let mut lines = text
            .split(['\n', '\r'])
            .map(|line| line.trim_start_matches('\u{feff}').split_whitespace().count())
            .filter(|&words| words > 0);
        let looks_counted = match (lines.next(), lines.next()) {
            // A damaged file could fit the other layout by chance.
            (Some(2), _) => return read(false),
            first => first == (Some(1), Some(2)),
        };
        match (read(looks_counted), read(!looks_counted)) {
            (Ok(_), Ok(_)) if looks_counted => {
                let cause = "the file fits both layouts, one instance and a count of several; \
                    put `m n` on its first line for the one, or split it for the others";
                Err(ReadError::new(Cause::File(cause.into())))
            }
            (Err(_), Ok(all)) | (Ok(all), _) => Ok(all),
            (Err(error), Err(_)) => Err(error),
        }
    }

    fn next(file: &mut Cursor<'_>) -> Result<Self, ReadError> {
        let agents = file.integer(1..=MAX_AGENTS, "the number of agents")?;
        let jobs = file.integer(1..=MAX_JOBS, "the number of jobs")?;
        let costs = Arc::new(file.numbers(agents * jobs, "a cost")?);
        let weights = Arc::new(file.numbers(agents * jobs, "a weight")?);
        let capacities = file.numbers(agents, "a capacity")?;
        Ok(Self { name: "assignment".into(), costs, weights, capacities })
    }

    /// A seeded instance in which a job costs less where it weighs more, and the capacities are four
    /// fifths of an even share of the weights: type D of Chu and Beasley (1997).
    pub fn generate(agents: usize, jobs: usize, seed: u64) -> Self {
        let (agents, jobs, mut random) = (agents.max(1), jobs.max(1), Random::new(seed));
        let weights: Vec<f64> =
            (0..agents * jobs).map(|_| 1.0 + random.below(100) as f64).collect();
        let costs = weights.iter().map(|weight| 101.0 - weight + random.below(21) as f64).collect();
        let capacity = |row: &[f64]| (0.8 * row.iter().sum::<f64>() / agents as f64).floor();
        Self {
            name: format!("assignment-{agents}-{jobs}"),
            costs: Arc::new(costs),
            capacities: weights.chunks(jobs).map(capacity).collect(),
            weights: Arc::new(weights),
        }
    }

    /// The same instance with its costs negated, for files that give profits to be maximized, as gap1 to gap12 do.
    #[must_use]
    pub fn negated(self) -> Self {
        Self { costs: Arc::new(self.costs.iter().map(|cost| -cost).collect()), ..self }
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

    /// The dual of the rows that assign each job, over free multipliers. It has a 0-1 knapsack for each
    /// agent, and last a linear term. Its bound is at least that of [`problem`](Self::problem).
    ///
    /// # Errors
    ///
    /// Unless the weights and capacities are whole and not negative, with no capacity times the number
    /// of jobs above 100,000,000.
    pub fn knapsack_relaxation(&self) -> Result<Separable, ReadError> {
        let (agents, jobs) = (self.agents(), self.jobs());
        let is_whole = |number: &f64| *number >= 0.0 && number.fract() == 0.0;
        let fits = self.capacities.iter().all(|capacity| capacity * jobs as f64 <= MAX_TABLE);
        if !(fits && self.weights.iter().chain(&self.capacities).all(is_whole)) {
            let rule =
                "whole weights and capacities from 0 on, and no capacity above 1e8 over the jobs";
            return Err(ReadError::new(Cause::File(format!("the knapsacks need {rule}"))));
        }
        let (name, instance) = (format!("{}-knapsack", self.name), self.clone());
        Ok(Separable::new(name, (jobs, agents + 1), move |u, sink| {
            for agent in 0..agents {
                let profit = instance.pack(agent, u, |job| sink.entry(agent, job, -1.0));
                sink.value(agent, -profit);
            }
            sink.linear(agents, (0..jobs).map(|job| (job, 1.0)), u);
        }))
    }

    /// The most that an agent can earn at the prices `u`, by dynamic programming over the capacity.
    fn pack(&self, agent: usize, u: &[f64], mut take: impl FnMut(usize)) -> f64 {
        let (row, mut room) = (agent * self.jobs(), self.capacities[agent] as usize);
        let items = (0..self.jobs())
            .map(|job| (job, self.weights[row + job] as usize, u[job] - self.costs[row + job]));
        let items: Vec<_> = items.filter(|item| item.2 > 0.0 && item.1 <= room).collect();
        let (width, mut best) = (room + 1, vec![0.0; room + 1]);
        let mut taken = vec![false; items.len() * width];
        for (&(_, weight, profit), taken) in items.iter().zip(taken.chunks_mut(width)) {
            for used in (weight..width).rev() {
                taken[used] = best[used - weight] + profit > best[used];
                best[used] = if taken[used] { best[used - weight] + profit } else { best[used] };
            }
        }
        for (&(job, weight, _), taken) in items.iter().zip(taken.chunks(width)).rev() {
            if taken[room] {
                take(job);
                room -= weight;
            }
        }
        best[width - 1]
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
