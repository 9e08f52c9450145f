//! The dual of a transportation problem, such as TR48.

use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::{ReadError, file};
use crate::Problem;
use crate::vector::{dot, first_max};

const MAX_ORDER: usize = 5_000;

/// A transportation instance with n sources and n sinks, n up to 5,000.
///
/// The format is n, the n × n costs a, the supplies s, and the demands d. Line breaks mean nothing.
#[derive(Clone, Debug)]
pub struct Transportation {
    name: String,
    /// By sinks, which is the file's transpose.
    costs: Arc<[f64]>,
    supplies: Vec<f64>,
    demands: Vec<f64>,
}

impl Transportation {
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
    /// The text is malformed, cut short or too large, or a demand is negative.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let mut file = Cursor::new(text, &[]);
        let n = file.integer(1..=MAX_ORDER, "the order of the matrix")?;
        let by_sources = file.numbers(n * n, "a cost")?;
        let supplies = file.numbers(n, "a supply")?;
        let demands = file.numbers(n, "a demand")?;
        if let Some(j) = demands.iter().position(|&demand| demand < 0.0) {
            let what = format!("demand {}", j + 1);
            return Err(file.refuse(&what, &demands[j].to_string(), "at least 0"));
        }
        file.finish("the demands")?;
        let costs = (0..n * n).map(|k| by_sources[k % n * n + k / n]).collect();
        Ok(Self { name: "transportation".into(), costs, supplies, demands })
    }

    /// The minimum over free x of Σⱼ dⱼ maxᵢ (xᵢ − aᵢⱼ) − s · x.
    pub fn problem(&self) -> Problem {
        let Self { name, costs, supplies, demands } = self.clone();
        Problem::new(name, vec![0.0; supplies.len()], move |x, g| {
            g.iter_mut().zip(&supplies).for_each(|(g, supply)| *g = -supply);
            let mut cost = 0.0;
            for (costs, demand) in costs.chunks_exact(x.len()).zip(&demands) {
                let (source, _) = first_max(x.iter().zip(costs).map(|(x, cost)| x - cost));
                cost += demand * costs[source];
                g[source] += demand;
            }
            dot(x, g) - cost
        })
    }
}
