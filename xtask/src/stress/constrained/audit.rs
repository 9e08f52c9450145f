//! The promises that every run with constraints has to keep.

use anyhow::{Result, bail, ensure};
use nonsmooth::{Error, IterationTable, Solution, Status};

use super::case::{Case, Record};
use super::claims;
use super::limit::{Limit, Role};
use crate::stress::claims::multiple;
use crate::stress::verdict::{Experiment, Label, Verdict, check_counts};

impl Experiment for Case {
    fn method_mut(&mut self) -> &mut nonsmooth::Method {
        &mut self.method
    }

    fn forgo_reloads(&mut self) {
        self.reload_every = None;
    }

    fn label(&self) -> Label {
        Label {
            method: self.method.clone(),
            kind: self.program.base.kind,
            family: Some(self.family.to_string()),
            problem: self.program.base.problem.name.clone(),
            is_fair_to_default: self.is_fair_to_default,
        }
    }

    fn judge(&self) -> Verdict {
        let record = self.run(());
        let ending = match &record.outcome {
            Ok(solution) => solution.status.name(),
            Err(Error::Infeasible) => "error: infeasible",
            Err(_) => "error: other",
        };
        let mut verdict = Verdict { ending, calls: record.points.len(), ..Verdict::default() };
        record.points.iter().for_each(|x| verdict.points.add(x));
        // A false claim counts as one, whatever else has gone wrong.
        claims::check(self, &record, &mut verdict);
        if let Err(failure) = check(self, &record) {
            verdict.fail(failure.to_string());
        }
        verdict
    }

    fn show(&self) {
        println!("{self}");
        match self.run(IterationTable::new(std::io::stdout())).outcome {
            Ok(solution) => {
                println!("{solution:#}\n{:?}", solution.multipliers);
                let (program, x) = (&self.program, &solution.x);
                let excess = self.sign() * solution.value - program.optimum;
                let (above, below) = (program.allowance_above(x), program.allowance_below(x));
                println!("It is {excess:.1e} above the optimum; rounding explains {above:.1e}");
                println!("above and {below:.1e} below");
            }
            Err(error) => println!("{error}"),
        }
    }
}

fn check(case: &Case, record: &Record) -> Result<()> {
    let calls = record.points.len();
    ensure!(calls <= case.max_evaluations, "{calls} calls exceed the budget");
    (0..calls).try_for_each(|call| check_call(case, record, call))?;
    match &record.outcome {
        Ok(solution) => {
            check_ledger(case, record, solution)?;
            check_choice(case, record, solution)?;
        }
        Err(Error::Infeasible) => ensure!(calls == 0, "the error Infeasible lost the best point"),
        Err(error) => bail!("an error without a cause: {error}"),
    }
    if case.reload_every.is_some() {
        let twin = case.run_with_reloads();
        if let (Err(error), Ok(_)) = (&twin.outcome, &record.outcome) {
            bail!("a reloaded run failed: {error}");
        }
        let same = twin.points.iter().zip(&record.points).take_while(|(a, b)| a == b).count();
        ensure!(
            [calls, twin.points.len()] == [same; 2],
            "a reloaded run departs after {same} calls"
        );
        ensure!(digest(&twin) == digest(record), "a reloaded run has another result");
    }
    Ok(())
}

/// All of a result but its time.
fn digest(record: &Record) -> Option<String> {
    let mut solution = record.outcome.as_ref().ok()?.clone();
    solution.elapsed = Default::default();
    Some(format!("{solution:?}"))
}

/// The oracle is called only within the bounds, and the rows that the solver has by then.
fn check_call(case: &Case, record: &Record, call: usize) -> Result<()> {
    let (program, x, number) = (&case.program, &record.points[call], call + 1);
    ensure!(x.iter().all(|x| x.is_finite()), "call {number} is not at a finite point");
    if let Some((lower, upper)) = &program.bounds {
        let is_within = (0..x.len()).all(|j| lower[j] <= x[j] && x[j] <= upper[j]);
        ensure!(is_within, "call {number} is outside the bounds");
    }
    let known =
        record.additions.iter().rfind(|(calls, _)| *calls <= call).map_or(Role::Row, |last| last.1);
    for row in program.rows().filter(|row| row.role <= known) {
        let times = multiple(program.excess(row, x), program.leeway(row, x, &[], 0.0));
        ensure!(times <= 1.0, "call {number} is outside a row, by {times:.1e} leeways");
    }
    Ok(())
}

fn check_ledger(case: &Case, record: &Record, solution: &Solution) -> Result<()> {
    let (program, Solution { x, status, violation, .. }) = (&case.program, solution);
    check_counts(solution, record.points.len(), case.max_evaluations)?;
    ensure!(record.points.contains(x), "the oracle was never called at the result");
    let (value, given) = (case.sign() * solution.value, case.value(x));
    ensure!(value == given, "the value is {value:e}, but the oracle gave {given:e}");
    ensure!(*status != Status::TimeLimit, "it hangs, or nearly so");
    let is_unasked =
        matches!(status, Status::IterationLimit | Status::TargetReached | Status::Stopped);
    ensure!(!is_unasked, "wrongly {status:?}");
    if value.is_finite() {
        let stated = || program.limits.iter().filter(|limit| limit.role != Role::Cut);
        let worst = stated().map(|limit| program.excess(limit, x)).fold(0.0, f64::max);
        let rounding =
            program.rows().map(|row| program.leeway(row, x, &[], 0.0)).fold(0.0, f64::max);
        let is_true = *violation == worst || (violation - worst).abs() <= rounding + 1e-12 * worst;
        ensure!(is_true, "the violation is {worst:.1e}, but is given as {violation:.1e}");
    }
    Ok(())
}

/// The result is as good as any point that met all the limits, since the last of them came.
fn check_choice(case: &Case, record: &Record, solution: &Solution) -> Result<()> {
    let (program, x) = (&case.program, &solution.x);
    let first = record.additions.last().map_or(0, |last| last.0);
    let meets = |limit: &Limit, x: &[f64]| {
        program.excess(limit, x)
            <= if limit.role.is_row() { program.misplacement(limit) } else { 0.0 }
    };
    let feasible =
        record.points[first..].iter().filter(|x| program.limits.iter().all(|l| meets(l, x)));
    let best = feasible.map(|x| case.value(x)).fold(f64::INFINITY, f64::min);
    if best.is_finite() {
        let times = claims::infeasibility(case, record, x);
        ensure!(
            times <= 1.0,
            "a feasible point was seen, but the result is {times:.1e} leeways out"
        );
        let loss = case.sign() * solution.value - best;
        // A point that is nearly feasible counts with a penalty, so the choice can be that far off.
        let allowed = case.tolerance * (1.0 + best.abs()) + program.allowance_above(x);
        ensure!(loss <= allowed, "a feasible point was seen that is {loss:.1e} better");
    }
    Ok(())
}
