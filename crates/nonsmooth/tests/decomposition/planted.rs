//! Problems built backwards from the optimality conditions.

use nonsmooth::{LinearConstraint, Solution, Solver};

use crate::support::{INFINITY, Random, assert_certified, assert_solved, sparse_dot};

pub(crate) const OPTIMUM: f64 = 3.0;

/// f(x* + d) = 3 + c·d + Σ |a_k·d| + q|d|²/2. The slope c cancels one subgradient of the kinks and
/// a chosen combination of the active normals, which makes x* optimal.
pub(crate) struct Planted {
    pub(crate) minimizer: Vec<f64>,
    pub(crate) start: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) rows: Vec<LinearConstraint>,
    slope: Vec<f64>,
    kinks: Vec<Vec<(usize, f64)>>,
    curvature: f64,
    random: Random,
}

impl Planted {
    /// Odd seeds give a piecewise linear function.
    pub(crate) fn new(n: usize, kinks: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let kinks: Vec<_> = (0..kinks).map(|_| random.sparse(n, 6)).collect();
        let mut slope = vec![0.0; n];
        for kink in &kinks {
            let weight = random.uniform(-0.7, 0.7);
            kink.iter().for_each(|&(j, entry)| slope[j] -= weight * entry);
        }
        Self {
            minimizer: (0..n).map(|_| random.uniform(-2.0, 2.0)).collect(),
            start: (0..n).map(|_| random.uniform(-5.0, 5.0)).collect(),
            lower: vec![-INFINITY; n],
            upper: vec![INFINITY; n],
            rows: Vec::new(),
            slope,
            kinks,
            curvature: if seed.is_multiple_of(2) { 0.5 } else { 0.0 },
            random,
        }
    }

    /// Puts about the `active` share of the variables on a bound, and fixes some of those.
    pub(crate) fn with_bounds(mut self, active: f64) -> Self {
        for (j, &x) in self.minimizer.iter().enumerate() {
            let (multiplier, room) = (self.random.uniform(0.1, 2.0), self.random.uniform(0.1, 3.0));
            let room = if j % 3 == 0 { INFINITY } else { room };
            let is_active = self.random.uniform(0.0, 1.0) < active;
            let (below, above, push) = match self.random.index(5) {
                _ if !is_active => (room, room, 0.0),
                0 => (0.0, 0.0, multiplier - 1.0),
                1 | 2 => (0.0, room, multiplier),
                _ => (room, 0.0, -multiplier),
            };
            (self.lower[j], self.upper[j]) = (x - below, x + above);
            self.slope[j] += push;
        }
        self
    }

    /// Adds equalities, and inequalities that are active, weakly active or slack.
    pub(crate) fn with_rows(mut self, count: usize) -> Self {
        for row in 0..count {
            let entries = self.random.sparse(self.minimizer.len(), 4);
            let (multiplier, room) = (self.random.uniform(0.1, 2.0), self.random.uniform(0.1, 3.0));
            let (below, above, push) = match row % 5 {
                0 => (0.0, 0.0, multiplier - 1.0),
                1 => (0.0, room, multiplier),
                2 => (INFINITY, 0.0, -multiplier),
                3 => (room, room, 0.0),
                _ => (0.0, INFINITY, 0.0),
            };
            entries.iter().for_each(|&(j, entry)| self.slope[j] += push * entry);
            let sum = sparse_dot(&entries, &self.minimizer);
            self.rows.push(LinearConstraint::new(entries, sum - below, sum + above));
        }
        self
    }

    pub(crate) fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let step: Vec<f64> = x.iter().zip(&self.minimizer).map(|(x, best)| x - best).collect();
        let mut value = 0.0;
        for ((g, d), slope) in g.iter_mut().zip(&step).zip(&self.slope) {
            *g = slope + self.curvature * d;
            value += d * (slope + 0.5 * self.curvature * d);
        }
        for kink in &self.kinks {
            let product = sparse_dot(kink, &step);
            value += product.abs();
            kink.iter().for_each(|&(j, entry)| g[j] += product.signum() * entry);
        }
        OPTIMUM + value
    }

    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        self.evaluate(x, &mut vec![0.0; x.len()])
    }

    pub(crate) fn confine(&self, solver: Solver) -> Solver {
        solver.bounds(&self.lower, &self.upper).constraints(self.rows.clone())
    }

    /// Bounds must hold exactly, and rows up to rounding.
    #[track_caller]
    pub(crate) fn assert_feasible(&self, x: &[f64]) {
        for (j, x) in x.iter().enumerate() {
            assert!((self.lower[j]..=self.upper[j]).contains(x), "x[{j}] = {x}");
        }
        let size = x.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
        for row in &self.rows {
            let sum = sparse_dot(&row.entries, x);
            let length: f64 = row.entries.iter().map(|entry| entry.1.abs()).sum();
            let violation = (row.lower - sum).max(sum - row.upper);
            assert!(violation <= 1e-10 * length * size, "{row:?} is off by {violation:.1e}");
        }
    }

    /// Minimizes, and checks each point asked for, and the certificate at all of them and at x*.
    pub(crate) fn run(&self, solver: Solver) -> Solution {
        let mut seen = vec![self.minimizer.clone()];
        let oracle = |x: &[f64], g: &mut [f64]| {
            self.assert_feasible(x);
            seen.push(x.to_vec());
            self.evaluate(x, g)
        };
        let solution = self.confine(solver).minimize(oracle, &self.start).unwrap();
        assert_eq!(solution.evaluations, seen.len() - 1);
        seen.iter().for_each(|z| assert_certified(&solution, z, self.value(z)));
        solution
    }

    #[track_caller]
    pub(crate) fn solve(&self, solver: Solver) -> Solution {
        let solution = self.run(solver);
        assert_solved(&solution, OPTIMUM);
        solution
    }
}

#[test]
fn a_few_kinks_in_many_variables_are_not_taken_for_skew() {
    // As such a run converges, its subgradients spread as widely as those of collinear data.
    for seed in [2, 4, 6, 8, 10, 12] {
        let problem = Planted::new(40, 6, seed);
        let solution = nonsmooth::minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap();
        assert_solved(&solution, OPTIMUM);
        assert!(solution.evaluations <= 300, "seed {seed}\n{solution}");
    }
}
