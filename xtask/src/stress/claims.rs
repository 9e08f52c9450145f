//! What a run says of its result, against what is known of the function.

use nonsmooth::{Method, Solution, Status};

use super::case::Case;
use super::fault::Fault;
use super::kind::Kind;
use super::verdict::Verdict;

/// A converged run is at most this many tolerances above the optimum, and any other run at most
/// this many times the accuracy that it calls certified.
pub(super) const TOLERANCES: f64 = 100.0;

/// A certificate sums over many calls and variables, so an oracle's rounding can stand in its way
/// while still this many times below the tolerance.
pub(super) const HIDDEN: f64 = 100.0;

/// In up to this many variables, a run is expected to prove its result.
const FEW_VARIABLES: usize = 200;

/// A point is nearby within this share of each variable's unit and size.
const NEARBY: f64 = 1e-3;

/// Checks what holds if every finite answer is true.
pub(super) fn check(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (status, is_convex) = (solution.status, case.planted.kind != Kind::Nonconvex);
    match status {
        Status::InconsistentOracle { .. } if case.nonconvex => {
            verdict.fail("convexity is asked for".into())
        }
        // The kinks' tilts can outweigh a function that grows as a logarithm, or levels off.
        Status::Unbounded if !is_convex && !case.planted.kinks.is_empty() && case.nonconvex => {}
        Status::Unbounded => verdict.fail("Unbounded on a bounded function".into()),
        Status::InconsistentOracle { .. }
        | Status::NoisyOracle { .. }
        | Status::SubproblemFailure
            if is_convex =>
        {
            verdict.fail(format!("{status:?} on a convex function"));
        }
        _ => {}
    }
    if case.nonconvex {
        check_stationary(case, solution, verdict);
    } else if is_convex {
        check_value(case, solution, verdict);
        check_certificate(case, solution, verdict);
        check_bound(case, solution, verdict);
    } else {
        check_neighbourhood(case, solution, verdict);
    }
}

pub(super) fn certified(status: Status) -> Option<f64> {
    match status {
        Status::StoppingTest { certified, .. }
        | Status::PrecisionLimit { certified, .. }
        | Status::OracleAccuracy { certified, .. }
        | Status::NoisyOracle { certified, .. }
        | Status::NoProgress { certified, .. } => Some(certified).filter(|c| c.is_finite()),
        _ => None,
    }
}

/// `excess` in units of `unit`, which may be 0.
pub(super) fn multiple(excess: f64, unit: f64) -> f64 {
    if excess <= 0.0 { 0.0 } else { excess / unit }
}

fn check_value(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (planted, status) = (&case.planted, solution.status);
    let allowance = planted.value_allowance(&solution.x);
    let excess = planted.whole().value(&solution.x) - planted.optimum - allowance;
    let unit = 1.0 + planted.optimum.abs();
    let threshold = case.tolerance * unit;
    if status.is_converged() {
        let error = multiple(excess, threshold);
        (verdict.error, verdict.is_solved) = (Some(error), true);
        if error > TOLERANCES {
            verdict.is_false_claim = true;
            verdict.fail(format!("converged {error:.1e} tolerances of {:.0e} off", case.tolerance));
        }
    } else if matches!(status, Status::PrecisionLimit { .. } | Status::OracleAccuracy { .. }) {
        // The declared error can both misplace the best point and hide a better one.
        let declared =
            if let Fault::Inexact(share) = case.fault { 2.0 * share * unit } else { 0.0 };
        let is_hidden = HIDDEN * (allowance + declared) >= threshold;
        verdict.is_solved = is_hidden && excess <= threshold + declared;
    }
    if let Some(figure) = certified(status) {
        // The figure is relative to 1 + |f| at the returned point.
        let times = multiple(excess, figure * unit.max(1.0 + solution.value.abs()));
        verdict.understatement = Some(times);
        if times > TOLERANCES {
            verdict.fail(format!("the error is {times:.1e} times the figure in {status:?}"));
        }
    }
}

fn check_bound(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (planted, status) = (&case.planted, solution.status);
    let allowance = planted.value_allowance(&solution.x);
    let is_provable = allowance < case.tolerance * (1.0 + planted.optimum.abs())
        && keeps_cuts(&case.method)
        && solution.x.len() <= FEW_VARIABLES;
    verdict.is_proved = (status.is_converged() && is_provable).then_some(solution.proved);
    let Some(bound) = solution.bound else { return };
    let share = (case.sign() * bound - planted.optimum) / allowance;
    verdict.bound = Some(share);
    if share.is_nan() || share > 1.0 {
        verdict.refute(format!("the bound is false by {share:.1e} allowances ({status:?})"));
    }
}

fn keeps_cuts(method: &Method) -> bool {
    !matches!(method, Method::MbfgsWolfe(_) | Method::MbfgsArmijo(_))
}

fn check_certificate(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (planted, status) = (&case.planted, solution.status);
    let Some(certificate) = &solution.certificate else { return };
    let excess = case.sign() * solution.value - planted.optimum;
    let steps = certificate.subgradient.iter().zip(&planted.minimizer).zip(&solution.x);
    let rise: f64 = steps.map(|((s, end), x)| case.sign() * s * (end - x)).sum();
    let share = (excess + rise - certificate.error) / planted.cut_allowance(&solution.x);
    verdict.certificate = Some(share);
    if share.is_nan() || share > 1.0 {
        verdict.fail(format!("the certificate is false by {share:.1e} allowances ({status:?})"));
    }
}

/// For a run that is told that the function need not be convex.
fn check_stationary(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let Solution { status, x, value, certificate, .. } = solution;
    if solution.bound.is_some() || certificate.as_ref().is_some_and(|own| own.radius.is_none()) {
        verdict.refute("a global claim is made".into());
    }
    let unit = 1.0 + value.abs();
    let declared = if let Fault::Inexact(share) = case.fault { 2.0 * share * unit } else { 0.0 };
    let is_hidden = HIDDEN * (case.planted.local_allowance(x) + declared) >= case.tolerance * unit;
    let is_limit = matches!(status, Status::PrecisionLimit { .. } | Status::OracleAccuracy { .. });
    verdict.is_solved = status.is_converged() || (is_limit && is_hidden);
    check_neighbourhood(case, solution, verdict);
}

/// The least value is not known, but a better point nearby shows that the error is at least so much.
fn check_neighbourhood(case: &Case, solution: &Solution, verdict: &mut Verdict) {
    let (planted, Solution { status, x, .. }) = (&case.planted, solution);
    let Some(claim) = status.is_converged().then_some(case.tolerance).or(certified(*status)) else {
        return;
    };
    let (whole, own) = planted.in_own_variables(x);
    let value = whole.value(&own);
    let amount = TOLERANCES * claim * (1.0 + value.abs()) + planted.local_allowance(x);
    let radius = |(j, x): (usize, &f64)| NEARBY * (planted.units.get(j).unwrap_or(&1.0) + x.abs());
    let radii: Vec<_> = own.iter().enumerate().map(radius).collect();
    if let Some(better) = whole.better_point_within(&own, &radii, amount) {
        let fall = value - whole.value(&better);
        verdict.is_false_claim = status.is_converged();
        verdict.fail(format!("{status:?} at {value:.6e}, with a point {fall:.1e} lower nearby"));
    }
}
