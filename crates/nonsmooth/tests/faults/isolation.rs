//! A run affects nothing around it, and nothing around it affects the run.

use std::ops::ControlFlow;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, thread};

use nonsmooth::{History, IterationTable, Progress, Solution};

use crate::methods::for_every_method;
use crate::support::{noise, scale_subgradient, solve, spoilt};

/// Everything in a solution but the time.
fn bits(mut solution: Solution) -> String {
    solution.elapsed = Default::default();
    format!("{solution:?}")
}

#[test]
fn threads_nesting_and_observers_change_no_bit() {
    for_every_method(|entry| {
        let problem = entry.problem();
        for solver in entry.solvers() {
            let solver = solver.max_evaluations(60);
            let run = || bits(solve(&solver, &problem));
            let alone = run();

            thread::scope(|scope| {
                for thread in [(); 8].map(|()| scope.spawn(run)) {
                    assert_eq!(thread.join().unwrap(), alone);
                }
            });

            let nesting = spoilt(&problem, |call, _| assert!(call != 5 || run() == alone));
            assert_eq!(bits(solver.minimize_oracle(nesting, &problem.start).unwrap()), alone);

            let mut history = History::new();
            let nesting = |progress: &Progress<'_>| {
                assert!(progress.iterations != 2 || run() == alone);
                ControlFlow::Continue(())
            };
            let observers = (nesting, (&mut history, IterationTable::new(Vec::new())));
            let observed = solver.clone().observer(observers);
            let solution = observed.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            assert_eq!(bits(solution), alone);
        }
    });
}

const IS_CHILD: &str = "NONSMOOTH_TEST_IS_CHILD";
const MARK: &str = "<solves>";

/// The signals that this process catches and ignores, where the system tells.
fn signal_dispositions() -> Vec<String> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let lines =
        status.lines().filter(|line| line.starts_with("SigCgt") || line.starts_with("SigIgn"));
    lines.map(String::from).collect()
}

/// Runs every method on good and faulty oracles. A handler may be put back after each QP, so a
/// second thread watches for one all the while.
fn solve_while_watching_signals() {
    let (before, done) = (signal_dispositions(), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                assert_eq!(signal_dispositions(), before);
                thread::sleep(std::time::Duration::from_micros(200));
            }
        });
        let solves = scope.spawn(|| {
            for_every_method(|entry| {
                let problem = entry.problem();
                for solver in entry.solvers() {
                    let solver = solver.tolerance(0.0).max_evaluations(80);
                    for factor in [1.0, -1.0, 1e150, f64::NAN] {
                        let oracle = spoilt(&problem, |call, answer| {
                            scale_subgradient(answer, if noise(call) > 0.9 { factor } else { 1.0 });
                        });
                        solver.minimize_oracle(oracle, &problem.start).unwrap();
                    }
                }
            });
        });
        let outcome = solves.join();
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

/// The test harness captures only Rust's own printing, so this runs itself again as a child.
#[test]
#[allow(clippy::print_stdout, reason = "the marks set the harness's own output apart")]
fn nothing_is_printed_and_no_signal_handler_is_touched() {
    if env::var_os(IS_CHILD).is_some() {
        println!("{MARK}");
        // The first thread makes the C library catch a signal of its own.
        thread::spawn(|| ()).join().unwrap();
        solve_while_watching_signals();
        println!("{MARK}");
        // C's buffers are flushed only now, and nothing of the harness follows.
        std::process::exit(0);
    }
    let output = Command::new(env::current_exe().unwrap())
        .args(["nothing_is_printed_and_no_signal_handler_is_touched", "--nocapture"])
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success() && stderr.is_empty(), "{stderr}");
    assert!(stdout.ends_with(&format!("{MARK}\n{MARK}\n")), "{stdout}");
}
