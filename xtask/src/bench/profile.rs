//! Performance profiles (Dolan and Moré, 2002) of oracle calls.

use anyhow::Result;
use plotters::prelude::*;

use super::case::Level;
use super::record::{Record, by_solver, distinct};

/// The axis ends at 2⁶ times the best solver's calls.
const MAX_DOUBLINGS: f64 = 6.0;

/// For each solver, the corners of the staircase that takes log₂ τ to the share of the cases that
/// it solves within τ times the fewest calls of any.
fn staircases<'a>(records: &[&'a Record], level: Level) -> Vec<(&'a str, Vec<(f64, f64)>)> {
    let cases = distinct(records.iter().map(|record| &record.case)).len() as f64;
    let doublings = |record: &&Record| {
        let rivals = records.iter().filter(|other| other.case == record.case);
        let best = rivals.map(|other| other.calls(level)).fold(f64::INFINITY, f64::min);
        (record.calls(level) / best).log2()
    };
    let staircase = |runs: Vec<&Record>| {
        let mut steps: Vec<_> =
            runs.iter().map(doublings).filter(|&x| x <= MAX_DOUBLINGS).collect();
        steps.sort_by(f64::total_cmp);
        let (mut corners, mut share) = (vec![(0.0, 0.0)], 0.0);
        for (index, x) in steps.into_iter().enumerate() {
            corners.push((x, share));
            share = (index + 1) as f64 / cases;
            corners.push((x, share));
        }
        corners.push((MAX_DOUBLINGS, share));
        corners
    };
    by_solver(records).into_iter().map(|(name, runs)| (name, staircase(runs))).collect()
}

pub(super) fn to_svg(title: &str, records: &[&Record], level: Level) -> Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (1000, 540)).into_drawing_area();
        area.fill(&WHITE)?;
        // The legend has a panel of its own, since a weak solver's curve can run anywhere.
        let (panel, legend) = area.split_horizontally(750);
        let mut builder = ChartBuilder::on(&panel);
        builder
            .caption(title, ("sans-serif", 22))
            .margin(16)
            .set_left_and_bottom_label_area_size(64);
        let mut chart = builder.build_cartesian_2d(0.0..MAX_DOUBLINGS, 0.0..1.01)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("oracle calls, as a multiple of the fewest").y_desc("problems solved");
        mesh.x_labels(7).max_light_lines(0).label_style(("sans-serif", 16));
        mesh.x_label_formatter(&|x| format!("{:.0}", x.exp2()))
            .y_label_formatter(&|share| format!("{:.0}%", 100.0 * share))
            .draw()?;
        for (index, (name, corners)) in staircases(records, level).into_iter().enumerate() {
            let (style, y) = (Palette99::pick(index).stroke_width(2), 56 + 22 * index as i32);
            chart.draw_series(LineSeries::new(corners, style))?;
            legend.draw(&PathElement::new([(0, y + 6), (24, y + 6)], style))?;
            legend.draw(&Text::new(name, (32, y), ("sans-serif", 16)))?;
        }
        area.present()?;
    }
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::case::Set;

    #[test]
    fn failures_count_among_the_problems_and_never_as_solved() {
        let runs = [("p", "a", 10), ("p", "b", 40), ("q", "a", 0), ("q", "b", 0)];
        let runs =
            runs.map(|(problem, name, calls)| Record::example(Set::Small, problem, name, calls));
        let curves = staircases(&runs.each_ref(), Level::E6);
        assert_eq!(curves[0], ("a", vec![(0.0, 0.0), (0.0, 0.0), (0.0, 0.5), (6.0, 0.5)]));
        assert_eq!(curves[1], ("b", vec![(0.0, 0.0), (2.0, 0.0), (2.0, 0.5), (6.0, 0.5)]));
    }
}
