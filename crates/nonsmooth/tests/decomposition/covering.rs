//! A set-covering problem with a planted LP solution, and its Lagrangian dual.

use std::ops::Range;

use nonsmooth::{Oracle, Solver, Sum, oracle_fn};

use crate::support::{INFINITY, Random, dot};

pub(crate) struct Covering {
    pub(crate) start: Vec<f64>,
    pub(crate) optimum: f64,
    /// The rows that each column covers.
    columns: Vec<Vec<usize>>,
    costs: Vec<f64>,
}

impl Covering {
    /// The first columns each cover three rows of a ring. A third of each is a cover, and is optimal
    /// because those columns, and no others, cost exactly the planted prices of their rows.
    pub(crate) fn new(rows: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let prices: Vec<f64> = (0..rows).map(|_| random.uniform(0.5, 3.0)).collect();
        let (mut columns, mut costs) = (Vec::new(), Vec::new());
        for j in 0..5 * rows {
            let mut pick = |k| if j < rows { (j + k) % rows } else { random.index(rows) };
            let mut covered = vec![pick(0), pick(1), pick(2)];
            covered.sort_unstable();
            covered.dedup();
            let markup = if j < rows { 0.0 } else { random.uniform(0.05, 1.0) };
            costs.push(covered.iter().map(|&i| prices[i]).sum::<f64>() + markup);
            columns.push(covered);
        }
        Self { start: vec![0.0; rows], optimum: prices.iter().sum(), columns, costs }
    }

    pub(crate) fn prepare(&self, solver: Solver) -> Solver {
        solver.bounds(&self.start, &vec![INFINITY; self.start.len()]).recover_primal(true)
    }

    pub(crate) fn dual(&self) -> impl Oracle {
        self.part(0..self.costs.len(), true)
    }

    /// The dual as a sum over blocks of seven columns, and last a term without a primal point.
    pub(crate) fn sum(&self) -> Sum<impl Oracle> {
        let count = self.costs.len();
        let blocks = (0..count).step_by(7).map(|j| self.part(j..count.min(j + 7), false));
        Sum::new(blocks.chain([self.part(0..0, true)]))
    }

    fn part(&self, columns: Range<usize>, with_demand: bool) -> impl Oracle {
        oracle_fn(move |prices, answer| {
            let mut value = 0.0;
            if with_demand {
                value = prices.iter().sum();
                answer.subgradient_mut().fill(1.0);
            }
            for j in columns.clone() {
                let reduced =
                    self.costs[j] - self.columns[j].iter().map(|&i| prices[i]).sum::<f64>();
                if reduced < 0.0 {
                    value += reduced;
                    self.columns[j].iter().for_each(|&i| answer.add_entry(i, -1.0));
                }
                answer.primal_mut().into_iter().for_each(|x| x.push(f64::from(reduced < 0.0)));
            }
            answer.set_value(value);
            Ok(())
        })
    }

    /// The cost of a cover, and what it leaves uncovered of each row.
    pub(crate) fn judge(&self, cover: &[f64]) -> (f64, Vec<f64>) {
        assert_eq!(cover.len(), self.costs.len());
        assert!(cover.iter().all(|share| (0.0..=1.0 + 1e-12).contains(share)), "{cover:?}");
        let mut shortfalls = vec![1.0; self.start.len()];
        for (rows, share) in self.columns.iter().zip(cover) {
            rows.iter().for_each(|&i| shortfalls[i] -= share);
        }
        (dot(&self.costs, cover), shortfalls)
    }
}
