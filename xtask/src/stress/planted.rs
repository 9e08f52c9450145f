//! Random problems whose minimizer is known, with kinks, bounds and rows that keep it one.

use nonsmooth::LinearConstraint;
use nonsmooth_problems::Problem;

use super::dice::Dice;
use super::kind::{self, Kind};

/// The sum of `problem` and the `kinks`, over a feasible set. The kinks vanish at the minimizer of
/// `problem`, and their tilts are the multipliers that keep it one.
#[derive(Clone, Debug)]
pub(super) struct Planted {
    pub(super) kind: Kind,
    pub(super) problem: Problem,
    pub(super) optimum: f64,
    pub(super) minimizer: Vec<f64>,
    pub(super) kinks: Vec<Kink>,
    pub(super) bounds: Option<(Vec<f64>, Vec<f64>)>,
    pub(super) constraints: Vec<LinearConstraint>,
    /// The units of the variables, if they are known not to be 1.
    pub(super) units: Vec<f64>,
    /// If `problem` is another after a linear map: that one, and the map's condition and seed.
    unmapped: Option<(Problem, f64, u64)>,
}

/// weight·|t| + tilt·t, where t is the distance of one variable from the minimizer.
#[derive(Clone, Debug)]
pub(super) struct Kink {
    pub(super) index: usize,
    weight: f64,
    tilt: f64,
}

impl Planted {
    /// Without kinks, bounds or rows.
    pub(super) fn new(kind: Kind, problem: Problem) -> Self {
        let (optimum, minimizer) = problem.optimum.zip(problem.minimizer.clone()).expect("planted");
        let (kinks, constraints) = (Vec::new(), Vec::new());
        Self {
            kind,
            problem,
            optimum,
            minimizer,
            kinks,
            bounds: None,
            constraints,
            unmapped: None,
            units: Vec::new(),
        }
    }

    pub(super) fn draw(kind: Kind, dice: &mut Dice, (is_smooth, nonconvex): (bool, bool)) -> Self {
        let is_declared = nonconvex && kind == Kind::Nonconvex;
        let (problem, units) = if is_declared {
            kind::declared(dice, is_smooth)
        } else {
            (kind.problem(dice, is_smooth), Vec::new())
        };
        if is_declared && dice.chance(0.1) {
            let (condition, seed) = (dice.power(1.0, 6.0), dice.seed());
            let name = format!("{}-map{condition:.0e}", problem.name);
            let mapped = problem.clone().mapped(condition, seed).named(name);
            return Self {
                unmapped: Some((problem, condition, seed)),
                units,
                ..Self::new(kind, mapped)
            };
        }
        let mut planted = Self { units, ..Self::new(kind, problem) };
        if !is_smooth && dice.chance(0.3) {
            for _ in 0..dice.count(1, 6) {
                let index = dice.count(0, planted.minimizer.len() - 1);
                let weight = planted.typical_slope(index) * dice.power(-2.0, 0.0);
                planted.kinks.push(Kink { index, weight, tilt: weight * dice.between(-1.0, 1.0) });
            }
        }
        planted
    }

    /// Adds bounds of every kind: active, degenerate, fixing, loose and infinite. A problem that is judged in other variables gets none.
    pub(super) fn bound(&mut self, dice: &mut Dice) {
        if self.unmapped.is_some() {
            return;
        }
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

    /// The function that is minimized, with its kinks and bounds, and without any fault.
    pub(super) fn whole(&self) -> Problem {
        let planted = self.clone();
        let mut whole =
            Problem::new(&self.problem.name, self.problem.start.clone(), move |x, g| {
                let value = planted.problem.evaluate(x, g);
                planted.kinks.iter().fold(value, |total, kink| {
                    let (value, slope) = planted.kink(kink, x);
                    g[kink.index] += slope;
                    total + value
                })
            });
        whole.bounds.clone_from(&self.bounds);
        whole
    }

    /// The same with the point `x`, in the variables in which "nearby" has its usual meaning.
    pub(super) fn in_own_variables(&self, x: &[f64]) -> (Problem, Vec<f64>) {
        let Some((problem, condition, seed)) = &self.unmapped else {
            return (self.whole(), x.to_vec());
        };
        let entry =
            |j| Problem::new("", x.to_vec(), move |x, _| x[j]).mapped(*condition, *seed).value(x);
        (problem.clone(), (0..x.len()).map(entry).collect())
    }

    pub(super) fn typical_length(&self, index: usize) -> f64 {
        let (start, end) = (self.problem.start[index], self.minimizer[index]);
        let length = (start - end).abs().max(end.abs());
        if length > 0.0 { length } else { 1.0 }
    }

    fn typical_slope(&self, index: usize) -> f64 {
        let mut subgradient = vec![0.0; self.minimizer.len()];
        self.problem.evaluate(&self.problem.start, &mut subgradient);
        if self.kind == Kind::Plain {
            return subgradient[index].abs();
        }
        // A kink as steep as a rough function is at its start would drown it, and its rounding.
        subgradient[index]
            .abs()
            .min(100.0 * (1.0 + self.optimum.abs()) / self.typical_length(index))
    }
}
