//! Line charts as SVG, which needs no fonts or system libraries.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;

/// The palette of Okabe and Ito, which readers with colour blindness can tell apart.
pub(crate) const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A series with more points than this is drawn without markers.
const MAX_MARKERS: usize = 100;

/// A chart with a linear x axis and a logarithmic y axis.
pub(crate) struct LogChart<'a> {
    pub(crate) title: &'a str,
    pub(crate) x_label: &'a str,
    pub(crate) y_label: &'a str,
    /// Names with their points. Points that a logarithmic axis cannot show are left out.
    pub(crate) series: Vec<(String, Vec<(f64, f64)>)>,
}

impl LogChart<'_> {
    pub(crate) fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, (800, 520)).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>) -> Result<()> {
        let points = || self.series.iter().flat_map(|(_, points)| exponents(points));
        let (x, y) = (span(points().map(|p| p.0)), span(points().map(|p| p.1)));
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(self.title, ("sans-serif", 22))
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(x.start..x.end + 0.02 * (x.end - x.start), y.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 16))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_label_formatter(&|x| format!("{}", (x * 1e6).round() / 1e6))
            .y_labels(((y.end - y.start) as usize + 1).min(12))
            .y_label_formatter(&|exponent| format!("1e{}", exponent.round() as i32))
            .draw()?;
        for ((name, points), colour) in self.series.iter().zip(COLOURS.into_iter().cycle()) {
            let style = colour.filled().stroke_width(2);
            let marker = if points.len() <= MAX_MARKERS { 3 } else { 0 };
            chart
                .draw_series(LineSeries::new(exponents(points), style).point_size(marker))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(("sans-serif", 16))
            .background_style(WHITE)
            .border_style(BLACK.mix(0.3))
            .draw()?;
        Ok(area.present()?)
    }
}

fn exponents(points: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    points.iter().map(|&(x, y)| (x, y.log10())).filter(|(x, y)| x.is_finite() && y.is_finite())
}

/// The least range between whole numbers that holds the `values` and is not empty.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or_default();
    low.floor()..high.ceil().max(low.floor() + 1.0)
}
