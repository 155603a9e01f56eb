//! Contour plots as SVG, by marching triangles. The grid may be curved, as a disc's is.

use plotters::prelude::*;
use std::error::Error;

const LEVELS: u32 = 9;

/// Two coordinates and a value.
pub type Point = [f64; 3];

/// The lines on which a grid's values have a level.
fn lines_at(grid: &[Vec<Point>], level: f64) -> Vec<Vec<(f64, f64)>> {
    // From the lower point to the higher, so that two triangles agree to the last bit.
    let crossing = |low: &Point, high: &Point| {
        let share = (level - low[2]) / (high[2] - low[2]);
        (low[2] < level && level <= high[2]).then(|| [0, 1].map(|k| low[k] + share * (high[k] - low[k])).into())
    };
    let mut segments: Vec<[(f64, f64); 2]> = Vec::new();
    for (row, next) in grid.iter().zip(&grid[1..]) {
        for (near, far) in row.windows(2).zip(next.windows(2)) {
            for corners in [[near[0], near[1], far[1]], [near[0], far[1], far[0]]] {
                let edges = [0, 1, 2].map(|k| (&corners[k], &corners[(k + 1) % 3]));
                let rising = edges.iter().find_map(|(from, to)| crossing(from, to));
                let falling = edges.iter().find_map(|(from, to)| crossing(to, from));
                segments.extend(rising.zip(falling).map(<[_; 2]>::from));
            }
        }
    }
    let mut lines = Vec::new();
    while let Some(first) = segments.pop() {
        let mut line = first.to_vec();
        for side in [0, 1] {
            while let Some(next) = segments.iter().position(|segment| Some(&segment[side]) == line.last()) {
                line.push(segments.swap_remove(next)[1 - side]);
            }
            line.reverse();
        }
        lines.push(line);
    }
    lines
}

/// `names` are those of the two coordinates and of the value.
pub fn save(path: &str, title: &str, names: &[&str], grid: &[Vec<Point>]) -> Result<(), Box<dyn Error>> {
    let [x, y, values] = [0, 1, 2].map(|k| {
        let all = || grid.iter().flatten().map(|point| point[k]);
        all().fold(f64::INFINITY, f64::min)..all().fold(f64::NEG_INFINITY, f64::max)
    });
    let page = SVGBackend::new(path, (560, 440)).into_drawing_area();
    page.fill(&WHITE)?;
    let font = ("sans-serif", 15);
    let mut plot = ChartBuilder::on(&page)
        .caption(title, ("sans-serif", 19))
        .margin(12)
        .margin_right(130)
        .x_label_area_size(40)
        .y_label_area_size(62)
        .build_cartesian_2d(x, y)?;
    plot.configure_mesh()
        .disable_mesh()
        .x_labels(7)
        .y_labels(7)
        .label_style(font)
        .x_desc(names[0])
        .y_desc(names[1])
        .draw()?;
    let rim = grid.last().ok_or("no rows")?.iter().map(|point| (point[0], point[1]));
    plot.draw_series(LineSeries::new(rim, BLACK))?;
    page.draw(&Text::new(names[2], (450, 60), font))?;
    for step in 1..=LEVELS {
        let share = f64::from(step) / f64::from(LEVELS + 1);
        let level = values.start + share * (values.end - values.start);
        let colour = RGBColor((230.0 * share) as u8, (114.0 - 20.0 * share) as u8, (200.0 * (1.0 - share)) as u8);
        plot.draw_series(lines_at(grid, level).into_iter().map(|line| PathElement::new(line, colour.stroke_width(2))))?;
        let height = 90 + 24 * (LEVELS - step) as i32;
        page.draw(&PathElement::new([(450, height + 6), (470, height + 6)], colour.stroke_width(2)))?;
        page.draw(&Text::new(format!("{level:.3}"), (478, height), font))?;
    }
    Ok(page.present()?)
}
