//! The Lagrangian dual of the p-median problem.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::paths::Graph;
use super::{ReadError, file};
use crate::Problem;
use crate::random::Random;
use crate::separable::Separable;

/// The distances then take 200 MB.
const MAX_VERTICES: usize = 5_000;

/// A p-median instance in the OR-Library format (Beasley, 1985), with up to 5,000 vertices: choose p
/// of them, so that the distances from each vertex to the nearest of those have the least sum.
///
/// The format is the numbers of vertices and edges, p, and then `i j length` for each edge. An edge
/// that is repeated keeps its last length.
#[derive(Clone, Debug)]
pub struct PMedian {
    name: String,
    medians: usize,
    /// For each site, the vertices with their distances, nearest first.
    distances: Arc<[Vec<(f64, usize)>]>,
}

impl PMedian {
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
    /// The text is malformed, cut short or too large, or the graph is not connected.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let mut file = Cursor::new(text, &[]);
        let n = file.integer(1..=MAX_VERTICES, "the number of vertices")?;
        let count = file.integer(n - 1..=MAX_VERTICES.pow(2), "the number of edges")?;
        let (medians, mut edges) = (file.integer(1..=n, "the number of medians")?, BTreeMap::new());
        for _ in 0..count {
            let (i, j) = (file.index(n, "a vertex")?, file.index(n, "a vertex")?);
            edges.insert((i.min(j), i.max(j)), file.amount("a length")?);
        }
        let instance = Self::of_graph("p-median".into(), n, medians, &edges);
        if let Some((_, lost)) = instance.distances[0].last().filter(|last| last.0.is_infinite()) {
            return Err(file.error(format!("no path leads from vertex 1 to vertex {}", lost + 1)));
        }
        file.finish("the edges").map(|()| instance)
    }

    /// A seeded instance on a random connected graph, with about ten edges a vertex.
    pub fn generate(vertices: usize, medians: usize, seed: u64) -> Self {
        let (n, mut random, mut edges) = (vertices.max(1), Random::new(seed), BTreeMap::new());
        for i in 1..n {
            for reach in [i].into_iter().chain([n; 9]) {
                let j = random.below(reach);
                edges.insert((i.min(j), i.max(j)), random.uniform(1.0, 100.0).round());
            }
        }
        let medians = medians.clamp(1, n);
        Self::of_graph(format!("p-median-{n}-{medians}"), n, medians, &edges)
    }

    /// The dual of the rows that assign each vertex, over free multipliers. It opens the p best sites.
    pub fn problem(&self) -> Problem {
        let (instance, n) = (self.clone(), self.distances.len());
        let dual = move |u: &[f64], g: &mut [f64]| {
            let highest = u.iter().copied().fold(0.0, f64::max);
            let gain = |site| instance.served(site, u, highest).map(|(gain, _)| gain).sum::<f64>();
            let mut sites: Vec<_> = (0..n).map(|site| (gain(site), site)).collect();
            sites.sort_by(|a, b| b.0.total_cmp(&a.0));
            g.fill(1.0);
            sites[..instance.medians].iter().fold(u.iter().sum(), |value: f64, &(gain, site)| {
                instance.served(site, u, highest).for_each(|(_, vertex)| g[vertex] -= 1.0);
                value - gain
            })
        };
        Problem { maximize: true, ..Problem::new(&self.name, vec![0.0; n], dual) }
    }

    /// A dual with the same maximum that has a term for each site, and last a linear one. It has one
    /// more multiplier, for the row that counts the sites.
    pub fn separable(&self) -> Separable {
        let (instance, n) = (self.clone(), self.distances.len());
        Separable::new(&self.name, (n + 1, n + 1), move |u, sink| {
            let highest = u[..n].iter().copied().fold(0.0, f64::max);
            for site in 0..n {
                let served = || instance.served(site, u, highest);
                let cost = u[n] - served().map(|(gain, _)| gain).sum::<f64>();
                sink.value(site, cost.min(0.0));
                if cost < 0.0 {
                    served().for_each(|(_, vertex)| sink.entry(site, vertex, -1.0));
                    sink.entry(site, n, 1.0);
                }
            }
            let slopes =
                (0..n).map(|vertex| (vertex, 1.0)).chain([(n, -(instance.medians as f64))]);
            sink.linear(n, slopes, u);
        })
    }

    fn of_graph(
        name: String,
        n: usize,
        medians: usize,
        edges: &BTreeMap<(usize, usize), f64>,
    ) -> Self {
        let graph = Graph::new(n, edges.keys().flat_map(|&(i, j)| [(i, j), (j, i)]));
        let lengths: Vec<f64> = edges.values().copied().collect();
        let row = |site| {
            let tree = graph.search(site, None, |arc| lengths[arc / 2]);
            let mut row: Vec<_> = tree.iter().map(|reached| reached.0).zip(0..).collect();
            row.sort_by(|a, b| a.0.total_cmp(&b.0));
            row
        };
        Self { name, medians, distances: (0..n).map(row).collect() }
    }

    /// The vertices that pay a site more than their distance, each after its gain. None pays more than
    /// `highest`.
    fn served(&self, site: usize, u: &[f64], highest: f64) -> impl Iterator<Item = (f64, usize)> {
        let near = self.distances[site].iter().take_while(move |entry| entry.0 < highest);
        near.map(|&(distance, vertex)| (u[vertex] - distance, vertex)).filter(|entry| entry.0 > 0.0)
    }
}
