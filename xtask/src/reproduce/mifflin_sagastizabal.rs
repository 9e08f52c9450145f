//! Section 6 of Mifflin and Sagastizábal (2005).

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use nonsmooth_bundle::{Engine, ProxRule, ProximalBundle};
use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Progress, Solution, Solver, Status};
use nonsmooth_problems::{Problem, vu};
use nonsmooth_vu::Vu;

use crate::logging::OsqpSolves;
use crate::plot::LogChart;
use crate::table::Table;
use crate::{cmake, workspace};

/// The paper's Table 2, as evaluations and correct digits.
const PRINTED_VU: [(usize, u32); 6] = [(20, 9), (5, 16), (24, 10), (15, 13), (20, 12), (79, 14)];
const PRINTED_N1CV2: [(usize, u32); 6] = [(30, 4), (45, 6), (43, 4), (31, 4), (45, 6), (156, 8)];

/// The paper's ε.
const THRESHOLD: f64 = 1e-8;

/// Far more than any of these runs takes.
const MAX_EVALUATIONS: usize = 5_000;

/// A row of our own in Table 2.
#[derive(Clone, Copy, PartialEq)]
enum Row {
    Newton(Engine),
    QuasiNewton,
    Baseline,
}

impl Row {
    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Newton(Engine::Osqp) => ["vu", "osqp"],
            Self::Newton(_) => ["vu", "active-set"],
            Self::QuasiNewton => ["vu-quasi-newton", "active-set"],
            Self::Baseline => ["n1cv2-like", "active-set"],
        }
    }

    fn solve(self, problem: &Problem) -> Result<Solution> {
        let (oracle, start) = (problem.oracle(), &problem.start);
        let solution = match self {
            Self::Newton(engine) => newton(engine).minimize_oracle(oracle, start)?,
            Self::QuasiNewton => quasi_newton().minimize_oracle(oracle, start)?,
            Self::Baseline => {
                let mut run = baseline(problem).start_minimizing(start)?;
                while run.ask().is_some() {
                    run.tell_oracle(problem.oracle())?;
                    if meets_threshold(&run.solution()?) {
                        break;
                    }
                }
                run.solution()?
            }
        };
        Ok(solution)
    }

    /// The test that ended the run.
    fn ending(self, solution: &Solution) -> &'static str {
        match (self, solution.status) {
            (_, Status::Converged) => "the solver's certificate",
            // Only at the start is there a test of |s|² outside the subroutine.
            (_, Status::StoppingTest { .. }) if solution.evaluations > 1 => "Remark 7(i)",
            (Self::Baseline, _) if meets_threshold(solution) => "max(|s|², e) ≤ ε",
            (_, status) => status.name(),
        }
    }
}

/// The stopping test of the baseline.
fn meets_threshold(solution: &Solution) -> bool {
    let proof = solution.certificate.as_ref();
    proof.is_some_and(|proof| square(&proof.subgradient).max(proof.error) <= THRESHOLD)
}

fn solver<M: Default>(method: M, tolerance: f64) -> Solver<M> {
    Solver::new().method(method).tolerance(tolerance).max_evaluations(MAX_EVALUATIONS)
}

/// The tolerance leaves the ending to the paper's own test.
fn newton(engine: Engine) -> Solver<Vu> {
    solver(Vu::paper().engine(engine), 1e-14)
}

fn quasi_newton() -> Solver<Vu> {
    solver(Vu::default().use_hessians(false), 1e-10)
}

/// The proximal bundle method, set as section 6 describes n1cv2.
fn baseline(problem: &Problem) -> Solver<ProximalBundle> {
    let mut g = vec![0.0; problem.dimension()];
    let value = problem.evaluate(&problem.start, &mut g);
    let method = ProximalBundle::default().prox_rule(ProxRule::Secant).keep_inactive_cuts(false);
    solver(method.prox_parameter(5.0 * square(&g) / value.abs()), 0.0)
}

pub(super) fn table2(osqp: bool) -> Result<()> {
    let Results { table, csv, endings } = results(osqp)?;
    println!("Mifflin and Sagastizábal (2005), Table 2: evaluations / correct digits\n\n{table}");
    println!("vu: the settings of section 6, with Hessians.");
    println!("vu-quasi-newton: the default settings, without Hessians, at tolerance 1e-10.");
    println!("n1cv2-like: the proximal bundle method, set as section 6 describes n1cv2.");
    if !osqp {
        println!("The row of vu on OSQP is left out. {}", cmake::REMEDY);
    }
    println!("\nThe test that ended each run, with ε = {THRESHOLD:e}:");
    endings.iter().for_each(|line| println!("- {line}"));
    if osqp {
        println!("\nWho solved the QPs of vu on OSQP:\n\n{}", osqp_shares()?);
        println!("alone: OSQP's answer met the optimality conditions, and was taken as it stood.");
        println!("refined: pivots went on from it. fell back: OSQP had none, and pivots did all.");
    }
    workspace::write_result("reproduce/table2.csv", &csv.to_csv())
}

