//! The dual problem for OSQP, as one for a correction to given multipliers.
//!
//! The correction is magnified so that the violation which it has to remove is of unit size. Solving
//! again from the result then gains further digits (Gleixner, Steffy and Wolter, 2016), and only the
//! vectors of the problem change.

use nonsmooth_core::method::Interrupt;
use nonsmooth_linalg::Metric;

use super::conditions::Conditions;
use super::workspace::{Data, INFINITY, Workspace, matrix, padded};
use crate::model::Cuts;
use crate::subproblem::master::active_set::ActiveSet;
use crate::subproblem::master::{Master, Problem};

/// The shift of the diagonal outweighs rounding, which could make OSQP refuse P as indefinite.
const SHIFT: f64 = 1e-12;

/// A tenth of what OSQP itself adds to the diagonal before it factors.
const MARGIN: f64 = 1e-7;

/// A cost beyond this holds its variable on the bound as surely, and would swamp OSQP's tolerance.
const LARGEST_COST: f64 = 1e3;

/// A variable that ends within this of its bound is on it.
const ON_BOUND: f64 = 1e-9;

/// There is a variable for each slot. Its cut is scaled to at most unit length.
pub(super) struct Dual<'a> {
    cuts: &'a Cuts,
    pivots: &'a ActiveSet,
    terms: usize,
    /// t times the square of the unit of length.
    value_unit: f64,
    /// The multiplier that goes with a variable of 1, by slot.
    shares: Vec<f64>,
    data: Data,
}

impl<'a> Dual<'a> {
    /// `None` if an ill-conditioned metric has cost the inner products so many digits that they are indefinite.
    /// OSQP would print an error.
    pub(super) fn new(
        problem: Problem<'a>,
        pivots: &'a ActiveSet,
        terms: usize,
        t: f64,
    ) -> Option<Self> {
        let (cuts, unit) = (problem.cuts, pivots.unit_length(problem.cuts));
        let size = padded(cuts.slots());
        let (mut shares, mut gram) = (vec![0.0; size], vec![0.0; size * size]);
        cuts.live().iter().for_each(|&slot| shares[slot] = unit / pivots.norm(slot).max(unit));
        for &j in cuts.live() {
            for (&i, product) in cuts.live().iter().zip(pivots.products_with(problem, j)) {
                gram[j * size + i] = product * (shares[i] / unit) * (shares[j] / unit);
            }
        }
        let (mut p, mut a) = (Vec::new(), Vec::new());
        for (j, &share) in shares.iter().enumerate() {
            // A slot without a cut gets a variable that stays at zero.
            gram[j * size + j] += if share > 0.0 { SHIFT } else { 1.0 };
            p.extend((0..=j).map(|i| (j, i, gram[j * size + i])));
            let term = (share > 0.0).then(|| cuts.term(j)).flatten().unwrap_or(0);
            a.extend([(j, j, 1.0), (j, size + term, share)]);
        }
        is_definite(gram, size).then_some(())?;
        let data = Data {
            p: matrix(p, size, size),
            q: vec![1.0; size],
            a: matrix(a, size + terms, size),
            l: vec![0.0; size + terms],
            u: [vec![INFINITY; size], vec![0.0; terms]].concat(),
        };
        Some(Self { cuts, pivots, terms, value_unit: t * unit * unit, shares, data })
    }

    /// The last multipliers, or for a term that has none, an even share for each of its cuts.
    pub(super) fn start(&self) -> Vec<f64> {
        let mut multipliers = self.pivots.solution().weights.multipliers.clone();
        normalize(self.cuts, self.terms, &mut multipliers);
        multipliers
    }

    /// Better `multipliers` than those at which the `conditions` were measured.
    pub(super) fn correct(
        &mut self,
        workspace: &mut Workspace,
        multipliers: &[f64],
        conditions: &Conditions,
        interrupt: &Interrupt,
    ) -> Option<Vec<f64>> {
        let zoom = (conditions.violation / self.value_unit).clamp(f64::EPSILON, 1.0);
        let mut duals = vec![0.0; self.data.l.len()];
        for &slot in self.cuts.live() {
            let share = self.shares[slot];
            let cost = -conditions.excesses[slot] * share / (self.value_unit * zoom);
            self.data.q[slot] = cost.min(LARGEST_COST);
            self.data.l[slot] = (-multipliers[slot] / (share * zoom)).max(-INFINITY);
            duals[slot] = if multipliers[slot] == 0.0 { -self.data.q[slot].max(0.0) } else { 0.0 };
        }
        let (correction, _) = workspace.solve(&self.data, &duals, interrupt)?;
        let mut corrected = multipliers.to_vec();
        for &slot in self.cuts.live() {
            let is_free = correction[slot] - self.data.l[slot] > ON_BOUND;
            let moved = multipliers[slot] + correction[slot] * self.shares[slot] * zoom;
            corrected[slot] = if is_free { moved.max(0.0) } else { 0.0 };
        }
        normalize(self.cuts, self.terms, &mut corrected);
        Some(corrected)
    }
}

/// Whether OSQP can factor the matrix of which `gram` holds the lower triangle.
fn is_definite(mut gram: Vec<f64>, size: usize) -> bool {
    for j in 0..size {
        (0..j).for_each(|i| gram[i * size + j] = gram[j * size + i]);
        gram[j * size + j] += MARGIN;
    }
    Metric::from_matrix(&gram).is_ok()
}

/// Makes the `multipliers` of each term add up to one.
pub(super) fn normalize(cuts: &Cuts, terms: usize, multipliers: &mut [f64]) {
    let of_terms = || cuts.live().iter().filter_map(|&slot| Some((slot, cuts.term(slot)?)));
    let (mut totals, mut counts) = (vec![0.0; terms], vec![0.0; terms]);
    for (slot, term) in of_terms() {
        totals[term] += multipliers[slot];
        counts[term] += 1.0;
    }
    for (slot, term) in of_terms() {
        let has_any = totals[term] > 0.0;
        multipliers[slot] =
            if has_any { multipliers[slot] / totals[term] } else { 1.0 / counts[term] };
    }
}

#[cfg(test)]
mod tests {
    use super::is_definite;

    #[test]
    fn parallel_cuts_reach_osqp_unless_rounding_has_made_their_products_impossible() {
        assert!(is_definite(vec![1.0, 0.0, 1.0, 1.0], 2));
        assert!(!is_definite(vec![1.0, 0.0, 1.0 + 1e-5, 1.0], 2));
    }
}
