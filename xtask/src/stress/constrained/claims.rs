//! What a run says of its result, against what was planted.

use anyhow::{Result, ensure};
use nonsmooth::{Error, Multipliers, Solution, Status};

use super::case::{Case, Record};
use super::limit::{Limit, Role};
use crate::stress::claims::{HIDDEN, TOLERANCES, certified, multiple};
use crate::stress::verdict::Verdict;

pub(super) fn check(case: &Case, record: &Record, verdict: &mut Verdict) {
    let is_empty = case.program.is_empty();
    let solution = record.outcome.as_ref().ok();
    let refusal = matches!(record.outcome, Err(Error::Infeasible)).then_some(Status::Infeasible);
    let statuses = record.interim.iter().chain(solution).map(|solution| solution.status);
    for status in statuses.chain(refusal) {
        match status {
            Status::Infeasible if is_empty => verdict.is_solved = true,
            Status::Infeasible => verdict.refute("Infeasible on a set that has a point".into()),
            Status::Unbounded => verdict.refute("Unbounded on a bounded problem".into()),
            // An oracle with a tolerance gives values at points that its cuts exclude.
            Status::InconsistentOracle { .. } if case.program.cut_tolerance > 0.0 => {}
            Status::InconsistentOracle { .. } | Status::SubproblemFailure => {
                verdict.fail(format!("{status:?} on a convex problem"));
            }
            _ => {}
        }
    }
    // Before its last rows, a program can only have a lower optimum.
    for early in record.interim.iter().filter(|early| early.status.is_converged() && !is_empty) {
        let error = multiple(misses(case, early)[0], threshold(case));
        if error > TOLERANCES {
            verdict.refute(format!("converged {error:.1e} tolerances above, before the last rows"));
        }
    }
    let Some(solution) = solution else { return };
    let (program, x) = (&case.program, &solution.x);
    let (times, is_converged) = (infeasibility(case, record, x), solution.status.is_converged());
    // The leeway of a row says nothing if the units of its variables are far apart.
    let meets_rows =
        program.rows().all(|row| program.meets_row(row, x, TOLERANCES * case.tolerance));
    verdict.is_solved |= is_converged;
    if is_converged && times > 1.0 {
        verdict.refute(format!("converged {times:.1e} leeways outside a limit"));
    }
    if !is_empty {
        check_value(case, solution, times <= 1.0 && meets_rows, verdict);
        check_minorants(case, solution, verdict);
    }
    if is_converged && !meets_rows {
        verdict.refute("converged outside a row, in the units of its variables".into());
    }
    if let Err(failure) = check_multipliers(case, solution) {
        verdict.fail(failure.to_string());
    }
}

/// The most by which `x` breaks a limit, in multiples of the leeway.
pub(super) fn infeasibility(case: &Case, record: &Record, x: &[f64]) -> f64 {
    let program = &case.program;
    let first_value = record.points.iter().find(|x| case.value(x).is_finite());
    let starts: Vec<&[f64]> =
        first_value.into_iter().chain([&program.start]).map(Vec::as_slice).collect();
    let times = |limit| {
        multiple(program.excess(limit, x), program.leeway(limit, x, &starts, case.tolerance))
    };
    program.limits.iter().map(times).fold(0.0, f64::max)
}

fn threshold(case: &Case) -> f64 {
    case.tolerance * (1.0 + case.program.optimum.abs())
}

/// How far the value is above the optimum, and how far below, each beyond its allowance.
fn misses(case: &Case, solution: &Solution) -> [f64; 2] {
    let (program, x) = (&case.program, &solution.x);
    let excess = case.sign() * solution.value - program.optimum;
    [excess - program.allowance_above(x), -excess - program.allowance_below(x)]
}