/// For each problem and for all, the shares of the QPs by how their solves ended.
fn osqp_shares() -> Result<Table> {
    let (problems, ending) = (vu::all(), OsqpSolves::ENDINGS);
    let mut table = Table::new([&["problem", "QPs"][..], &ending, &["workspace kept"]].concat());
    let singles = problems.iter().map(|one| (one.name.as_str(), std::slice::from_ref(one)));
    for (name, group) in singles.chain([("all", &problems[..])]) {
        let solve = |problem| Row::Newton(Engine::Osqp).solve(problem).map(drop);
        let (solved, solves) = OsqpSolves::during(|| group.iter().try_for_each(solve));
        solved?;
        let counts = ending.map(|ending| solves.count(ending)).into_iter();
        let counts = counts.chain([solves.total() - solves.set_ups]);
        let shares =
            counts.map(|count| format!("{:.0}%", 100.0 * count as f64 / solves.total() as f64));
        table.row([name.into(), solves.total().to_string()].into_iter().chain(shares));
    }
    Ok(table)
}

struct Results {
    /// Table 2 for reading.
    table: Table,
    /// The same with one line for each run.
    csv: Table,
    /// A line for each row and test, with the problems whose runs that test ended.
    endings: Vec<String>,
}

fn results(osqp: bool) -> Result<Results> {
    let (problems, mut endings) = (vu::all(), Vec::new());
    let names = problems.iter().map(|problem| problem.name.as_str());
    let mut table = Table::new(["method", "engine"].into_iter().chain(names).chain(["total"]));
    let mut csv = Table::new(["method", "engine", "problem", "evaluations", "digits", "dim_u"]);
    let mut show = |names: [&str; 2], figures: &[(usize, u32)]| {
        let cells = figures.iter().map(|(calls, digits)| format!("{calls} / {digits:>2}"));
        let total: usize = figures.iter().map(|(calls, _)| calls).sum();
        table.row(names.map(String::from).into_iter().chain(cells).chain([total.to_string()]));
    };
    show(["paper: Algorithm 6", ""], &PRINTED_VU);
    let on_osqp = Row::Newton(Engine::Osqp);
    let rows = [Row::Newton(Engine::ActiveSet), on_osqp, Row::QuasiNewton, Row::Baseline];
    for row in rows.into_iter().filter(|&row| osqp || row != on_osqp) {
        if row == Row::Baseline {
            show(["paper: n1cv2", ""], &PRINTED_N1CV2);
        }
        let ([method, engine], mut figures) = (row.names(), Vec::new());
        let mut ended = BTreeMap::<_, Vec<&str>>::new();
        for problem in &problems {
            let solution = row.solve(problem)?;
            ended.entry(row.ending(&solution)).or_default().push(&problem.name);
            let Solution { evaluations, value, vu, .. } = solution;
            let digits = correct_digits(value - optimum(problem)?);
            let dim_u = vu.map_or(String::new(), |dimensions| dimensions.u.to_string());
            csv.row([
                method,
                engine,
                &problem.name,
                &evaluations.to_string(),
                &digits.to_string(),
                &dim_u,
            ]);
            figures.push((evaluations, digits));
        }
        show([method, engine], &figures);
        for (test, names) in ended {
            endings.push(format!("{method} on {engine}, by {test}: {}", names.join(", ")));
        }
    }
    Ok(Results { table, csv, endings })
}

pub(super) fn table1() -> Result<()> {
    let mut table = Table::new([
        "problem", "n", "dim V", "dim U", "f(x*)", "f found", "x*", "distance", "start",
    ]);
    for problem in vu::all() {
        let solution = Row::Newton(Engine::ActiveSet).solve(&problem)?;
        let found = solution.vu.context("the run reported no dimensions")?;
        let (n, dim_u) = (problem.dimension(), problem.dim_u.context("dim U is not known")?);
        let minimizer = problem.minimizer.as_ref().context("the minimizer is not known")?;
        let offset: Vec<f64> = solution.x.iter().zip(minimizer).map(|(a, b)| a - b).collect();
        table.row([
            problem.name.clone(),
            n.to_string(),
            format!("{} / {}", n - dim_u, found.v),
            format!("{dim_u} / {}", found.u),
            format!("{:.7}", optimum(&problem)?),
            format!("{:.6e}", solution.value),
            point(minimizer),
            format!("{:.0e}", square(&offset).sqrt()),
            point(&problem.start),
        ]);
    }
    println!("Mifflin and Sagastizábal (2005), Table 1: the problems\n\n{table}");
    println!("Dimensions are the paper's / those that vu finds; the distance is from its x to x*.");
    Ok(())
}

