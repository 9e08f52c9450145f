//! The factored equalities of a problem, and the projections along them.

use std::sync::Arc;

use nonsmooth_linalg::{SaddlePoint, SparseRows, axpy};

use crate::model::{Cuts, Role, for_entries};
use crate::subproblem::master::{Failure, Problem};

/// A projection is refined to this share of the vector, which usually takes one further solve.
const ACCURACY: f64 = 1e-15;

/// A step may miss an equality by this share of its length.
const MISS: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(super) struct Equalities {
    /// In rising order.
    slots: Vec<usize>,
    lengths: Vec<f64>,
    /// The diagonal of the metric.
    diagonal: Vec<f64>,
    /// The copies of a bundle share it.
    system: Arc<SaddlePoint>,
}

impl Equalities {
    pub(super) fn new(problem: Problem<'_>) -> Result<Self, Failure> {
        let Problem { cuts, metric, interrupt, .. } = problem;
        let is_equality = |slot: &usize| cuts.role(*slot) == Role::Equality;
        let mut slots: Vec<usize> = cuts.live().iter().copied().filter(is_equality).collect();
        slots.sort_unstable();
        let diagonal: Vec<f64> =
            (0..cuts.dimension()).map(|j| 1.0 / metric.inverse_diagonal(j)).collect();
        let (mut matrix, mut lengths) = (SparseRows::new(diagonal.len()), Vec::new());
        for &slot in &slots {
            let mut square = 0.0;
            for_entries(cuts.slope(slot), |j, a| {
                matrix.push(j, a);
                square += a * (a / diagonal[j]);
            });
            matrix.end_row();
            lengths.push(square.sqrt());
        }
        let mut system = problem.saddle_point(matrix, diagonal.len())?;
        if !system.factor(&diagonal, &vec![0.0; slots.len()], &|| interrupt.is_due()) {
            return Err(Failure::Interrupted);
        }
        Ok(Self { slots, lengths, diagonal, system: system.into() })
    }

    pub(super) fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// The number of a `slot` among those that hold no equality, unless it does.
    pub(super) fn reduced_slot(&self, slot: usize) -> Option<usize> {
        self.slots.binary_search(&slot).err().map(|before| slot - before)
    }

    /// The length of the equality in a `slot`.
    pub(super) fn length(&self, slot: usize) -> Option<f64> {
        self.slots.binary_search(&slot).ok().map(|index| self.lengths[index])
    }

    /// About how many operations the projections for one solve take.
    pub(super) fn work(&self) -> f64 {
        20.0 * self.system.numbers()
    }

    /// Adds to a `slope` the multiples of the equalities that make it shortest, and returns them.
    pub(super) fn project_slope(&self, slope: &mut [f64]) -> Vec<f64> {
        let mut x: Vec<f64> = slope.iter().map(|g| -g).collect();
        x.resize(slope.len() + self.slots.len(), 0.0);
        self.system.solve(&mut x, ACCURACY);
        slope.iter_mut().zip(&x).zip(&self.diagonal).for_each(|((g, x), h)| *g = -h * x);
        x.split_off(slope.len())
    }

    /// Adds to a `step` the shortest that makes it meet the equalities of the `cuts`. Returns the multipliers of that for t = 1.
    pub(super) fn restore(&self, cuts: &Cuts, step: &mut [f64]) -> Vec<f64> {
        let mut x = vec![0.0; step.len()];
        let miss =
            |(i, &slot): (usize, &usize)| cuts.error(slot) - self.system.matrix().product(i, step);
        x.extend(self.slots.iter().enumerate().map(miss));
        if x.iter().any(|&miss| miss != 0.0) {
            self.system.solve(&mut x, f64::EPSILON.sqrt());
            axpy(1.0, &x[..step.len()], step);
        }
        x.split_off(step.len())
    }

    /// Whether a `step` meets them, but for its rounding. Rows that are all but dependent can defeat the projection.
    pub(super) fn are_met(&self, cuts: &Cuts, step: &[f64]) -> bool {
        let length = step.iter().zip(&self.diagonal).map(|(d, h)| h * d * d).sum::<f64>().sqrt();
        self.slots.iter().enumerate().all(|(i, &slot)| {
            let miss = cuts.error(slot) - self.system.matrix().product(i, step);
            miss.abs() <= cuts.leeway(slot) + MISS * self.lengths[i] * length
        })
    }
}
