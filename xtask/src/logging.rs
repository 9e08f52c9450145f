//! The solvers' `tracing` events: shown as `RUST_LOG` asks, and counted where a table needs them.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::io::stderr;
use std::sync::{Arc, Mutex, PoisonError};

use tracing::field::{Field, Visit};
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::{EnvFilter, LevelFilter};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// Shows the events that `RUST_LOG` selects on standard error, and none without it.
pub(crate) fn start() {
    subscriber().init();
}

fn subscriber() -> impl Subscriber + for<'a> tracing_subscriber::registry::LookupSpan<'a> {
    let filter = EnvFilter::builder().with_default_directive(LevelFilter::OFF.into());
    let lines = tracing_subscriber::fmt::layer().with_writer(stderr);
    tracing_subscriber::registry().with(lines.with_filter(filter.from_env_lossy()))
}

/// How the OSQP engine's solves went.
#[derive(Clone, Debug, Default)]
pub(crate) struct OsqpSolves {
    /// The solves by how they ended.
    endings: BTreeMap<String, usize>,
    /// Those that set OSQP up anew.
    pub(crate) set_ups: usize,
}

impl OsqpSolves {
    /// The ways in which a solve ends, as the engine logs them.
    pub(crate) const ENDINGS: [&str; 3] = ["alone", "refined", "fell back"];

    /// Runs `work`, and counts the solves that it makes on this thread.
    pub(crate) fn during<T>(work: impl FnOnce() -> T) -> (T, Self) {
        let counter = Counter::default();
        let result = tracing::subscriber::with_default(subscriber().with(counter.clone()), work);
        (result, counter.0.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }

    pub(crate) fn count(&self, ending: &str) -> usize {
        self.endings.get(ending).copied().unwrap_or(0)
    }

    pub(crate) fn total(&self) -> usize {
        self.endings.values().sum()
    }
}

impl Visit for OsqpSolves {
    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "osqp" {
            *self.endings.entry(value.into()).or_default() += 1;
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set_ups += usize::from(field.name() == "set_up" && value);
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

#[derive(Clone, Default)]
struct Counter(Arc<Mutex<OsqpSolves>>);

impl<S: Subscriber> Layer<S> for Counter {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
    }
}
