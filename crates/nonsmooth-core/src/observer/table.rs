//! An observer that writes one line for each iteration.

use std::io::{self, Write};
use std::ops::ControlFlow;

use crate::{Observer, Progress};

/// Writes an aligned table of the iterations, flushing each line.
///
/// ```text
///    iter    calls            best value  certified     step      prox      size    seconds
///       1        2      1.000000000000e0     2.5e-2  serious     1.0e0         -      0.000
/// ```
///
/// A failed write ends the table but not the run. To see the [error](Self::error) afterwards, pass
/// the table as `&mut table`.
#[derive(Debug)]
pub struct IterationTable<W> {
    writer: W,
    every: usize,
    error: Option<io::Error>,
    /// The last iteration seen. One that is no later belongs to a new run.
    latest: usize,
}

impl<W: Write> IterationTable<W> {
    /// A table of every iteration.
    pub fn new(writer: W) -> Self {
        Self { writer, every: 1, error: None, latest: usize::MAX }
    }

    /// Writes only the first iteration and every `count`-th.
    #[must_use]
    pub fn every(mut self, count: usize) -> Self {
        self.every = count;
        self
    }

    /// The error that ended the table.
    pub fn error(&self) -> Option<&io::Error> {
        self.error.as_ref()
    }

    fn write(&mut self, progress: &Progress<'_>) -> io::Result<()> {
        let first = progress.iterations <= self.latest;
        self.latest = progress.iterations;
        if first {
            self.line([
                "iter",
                "calls",
                "best value",
                "certified",
                "step",
                "prox",
                "size",
                "seconds",
            ])?;
        } else if progress.iterations.checked_rem(self.every) != Some(0) {
            return Ok(());
        }
        let brief = |number: Option<f64>| match number {
            Some(number) if number.is_finite() => format!("{number:.1e}"),
            _ => "-".into(),
        };
        self.line([
            &progress.iterations.to_string(),
            &progress.evaluations.to_string(),
            &format!("{:.12e}", progress.value),
            &brief(Some(progress.certified)),
            if progress.step.serious { "serious" } else { "null" },
            &brief(progress.step.prox_parameter),
            &brief(progress.step.step_size),
            &format!("{:.3}", progress.elapsed.as_secs_f64()),
        ])
    }

    fn line(&mut self, cells: [&str; 8]) -> io::Result<()> {
        const WIDTHS: [usize; 8] = [7, 8, 21, 10, 8, 9, 9, 10];
        let cells = cells.iter().zip(WIDTHS).map(|(cell, width)| format!("{cell:>width$}"));
        let line = cells.collect::<Vec<_>>().join(" ") + "\n";
        self.writer.write_all(line.as_bytes())?;
        self.writer.flush()
    }
}

impl<W: Write> Observer for IterationTable<W> {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        if self.error.is_none() {
            self.error = self.write(progress).err();
        }
        ControlFlow::Continue(())
    }
}

impl<W: Write> Observer for &mut IterationTable<W> {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        (**self).observe(progress)
    }
}
