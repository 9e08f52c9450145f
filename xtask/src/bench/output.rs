//! What a benchmark shows.

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::table::Table;
use crate::workspace;

/// Prints a table under its title, and writes it to `target/bench/<name>.csv`.
pub(super) fn publish(title: &str, name: &str, table: &Table) -> Result<()> {
    println!("\n## {title}\n\n{table}");
    workspace::write_result(format!("bench/{name}.csv"), &table.to_csv())
}

/// A bar on standard error, which is hidden unless that is a terminal.
pub(super) fn progress_bar(steps: usize) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {pos}/{len} {wide_msg}")?;
    Ok(ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear))
}
