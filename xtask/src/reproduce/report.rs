//! The tables and charts that set a method's rate beside that without its updates.

use anyhow::Result;

use super::history::History;
use super::rate::{BANDS, FAST, SPEEDUP};
use crate::plot::LogChart;
use crate::table::Table;
use crate::workspace;

/// The steps whose error ratios are shown.
const TAIL: usize = 4;

/// A method on a problem.
pub(super) struct Case {
    /// The cells that come before those of the rate.
    pub(super) cells: Vec<String>,
    /// The run's name in the chart, if it is drawn.
    pub(super) label: Option<String>,
    /// Whether the problem meets the assumptions of the paper's theorem.
    pub(super) is_covered: bool,
    pub(super) run: History,
    /// The run without updates.
    pub(super) control: History,
}

impl Case {
    fn row(&self) -> Vec<String> {
        let distances = &self.run.distances;
        let tail = &distances[distances.len().saturating_sub(TAIL + 1)..];
        let ratios = tail.windows(2).map(|pair| format!("{:.1e}", pair[1] / pair[0]));
        let figures = [
            self.run.steps.len().to_string(),
            ratios.collect::<Vec<_>>().join(" "),
            format!("{:.1e}", tail[tail.len() - 1]),
        ];
        let mut rate = self.run.rate().cells();
        if !self.is_covered {
            rate[0] += " (not promised)";
        }
        [&self.cells[..], &figures, &rate, &self.control.rate().cells()].concat()
    }
}

/// Prints the table of the `cases` with its legend, and writes it and their chart.
pub(super) fn publish_rates(
    name: &str,
    title: &str,
    header: &[&str],
    cases: &[Case],
    floor: f64,
) -> Result<()> {
    let figures = ["iterations", "last error ratios", "error"];
    let rates = ["rate", "per band", "rate, updates off", "per band, updates off"];
    let mut table = Table::new([header, &figures, &rates].concat());
    cases.iter().for_each(|case| table.row(case.row()));
    println!("{table}");
    println!(
        "The error is |x - x*|. Iterations count until it is {floor:e}, near where rounding takes over.\n\
         The way there from 1 is cut into {BANDS} bands of equally many digits. At a linear rate they\n\
         take equally many iterations; the superlinear rate shows if each takes {SPEEDUP} times those\n\
         of the next, or more, and the error ratios of the last are below {FAST} in the geometric mean.\n\
         A dash is a band that the run did not get through."
    );
    let curve = |case: &Case| {
        let points = case.run.distances.iter().enumerate().map(|(k, &error)| (k as f64, error));
        Some((case.label.clone()?, points.filter(|point| point.1 > 0.0).collect()))
    };
    let series = cases.iter().filter_map(curve).collect();
    publish(name, &table, &LogChart { title, x_label: "iteration", y_label: "|x - x*|", series })
}

pub(super) fn publish(name: &str, table: &Table, chart: &LogChart<'_>) -> Result<()> {
    workspace::write_result(format!("reproduce/{name}.csv"), &table.to_csv())?;
    workspace::write_result(format!("reproduce/{name}.svg"), &chart.to_svg()?)
}

#[cfg(test)]
pub(super) fn assert_only_the_updates_give_the_rate(cases: &[Case]) {
    // Controls that all broke off early would fail for the wrong reason.
    assert!(cases.iter().any(|case| case.is_covered && case.control.rate().last_ratio().is_some()));
    for case in cases {
        let row = case.row().join(" | ");
        assert!(case.run.rate().is_superlinear() || !case.is_covered, "{row}");
        assert!(!case.control.rate().is_superlinear(), "{row}");
    }
}
