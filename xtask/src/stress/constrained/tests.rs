//! The planted solutions, checked without a solver, and the first cases.

use super::case::Case;
use super::limit::Role;
use super::program::{Program, Set};
use super::vectors::{add_scaled, dot, norm, times};
use crate::stress::filter::Filter;
use crate::stress::tally::Tally;
use crate::stress::verdict::Experiment;

/// The largest violation at `x` in the units of F, with its subgradient with respect to u.
fn worst_limit(program: &Program, x: &[f64]) -> (f64, Vec<f64>) {
    let answers = program.limits.iter().map(|limit| {
        let (value, slope) = limit.shape.evaluate(x, &program.coordinates(x));
        let (above, below) = (value - limit.upper, limit.lower - value);
        if above > below { (above, slope) } else { (below, times(-1.0, &slope)) }
    });
    answers.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// The ellipsoid method in u, which knows nothing of the multipliers. It shows `visit` each point
/// within the bounds and its violation, and takes those within `leeway` for feasible.
fn search(case: &Case, leeway: f64, mut visit: impl FnMut(&[f64], f64)) {
    let (program, n) = (&case.program, case.program.start.len());
    let (mut u, size) = (vec![0.3; n], n as f64);
    let mut axes: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| 5.0 * f64::from(i == j)).collect()).collect();
    for _ in 0..60 * n * n {
        let x = program.point(&u);
        let (violation, mut slope) = worst_limit(program, &x);
        let outside: Vec<f64> =
            u.iter().zip(program.coordinates(&x)).map(|(u, within)| u - within).collect();
        // The ellipsoid grows without end along a direction in which nothing changes.
        if norm(&u) < 10.0 {
            visit(&x, violation);
        }
        if norm(&outside) > 1e-13 {
            slope = outside;
        } else if violation <= leeway {
            let answer = nonsmooth::Answer::evaluate(case, &x).unwrap();
            slope = (0..n)
                .map(|j| case.sign() * answer.subgradient()[j] * program.lengths[j])
                .collect();
        }
        let turned: Vec<f64> = axes.iter().map(|axis| dot(axis, &slope)).collect();
        if !norm(&turned).is_normal() {
            break;
        }
        let (normal, mut step) = (times(norm(&turned).recip(), &turned), vec![0.0; n]);
        axes.iter().zip(&normal).for_each(|(axis, &weight)| add_scaled(&mut step, weight, axis));
        add_scaled(&mut u, -1.0 / (size + 1.0), &step);
        for (axis, weight) in axes.iter_mut().zip(normal) {
            add_scaled(axis, weight * (((size - 1.0) / (size + 1.0)).sqrt() - 1.0), &step);
            *axis = times(size / (size * size - 1.0).sqrt(), axis);
        }
    }
}

#[test]
fn no_point_beats_the_planted_solutions() {
    let (mut searched, mut reached) = (0, 0);
    for (seed, mut case) in (0..400).map(|seed| (seed, Case::draw(seed, false))) {
        // So that the oracle has a value everywhere.
        let cuts = case.program.limits.iter_mut().filter(|limit| limit.role == Role::Cut);
        cuts.for_each(|limit| limit.role = Role::Nonlinear);
        let (program, end) = (&case.program, &case.program.minimizer);
        if !program.is_empty() {
            assert!(program.limits.iter().all(|limit| program.excess(limit, end) <= 0.0), "{seed}");
            assert!(
                (case.value(end) - program.optimum).abs() <= program.allowance_above(end),
                "{seed}"
            );
        }
        if !(2..=6).contains(&end.len()) {
            continue;
        }
        let mut least = f64::INFINITY;
        search(
            &case,
            if program.is_empty() { f64::NEG_INFINITY } else { 1e-15 },
            |x, violation| {
                if let Set::Empty { gap } = program.set {
                    assert!(
                        violation >= gap - 1e-14 * (1.0 + norm(&program.coordinates(x))),
                        "{seed}: {violation:e}"
                    );
                } else if violation <= 1e-15 {
                    let excess = case.value(x) - program.optimum;
                    assert!(excess >= -program.allowance_above(x), "{seed}: {excess:e}");
                    least = least.min(excess / (1.0 + program.optimum.abs()));
                }
            },
        );
        searched += usize::from(least.is_finite());
        reached += usize::from(least <= 1e-7);
    }
    assert!(searched > 150 && reached * 10 > searched * 9, "{reached} of {searched}");
}

#[test]
fn the_first_cases_pass() {
    let entries = Filter { constrained: true, ..Filter::default() }.run(0..400, false).unwrap();
    let tally = Tally::new(&entries);
    assert_eq!(tally.failed().count(), 0, "{tally}");
    assert!(tally.solved().whole > 200 && tally.solved().percent() >= 90.0, "{tally}");
}

#[test]
fn the_first_structured_cases_pass() {
    let filter = Filter { constrained: true, structured: true, ..Filter::default() };
    let entries = filter.run(0..100, false).unwrap();
    let tally = Tally::new(&entries);
    assert_eq!(tally.failed().count(), 0, "{tally}");
    assert!(tally.solved().whole > 50 && tally.solved().percent() >= 95.0, "{tally}");
}

#[test]
fn a_row_that_the_others_imply_gets_no_multiplier_from_their_rounding() {
    assert!(Case::draw(502, true).judge().is_solved);
}

#[test]
fn rounding_in_the_constraints_makes_no_false_claim() {
    // A center that runs far away, feasibility cuts that are too tight, and a master that keeps failing.
    for seed in [4684, 12436, 18700] {
        let case = Case::draw(seed, false);
        let verdict = case.judge();
        assert!(verdict.failure.is_none(), "seed {seed}: {verdict:?}");
    }
}

#[test]
fn a_gap_of_zero_does_not_hang_verification() {
    assert!(Case::draw(9824, false).judge().failure.is_none());
}

#[test]
fn a_stall_that_no_test_can_mend_ends_the_run() {
    // The set is empty by 5e-11, so the center is always better than the best point.
    let solution = Case::draw(1748, false).run(()).outcome.unwrap();
    assert!(solution.evaluations < 200, "{solution}");
}
