//! Shortest paths in a directed graph whose lengths are not negative.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// For each node, the arcs that leave it and their heads.
#[derive(Clone, Debug)]
pub(super) struct Graph(Vec<Vec<(usize, usize)>>);

/// For each node, its distance and the last arc on the way. These are infinite and `None` if there is
/// no way.
pub(super) type Tree = Vec<(f64, Option<usize>)>;

impl Graph {
    /// From the tail and the head of each arc.
    pub(super) fn new(nodes: usize, arcs: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut leaving = vec![Vec::new(); nodes];
        arcs.enumerate().for_each(|(arc, (tail, head))| leaving[tail].push((arc, head)));
        Self(leaving)
    }

    /// The method of Dijkstra (1959), which stops once it has reached the `goal`.
    pub(super) fn search(
        &self,
        from: usize,
        goal: Option<usize>,
        length: impl Fn(usize) -> f64,
    ) -> Tree {
        let mut tree = vec![(f64::INFINITY, None); self.0.len()];
        // The bits of numbers that are not negative have their order.
        let mut queue = BinaryHeap::from([Reverse((0, from))]);
        tree[from].0 = 0.0;
        while let Some(Reverse((bits, node))) = queue.pop().filter(|next| Some(next.0.1) != goal) {
            let distance = f64::from_bits(bits);
            if distance > tree[node].0 {
                continue;
            }
            for &(arc, head) in &self.0[node] {
                let farther = distance + length(arc).max(0.0);
                if farther < tree[head].0 {
                    tree[head] = (farther, Some(arc));
                    queue.push(Reverse((farther.to_bits(), head)));
                }
            }
        }
        tree
    }
}
