//! The Held-Karp bound of a symmetric traveling salesman problem.

use std::path::Path;
use std::sync::Arc;

use super::{ReadError, file, tsplib};
use crate::Problem;
use crate::vector::dot;

/// A symmetric traveling salesman instance in the TSPLIB format, with 3 to 5,000 cities.
///
/// The distances may be `EUC_2D`, `CEIL_2D`, `ATT`, `GEO`, or `EXPLICIT` in any matrix format.
#[derive(Clone, Debug)]
pub struct TravelingSalesman {
    name: String,
    cities: usize,
    distances: Arc<Vec<f64>>,
}

/// A city that the tree has not reached, and its cheapest link to the tree.
struct Candidate {
    city: u32,
    neighbor: u32,
    price: f64,
    /// Leaves out the city's own price.
    cost: f64,
}

impl TravelingSalesman {
    /// Reads a file, whose stem becomes the problem's name.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        file::read(path.as_ref(), Self::parse).map(|(instance, name)| Self { name, ..instance })
    }

    /// Parses the text of a TSPLIB file.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short, too large, or another kind of instance.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let (cities, distances) = tsplib::parse(text)?;
        Ok(Self { name: "Held-Karp".into(), cities, distances: Arc::new(distances) })
    }

    /// The number of cities.
    pub fn cities(&self) -> usize {
        self.cities
    }

    /// The distance between two cities, counted from 0, if both exist.
    pub fn distance(&self, from: usize, to: usize) -> Option<f64> {
        (from.max(to) < self.cities).then(|| self.row(from)[to])
    }

    /// The maximum over free π of the least 1-tree under dᵢⱼ + πᵢ + πⱼ, less 2Σπ. The first city
    /// is the special one. A call costs O(n²).
    pub fn problem(&self) -> Problem {
        let instance = self.clone();
        let problem = Problem::new(&self.name, vec![0.0; self.cities], move |prices, g| {
            let mut length = 0.0;
            g.fill(-2.0);
            let mut add_edge = |from: usize, to: usize| {
                length += instance.row(from)[to];
                g[from] += 1.0;
                g[to] += 1.0;
            };
            instance.spanning_tree(prices, &mut add_edge);
            instance.nearest_two(prices).into_iter().for_each(|city| add_edge(0, city));
            length + dot(prices, g)
        });
        Problem { maximize: true, ..problem }
    }

    fn row(&self, city: usize) -> &[f64] {
        &self.distances[city * self.cities..][..self.cities]
    }

    /// Prim's algorithm on all cities but the first. The candidates stay in order, so that each
    /// row is read forwards and ties go to the first city.
    fn spanning_tree(&self, prices: &[f64], mut add_edge: impl FnMut(usize, usize)) {
        let candidate =
            |(city, &price)| Candidate { city, neighbor: 1, price, cost: f64::INFINITY };
        let mut candidates: Vec<_> = (2..).zip(&prices[2..]).map(candidate).collect();
        let mut newest = 1;
        while !candidates.is_empty() {
            let (row, price) = (self.row(newest as usize), prices[newest as usize]);
            let (mut cheapest, mut least) = (0, f64::INFINITY);
            for (index, candidate) in candidates.iter_mut().enumerate() {
                let cost = row[candidate.city as usize] + price;
                if cost < candidate.cost {
                    (candidate.cost, candidate.neighbor) = (cost, newest);
                }
                if candidate.cost + candidate.price < least {
                    (cheapest, least) = (index, candidate.cost + candidate.price);
                }
            }
            let joined = candidates.remove(cheapest);
            add_edge(joined.neighbor as usize, joined.city as usize);
            newest = joined.city;
        }
    }

    fn nearest_two(&self, prices: &[f64]) -> [usize; 2] {
        let cost = |city: usize| self.row(0)[city] + prices[city];
        let first_two = if cost(2) < cost(1) { [2, 1] } else { [1, 2] };
        (3..self.cities).fold(first_two, |[first, second], city| match cost(city) {
            new if new < cost(first) => [city, first],
            new if new < cost(second) => [first, city],
            _ => [first, second],
        })
    }
}