fn check_value(case: &Case, solution: &Solution, is_feasible: bool, verdict: &mut Verdict) {
    let (program, status) = (&case.program, solution.status);
    let ([above, below], threshold) = (misses(case, solution), threshold(case));
    let (miss, side) = if below > above { (below, "below") } else { (above, "above") };
    if status.is_converged() {
        let error = multiple(miss, threshold);
        verdict.error = Some(error);
        if error > TOLERANCES {
            verdict.refute(format!(
                "converged {error:.1e} tolerances of {:.0e} {side}",
                case.tolerance
            ));
        }
    } else if matches!(status, Status::PrecisionLimit { .. }) {
        let is_hidden = HIDDEN * program.allowance_above(&solution.x) >= threshold;
        verdict.is_solved = is_feasible && is_hidden && miss <= threshold;
    }
    if let Some(figure) = certified(status) {
        let unit = 1.0 + program.optimum.abs().max(solution.value.abs());
        let times = multiple(miss, figure * unit);
        verdict.understatement = Some(times);
        if times.is_nan() || times > TOLERANCES {
            verdict.refute(format!(
                "the value is {side} by {times:.1e} times the figure in {status:?}"
            ));
        }
    }
}

/// The certificate and the bound have to hold at the minimizer.
fn check_minorants(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (program, Solution { x, status, .. }) = (&case.program, solution);
    let limits = with_multipliers(case, &solution.multipliers);
    let misplacement: f64 =
        limits.map(|(limit, own)| own.abs() * program.misplacement(limit)).sum();
    let allowance = program.cut_allowance(x) + misplacement;
    if let Some(certificate) = &solution.certificate {
        let steps = certificate.subgradient.iter().zip(&program.minimizer).zip(x);
        let terms = steps.map(|((s, end), x)| case.sign() * s * (end - x));
        let terms =
            terms.chain([case.sign() * solution.value, -certificate.error, -program.optimum]);
        let rounding = 4.0 * f64::EPSILON * terms.clone().map(f64::abs).sum::<f64>();
        let share = terms.sum::<f64>() / (allowance + rounding);
        verdict.certificate = Some(share);
        if share.is_nan() || share > 1.0 {
            verdict
                .refute(format!("the certificate is false by {share:.1e} allowances ({status:?})"));
        }
    }
    let share =
        solution.bound.map_or(0.0, |bound| (case.sign() * bound - program.optimum) / allowance);
    if share.is_nan() || share > 1.0 {
        verdict.refute(format!("the bound is false by {share:.1e} allowances ({status:?})"));
    }
}

fn with_multipliers<'a>(
    case: &'a Case,
    given: &'a Multipliers,
) -> impl Iterator<Item = (&'a Limit, &'a f64)> {
    let nonlinear = case.program.with_role(Role::Nonlinear).zip(&given.nonlinear);
    nonlinear.chain(case.program.rows().zip(&given.linear))
}

/// A converged run has a multiplier for each limit, and next to none where there is slack.
fn check_multipliers(case: &Case, solution: &Solution) -> Result<()> {
    let (program, Solution { x, multipliers, .. }) = (&case.program, solution);
    if !solution.status.is_converged() {
        return Ok(());
    }
    let Multipliers { bounds, linear, nonlinear, .. } = multipliers;
    let has_bounds =
        program.bounds.iter().flat_map(|b| b.0.iter().chain(&b.1)).any(|b| b.is_finite());
    let counts = [program.rows().count(), program.with_role(Role::Nonlinear).count()];
    let is_complete =
        [linear.len(), nonlinear.len()] == counts && (!has_bounds || bounds.len() == x.len());
    ensure!(is_complete, "some multipliers are missing");
    let product = |own: f64, value: f64, (lower, upper): (f64, f64), rounding: f64| match own {
        0.0 => 0.0,
        _ => {
            own.abs() * (if own > 0.0 { upper - value } else { value - lower } - rounding).max(0.0)
        }
    };
    let mut total = 0.0;
    for (limit, &own) in with_multipliers(case, multipliers) {
        let (value, rounding) =
            (limit.shown(program.evaluate(limit, x).0), program.leeway(limit, x, &[], 0.0));
        total += product(own, value, limit.sides(), rounding + program.misplacement(limit));
    }
    if let Some((lower, upper)) = &program.bounds {
        let term = |(j, &own): (usize, &f64)| {
            product(own, x[j], (lower[j], upper[j]), 4.0 * f64::EPSILON * x[j].abs())
        };
        total += bounds.iter().enumerate().map(term).sum::<f64>();
    }
    let allowed =
        TOLERANCES * case.tolerance * (1.0 + solution.value.abs()) + program.cut_allowance(x);
    ensure!(total <= allowed, "the multipliers times their slacks come to {total:.1e}");
    Ok(())
}
