//! Pivots on the terms that sweeps have left undecided, with all the others as one linear term.

use nonsmooth_core::method::Subgradient;

use super::terms::Terms;
use crate::model::{Cuts, Role};
use crate::subproblem::master::{
    ActiveSet, Change, Failure, Master, Problem, Purpose, Request, Solution, Structure,
};

/// Each round only adds cuts, so this many are far more than any solve takes.
const MOST_ROUNDS: usize = 200;

/// A round adds this many cuts, and half as many as there are.
const ENTERING_CUTS: usize = 50;

/// About how many numbers sweeps can read in the time that pivots take, for so many columns and
/// `undecided` terms. Each of those may need a pivot, which looks at them all.
pub(super) fn cost(order: usize, undecided: usize, dimension: usize) -> f64 {
    let (order, undecided) = (order as f64 + 10.0, undecided as f64);
    0.3 * order * order * (order + dimension as f64) + 10.0 * undecided * undecided
}

/// Goes on from the multipliers of the `solution`, and leaves it priced. Returns false if the next
/// round would cost more than the `budget`.
pub(super) fn by_pivots(
    problem: Problem<'_>,
    accuracy: f64,
    mut budget: f64,
    terms: &mut Terms,
    solution: &mut Solution,
) -> Result<bool, Failure> {
    let mut is_known: Vec<_> = solution.weights.multipliers.iter().map(|&own| own > 0.0).collect();
    for _ in 0..MOST_ROUNDS {
        let (cuts, origins) = reduced(problem.cuts, terms.row_slots(), terms.known(&is_known));
        budget -= cost(0, origins.len() / 2, 0);
        if budget < 0.0 {
            return Ok(false);
        }
        solve(Problem { cuts: &cuts, ..problem }, accuracy, &origins, solution)?;
        let prices = terms.price(problem.cuts, solution)?;
        let entering = terms.entering(problem.cuts, &is_known, ENTERING_CUTS + origins.len() / 2);
        if prices.gap <= accuracy * prices.decrease || entering.is_empty() {
            return Ok(true);
        }
        entering.iter().for_each(|&slot| is_known[slot] = true);
    }
    Err(Failure::Cycling)
}

/// Gives the rows their best multipliers while those of the cuts stand still, which makes the step meet them.
pub(super) fn meet_rows(
    problem: Problem<'_>,
    terms: &Terms,
    solution: &mut Solution,
) -> Result<(), Failure> {
    let (rows, weights) = (terms.row_slots(), &solution.weights);
    if rows.is_empty() {
        return Ok(());
    }
    let mut cuts = copy_rows(problem.cuts, rows);
    let slots: Vec<_> =
        weights.active.iter().copied().filter(|&slot| problem.cuts.term(slot).is_some()).collect();
    let shares: Vec<_> = slots.iter().map(|&slot| weights.multipliers[slot]).collect();
    let mut slope = vec![0.0; cuts.dimension()];
    problem.cuts.accumulate(&slots, &shares, &mut slope);
    cuts.insert(Subgradient::Dense(&slope), Role::Term(0), 0.0);
    solve(Problem { cuts: &cuts, ..problem }, 0.0, rows, solution)?;
    terms.list_active(&mut solution.weights);
    Ok(())
}

fn copy_rows(all: &Cuts, rows: &[usize]) -> Cuts {
    let mut cuts = Cuts::new(all.dimension());
    for &slot in rows {
        let copy = cuts.insert(all.slope(slot), all.role(slot), all.error(slot));
        cuts.set_leeway(copy, all.leeway(slot));
    }
    cuts
}

/// The `rows`, the cuts of the undecided `terms`, then one for the sum of the rest. The slot in `all` of each but
/// that last is returned too.
fn reduced(
    all: &Cuts,
    rows: &[usize],
    terms: impl Iterator<Item = Vec<usize>>,
) -> (Cuts, Vec<usize>) {
    let (mut cuts, mut origins) = (copy_rows(all, rows), rows.to_vec());
    let (mut count, mut slope, mut error) = (0, vec![0.0; all.dimension()], 0.0);
    for slots in terms {
        if let [only] = slots[..] {
            all.accumulate(&slots, &[1.0], &mut slope);
            error += all.error(only);
            continue;
        }
        for &slot in &slots {
            cuts.insert(all.slope(slot), Role::Term(count), all.error(slot));
        }
        origins.extend(slots);
        count += 1;
    }
    cuts.insert(Subgradient::Dense(&slope), Role::Term(count), error);
    (cuts, origins)
}

fn solve(
    problem: Problem<'_>,
    accuracy: f64,
    origins: &[usize],
    solution: &mut Solution,
) -> Result<(), Failure> {
    let Solution { step_size, weights, aggregate, step, .. } = solution;
    let terms = problem.cuts.term(origins.len()).map_or(1, |last| last + 1);
    let (dimension, is_confined) = (step.len(), problem.room.is_some());
    let mut pivots = ActiveSet::new(Structure {
        dimension,
        terms,
        is_sparse: true,
        is_confined,
        ..Structure::default()
    });
    let start: Vec<_> =
        origins.iter().map(|&slot| weights.multipliers[slot]).chain([1.0]).collect();
    pivots.follow(problem, Change::Everything);
    pivots.adopt(problem, &start, *step_size);
    let found = pivots
        .solve(problem, Request { step_size: *step_size, accuracy, purpose: Purpose::Variation })?;
    origins
        .iter()
        .zip(&found.weights.multipliers)
        .for_each(|(&slot, &own)| weights.multipliers[slot] = own);
    // These are more exact than the multipliers would make them.
    aggregate.clone_from(&found.aggregate);
    step.clone_from(&found.step);
    Ok(())
}
