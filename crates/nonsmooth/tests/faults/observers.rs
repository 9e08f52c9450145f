//! The ready observers, and tracing.

use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use nonsmooth::{History, IterationTable, ProximalBundle, Solver};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::methods::for_every_method;
use crate::support::solve;

fn kinks(x: &[f64], g: &mut [f64]) -> f64 {
    g.copy_from_slice(&[x[0].signum(), 2.0 * (x[1] - 1.0).signum()]);
    x[0].abs() + 2.0 * (x[1] - 1.0).abs()
}

#[test]
fn the_table_is_aligned_and_starts_again_with_each_run() {
    let mut text = Vec::new();
    let solver = Solver::new().method(ProximalBundle::default().prox_parameter(4.0));
    let solver = solver.max_iterations(3).observer(IterationTable::new(&mut text).every(3));
    solver.minimize(kinks, &[60.0, 40.0]).unwrap();
    solver.max_iterations(1).minimize(kinks, &[1.0, 1.5]).unwrap();
    let text = String::from_utf8(text).unwrap();
    assert!(text.lines().all(|line| line.len() == text.find('\n').unwrap()), "{text}");
    let timeless: Vec<_> =
        text.lines().map(|line| line.rsplit_once(' ').unwrap().0.trim_end()).collect();
    insta::assert_snapshot!(timeless.join("\n"));
}

#[test]
fn a_failed_write_does_not_lose_the_run() {
    let mut room = [0; 200];
    let mut table = IterationTable::new(room.as_mut_slice());
    let solution = Solver::new().observer(&mut table).minimize(kinks, &[6.0, 4.0]).unwrap();
    assert!(solution.status.is_converged());
    assert_eq!(table.error().map(io::Error::kind), Some(io::ErrorKind::WriteZero));
}

#[test]
fn the_history_has_every_iteration_in_the_users_sign() {
    for_every_method(|entry| {
        let (problem, mut history) = (entry.problem().scale_value(-1.0), History::new());
        let solver = entry.solver().observer(&mut history);
        let solution = solver.maximize_oracle(problem.oracle(), &problem.start).unwrap();
        let records = history.records();
        assert!(records.iter().map(|record| record.iterations).eq(1..=solution.iterations));
        assert!(records.is_sorted_by_key(|record| record.value));
        assert!(records.is_sorted_by_key(|record| (record.evaluations, record.elapsed)));
        let last = records.last().unwrap();
        assert!(last.value <= solution.value && problem.error(last.value) <= 1e-3, "{last:?}");
    });
}

/// Writes a line for each span and event, with its fields.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Log {
    fn field(&self, field: &Field, value: &dyn Debug) {
        write!(self.0.lock().unwrap(), " {field}={value:?}").unwrap();
    }

    fn begin(&self, name: impl std::fmt::Display) {
        write!(self.0.lock().unwrap(), "\n{name}").unwrap();
    }
}

impl Subscriber for Log {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        self.begin(span.metadata().name());
        span.record(&mut |field: &Field, value: &dyn Debug| self.field(field, value));
        Id::from_u64(1)
    }

    fn event(&self, event: &Event<'_>) {
        self.begin(event.metadata().level());
        event.record(&mut |field: &Field, value: &dyn Debug| self.field(field, value));
    }

    fn enter(&self, _: &Id) {
        self.begin("enter");
    }

    fn exit(&self, _: &Id) {
        self.begin("exit");
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}
}

#[test]
fn every_call_and_iteration_is_traced_inside_one_span() {
    // With only one subscriber alive, `tracing` lets a thread that has none switch a call site off.
    let _second = tracing::Dispatch::new(Log::default());
    for_every_method(|entry| {
        let (log, problem) = (Log::default(), entry.problem());
        let solution =
            tracing::subscriber::with_default(log.clone(), || solve(&entry.solver(), &problem));
        let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
        assert!(
            text.starts_with(&format!("\nsolve method={:?} n=10\nenter\n", entry.name)),
            "{text}"
        );
        assert_eq!(text.matches("TRACE message=evaluation").count(), solution.evaluations);
        assert_eq!(text.matches("DEBUG message=iteration").count(), solution.iterations);
        let end = format!("status=\"converged\" evaluations={}\nexit", solution.evaluations);
        assert!(text.ends_with(&format!("INFO message=finished {end}")), "{text}");
    });
}
