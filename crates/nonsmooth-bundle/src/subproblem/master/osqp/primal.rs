//! The primal problem for OSQP, which keeps bounds and rows sparse.

use nonsmooth_core::method::Subgradient;

use super::dual::normalize;
use super::workspace::{Data, INFINITY, Workspace, matrix, padded};
use crate::subproblem::master::active_set::ActiveSet;
use crate::subproblem::master::{Master, Problem};

/// A multiplier below this is what polishing leaves of zero.
const NEGLIGIBLE: f64 = 1e-9;

/// The multipliers, by slot. The variables are the step, scaled so that the diagonal metric becomes
/// the identity, and one level for each term. Each row is scaled to at most unit length.
pub(super) fn solve(
    workspace: &mut Workspace,
    problem: Problem<'_>,
    pivots: &ActiveSet,
    terms: usize,
    t: f64,
) -> Option<Vec<f64>> {
    let (cuts, unit) = (problem.cuts, pivots.unit_length(problem.cuts));
    let (n, size) = (cuts.dimension(), padded(cuts.slots()));
    let roots: Vec<f64> = (0..n).map(|j| problem.metric.inverse_diagonal(j).sqrt()).collect();
    let rows = size + if problem.room.is_some() { n } else { 0 };
    let (mut l, mut u, mut duals) = (vec![-INFINITY; rows], vec![INFINITY; rows], vec![0.0; rows]);
    let (mut a, mut shares) = (Vec::new(), vec![0.0; size]);
    for &slot in cuts.live() {
        let share = unit / pivots.norm(slot).max(unit);
        let mut push =
            |(j, entry): (usize, f64)| a.push((j, slot, entry * roots[j] * share / unit));
        match cuts.slope(slot) {
            Subgradient::Dense(entries) => entries.iter().copied().enumerate().for_each(&mut push),
            Subgradient::Sparse(entries) => entries.iter().copied().for_each(&mut push),
        }
        a.extend(cuts.term(slot).map(|term| (n + term, slot, -share)));
        u[slot] = (cuts.error(slot) * share / (t * unit * unit)).clamp(-INFINITY, INFINITY);
        l[slot] = if cuts.role(slot).is_two_sided() { u[slot] } else { -INFINITY };
        (shares[slot], duals[slot]) = (share, pivots.solution().weights.multipliers[slot] / share);
    }
    // The next dense cut of a single function finds its pattern ready in a slot that has none.
    let is_dense = |&slot: &usize| matches!(cuts.slope(slot), Subgradient::Dense(_));
    if terms == 1 && cuts.live().last().is_some_and(is_dense) {
        let unused = (0..size).filter(|&slot| shares[slot] == 0.0);
        a.extend(unused.flat_map(|slot| (0..=n).map(move |j| (j, slot, 0.0))));
    }
    for (room, (j, root)) in problem.room.into_iter().cycle().zip(roots.iter().enumerate()) {
        let scaled = |side: f64| (side / (t * unit * root)).clamp(-INFINITY, INFINITY);
        (l[size + j], u[size + j]) = (scaled(room.lower[j]), scaled(room.upper[j]));
        a.push((j, size + j, 1.0));
    }
    let p = matrix((0..n).map(|j| (j, j, 1.0)).collect(), n + terms, n + terms);
    let q = [vec![0.0; n], vec![1.0; terms]].concat();
    let (_, duals) = workspace.solve(
        &Data { p, q, a: matrix(a, rows, n + terms), l, u },
        &duals,
        problem.interrupt,
    )?;

    let mut multipliers = vec![0.0; cuts.slots()];
    for &slot in cuts.live() {
        let size = if cuts.role(slot).is_two_sided() { duals[slot].abs() } else { duals[slot] };
        multipliers[slot] = if size > NEGLIGIBLE { duals[slot] * shares[slot] } else { 0.0 };
    }
    normalize(cuts, terms, &mut multipliers);
    Some(multipliers)
}
