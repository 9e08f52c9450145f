//! Random convex problems whose minimizer is known.

use nonsmooth::LinearConstraint;
use nonsmooth_problems::generated::{self, Geometry};
use nonsmooth_problems::{Problem, smooth};

use super::Dice;

/// The sum of `problem` and the `kinks`, over a feasible set. The kinks vanish at the minimizer of
/// `problem`, and their tilts are the multipliers that keep it one.
#[derive(Debug)]
pub(super) struct Planted {
    pub(super) problem: Problem,
    pub(super) optimum: f64,
    pub(super) minimizer: Vec<f64>,
    pub(super) kinks: Vec<Kink>,
    pub(super) bounds: Option<(Vec<f64>, Vec<f64>)>,
    pub(super) constraints: Vec<LinearConstraint>,
}

/// weight·|t| + tilt·t, where t is the distance of one variable from the minimizer.
#[derive(Debug)]
pub(super) struct Kink {
    pub(super) index: usize,
    weight: f64,
    tilt: f64,
}

impl Planted {
    pub(super) fn draw(dice: &mut Dice, is_smooth: bool) -> Self {
        let problem = draw_problem(dice, is_smooth);
        let (optimum, minimizer) = problem.optimum.zip(problem.minimizer.clone()).expect("planted");
        let (kinks, constraints) = (Vec::new(), Vec::new());
        let mut planted = Self { problem, optimum, minimizer, kinks, bounds: None, constraints };
        if !is_smooth && dice.chance(0.3) {
            for _ in 0..dice.count(1, 6) {
                let index = dice.count(0, planted.minimizer.len() - 1);
                let weight = planted.typical_slope(index) * dice.power(-2.0, 0.0);
                planted.kinks.push(Kink { index, weight, tilt: weight * dice.between(-1.0, 1.0) });
            }
        }
        planted
    }

    /// Adds bounds of every kind: active, degenerate, fixing, loose and infinite.
    pub(super) fn bound(&mut self, dice: &mut Dice) {
        let mut bounds = (Vec::new(), Vec::new());
        for (index, &x) in self.minimizer.iter().enumerate() {
            let length = self.typical_length(index);
            let [below, above] =
                [(); 2].map(|()| dice.pick(&[0.0, 0.1, 3.0, f64::INFINITY, f64::INFINITY]));
            bounds.0.push(x - length * below);
            bounds.1.push(x + length * above);
            if (below == 0.0 || above == 0.0) && dice.chance(0.7) {
                let tilt = self.typical_slope(index) * dice.power(-2.0, 0.0);
                let tilt = if below == 0.0 { tilt } else { -tilt };
                self.kinks.push(Kink { index, weight: 0.0, tilt });
            }
        }
        self.bounds = Some(bounds);
    }

    /// Adds an inequality or an equality on two variables that is active at the minimizer.
    pub(super) fn constrain(&mut self, dice: &mut Dice) {
        let indices = [0, self.minimizer.len() - 1];
        let entries = indices.map(|j| (j, dice.between(0.2, 1.0) / self.typical_length(j)));
        let level: f64 = entries.iter().map(|&(j, a)| a * self.minimizer[j]).sum();
        let multiplier = dice.pick(&[0.0, 0.1]) * self.typical_slope(0) / entries[0].1;
        self.kinks.extend(entries.map(|(index, a)| Kink {
            index,
            weight: 0.0,
            tilt: multiplier * a,
        }));
        let upper = dice.pick(&[level, f64::INFINITY]);
        self.constraints.push(LinearConstraint::new(entries, level, upper));
    }

    /// The value and the slope of a kink at `x`.
    pub(super) fn kink(&self, kink: &Kink, x: &[f64]) -> (f64, f64) {
        let distance = x[kink.index] - self.minimizer[kink.index];
        let slope = kink.weight * distance.signum() + kink.tilt;
        (slope * distance, slope)
    }

    /// The size of the numbers inside the oracle, which sets its rounding error: the largest
    /// 1 + |f| + Σ |g_j|·(|x_j| + |x*_j|) at the start, the minimizer and the origin.
    pub(super) fn magnitude(&self) -> f64 {
        let origin = vec![0.0; self.minimizer.len()];
        let size = |x: &Vec<f64>| {
            let mut subgradient = origin.clone();
            let value = self.problem.evaluate(x, &mut subgradient);
            let terms = subgradient.iter().zip(x).zip(&self.minimizer);
            value.abs() + terms.map(|((g, x), end)| g.abs() * (x.abs() + end.abs())).sum::<f64>()
        };
        1.0 + [&self.problem.start, &self.minimizer, &origin]
            .map(size)
            .into_iter()
            .fold(0.0, f64::max)
    }

    pub(super) fn typical_length(&self, index: usize) -> f64 {
        let (start, end) = (self.problem.start[index], self.minimizer[index]);
        let length = (start - end).abs().max(end.abs());
        if length > 0.0 { length } else { 1.0 }
    }

    fn typical_slope(&self, index: usize) -> f64 {
        let mut subgradient = vec![0.0; self.minimizer.len()];
        self.problem.evaluate(&self.problem.start, &mut subgradient);
        subgradient[index].abs()
    }
}

fn draw_problem(dice: &mut Dice, is_smooth: bool) -> Problem {
    let most = dice.pick(&[3, 8, 8, 8, 20]);
    let (n, seed) = (dice.count(1, most), dice.count(0, 1 << 30) as u64);
    let (spread, kinks) = (dice.pick(&[1.0, 10.0, 1e2, 1e4]), dice.count(1, n + 1));
    let problem = match dice.count(0, if is_smooth { 1 } else { 8 }) {
        0 => smooth::quadratic(n, spread, seed),
        1 => smooth::log_sum_exp(n, spread, seed),
        2 => generated::quantile(n, dice.between(0.1, 0.9), spread, seed),
        3 => generated::chebyshev(n, spread, seed),
        4 => generated::hinge(n, spread, seed),
        5 => generated::lasso(n, kinks, spread, seed),
        6 => generated::largest_eigenvalue(n.min(8), kinks, spread, seed),
        _ => {
            let geometries = [Geometry::Independent, Geometry::Aligned, Geometry::Stretched];
            generated::max_of_quadratics(n, kinks, spread, dice.pick(&geometries), seed)
        }
    };
    let problem = dice.maybe(0.5, problem, |problem, _| problem.without_hessian());
    let problem = dice.maybe(0.5, problem, |p, dice| p.perturbed(dice.power(-1.0, 1.5), seed));
    let problem = dice.maybe(0.03, problem, |mut problem, _| {
        problem.start = problem.minimizer.clone().expect("planted");
        problem
    });
    let problem = dice.maybe(0.2, problem, |p, dice| p.scale_value(dice.power(-6.0, 6.0)));
    let problem = dice.maybe(0.2, problem, |p, dice| p.scale_variables(dice.power(-3.0, 3.0)));
    dice.maybe(0.2, problem, |p, dice| {
        p.shift_value(dice.pick(&[-1.0, 1.0]) * dice.power(0.0, 6.0))
    })
}