pub(super) fn figure1() -> Result<()> {
    let problem = vu::maxquad();
    // As in the paper, every method gets the evaluations that Algorithm 6 takes.
    let budget = Row::Newton(Engine::ActiveSet).solve(&problem)?.evaluations;
    let series = vec![
        ("vu".into(), errors(newton(Engine::ActiveSet), &problem, budget)?),
        ("n1cv2-like".into(), errors(baseline(&problem), &problem, budget)?),
        ("vu-quasi-newton".into(), errors(quasi_newton(), &problem, budget)?),
    ];
    let chart = LogChart {
        title: "MAXQUAD: the error at each iterate",
        x_label: "evaluations",
        y_label: "|f - f*| / |f*|",
        series,
    };
    println!("Mifflin and Sagastizábal (2005), Figure 1: {budget} evaluations on MAXQUAD");
    workspace::write_result("reproduce/figure1.svg", &chart.to_svg()?)
}

/// The evaluations and the relative error at the start, at each serious step, and at convergence.
fn errors(
    solver: Solver<impl Algorithm>,
    problem: &Problem,
    budget: usize,
) -> Result<Vec<(f64, f64)>> {
    let mut values = vec![(1, problem.value(&problem.start))];
    let observer = |progress: &Progress<'_>| {
        values.extend(progress.step.serious.then_some((progress.evaluations, progress.step.value)));
        ControlFlow::Continue(())
    };
    let solver = solver.max_evaluations(budget).observer(observer);
    let solution = solver.minimize_oracle(problem.oracle(), &problem.start)?;
    let is_solved = matches!(solution.status, Status::Converged | Status::StoppingTest { .. });
    values.extend(is_solved.then_some((solution.evaluations, solution.value)));
    let best = optimum(problem)?;
    let error = |value: f64| ((value - best) / best).abs().max(f64::EPSILON);
    Ok(values.into_iter().map(|(calls, value)| (calls as f64, error(value))).collect())
}

/// The floor of −log₁₀ |error|, from 0 to 16.
fn correct_digits(error: f64) -> u32 {
    (-error.abs().log10()).floor().clamp(0.0, 16.0) as u32
}

fn optimum(problem: &Problem) -> Result<f64> {
    problem.optimum.context("the optimal value is not known")
}

fn square(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry * entry).sum()
}

/// Up to three coordinates, or the first and the last.
fn point(x: &[f64]) -> String {
    let mut entries: Vec<_> = x.iter().map(|x| ((x * 1e3).round() / 1e3).to_string()).collect();
    if x.len() > 3 {
        entries.splice(1..x.len() - 1, ["...".into()]);
    }
    format!("({})", entries.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_rounded_down_and_capped() {
        assert_eq!(
            [0.0, 3e-20, -2e-9, 0.09, 50.0, f64::NAN].map(correct_digits),
            [16, 16, 8, 1, 0, 0]
        );
    }

    #[test]
    fn each_row_is_ended_by_its_own_test() {
        let rows = [Row::Newton(Engine::ActiveSet), Row::QuasiNewton, Row::Baseline];
        let endings = rows.map(|row| row.ending(&row.solve(&vu::maxquad()).unwrap()));
        assert_eq!(endings, ["Remark 7(i)", "the solver's certificate", "max(|s|², e) ≤ ε"]);
    }

    #[test]
    #[cfg(feature = "osqp")]
    fn osqp_itself_solves_most_of_the_qps() {
        let (_, solves) = OsqpSolves::during(|| Row::Newton(Engine::Osqp).solve(&vu::maxquad()));
        assert_eq!(
            OsqpSolves::ENDINGS.map(|ending| solves.count(ending)).iter().sum::<usize>(),
            solves.total()
        );
        assert!(
            2 * solves.count("alone") > solves.total() && solves.set_ups < solves.total(),
            "{solves:?}"
        );
    }

    #[test]
    fn the_csv_has_a_line_for_each_run_and_vu_beats_the_baseline() {
        let osqp = cfg!(feature = "osqp");
        let csv = results(osqp).unwrap().csv.to_csv();
        let lines: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(lines[0], ["method", "engine", "problem", "evaluations", "digits", "dim_u"]);
        assert_eq!(lines.len(), 1 + 6 * (3 + usize::from(osqp)));
        let total = |method: &str| -> usize {
            let runs = lines.iter().filter(|line| line[..2] == [method, "active-set"]);
            runs.map(|line| line[3].parse::<usize>().unwrap()).sum()
        };
        assert!(total("vu").max(total("vu-quasi-newton")) < total("n1cv2-like"));
        assert!(total("n1cv2-like") < 1_000);
    }
}
