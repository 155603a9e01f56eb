//! Line charts as SVG.

use plotters::prelude::*;
use std::error::Error;
use std::path::Path;

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 5] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167), RGBColor(0, 0, 0)];

pub struct Chart {
    pub title: String,
    pub axes: [String; 2],
    /// Each line's name, which may be empty, and points.
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
}

impl Chart {
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self { title: title.into(), axes: [x.into(), y.into()], lines: Vec::new() }
    }

    pub fn line(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.lines.push((name.into(), points.into_iter().filter(|point| point.1.is_finite()).collect()));
        self
    }

    fn range(&self, coordinate: fn(&(f64, f64)) -> f64, below: f64, above: f64) -> std::ops::Range<f64> {
        let values = self.lines.iter().flat_map(|line| &line.1).map(coordinate);
        let (low, high) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (value.min(low), value.max(high)));
        low - below * (high - low)..high + above * (high - low)
    }
}

/// Draws charts side by side.
pub fn save(path: impl AsRef<Path>, charts: &[Chart]) -> Result<(), Box<dyn Error>> {
    let width = if charts.len() == 1 { 560 } else { 400 * charts.len() as u32 };
    let page = SVGBackend::new(&path, (width, 360)).into_drawing_area();
    page.fill(&WHITE)?;
    for (chart, area) in charts.iter().zip(page.split_evenly((1, charts.len()))) {
        // The legend gets a band of its own above the lines.
        let names = chart.lines.iter().filter(|line| !line.0.is_empty()).count();
        let mut plot = ChartBuilder::on(&area)
            .caption(&chart.title, ("sans-serif", 19))
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(62)
            .build_cartesian_2d(
                chart.range(|point| point.0, 0.0, 0.0),
                chart.range(|point| point.1, 0.04, 0.05 + 0.11 * names as f64),
            )?;
        plot.configure_mesh()
            .max_light_lines(0)
            .x_labels(7)
            .y_labels(7)
            .label_style(("sans-serif", 15))
            .x_desc(&chart.axes[0])
            .y_desc(&chart.axes[1])
            .draw()?;
        for ((name, points), colour) in chart.lines.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.stroke_width(2);
            let drawn = plot.draw_series(LineSeries::new(points.iter().copied(), style))?;
            if !name.is_empty() {
                drawn.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
            }
        }
        if names > 0 {
            plot.configure_series_labels()
                .position(SeriesLabelPosition::UpperLeft)
                .margin(5)
                .label_font(("sans-serif", 15))
                .background_style(WHITE.mix(0.9))
                .draw()?;
        }
    }
    Ok(page.present()?)
}
