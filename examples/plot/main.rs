//! Draws the table that an example prints: `examples/run examples/cpp/fins.cpp | cargo run --example plot fins.svg`.
//!
//! The first comment is the title. The second names the axes and then any lines, parted by bars. A table
//! with blank lines is a grid, row by row, of two coordinates and a value, and gets contours.

mod chart;
mod contours;

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("name the SVG file to write")?;
    let text = std::io::read_to_string(std::io::stdin())?;
    let mut comments = text.lines().filter_map(|line| line.strip_prefix("# "));
    let (title, names) =
        (comments.next().ok_or("no title")?, comments.next().ok_or("no names")?.split(" | ").collect::<Vec<_>>());
    let numbers = |line: &str| line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>();
    let rows = text.lines().filter(|line| !line.starts_with('#')).map(numbers).collect::<Result<Vec<_>, _>>()?;

    if rows.iter().any(Vec::is_empty) {
        let points = |row: &[Vec<f64>]| row.iter().map(|point| [point[0], point[1], point[2]]).collect();
        let grid: Vec<_> = rows.split(Vec::is_empty).filter(|row| !row.is_empty()).map(points).collect();
        return contours::save(&path, title, &names, &grid);
    }
    let mut chart = chart::Chart::new(title, names[0], names.get(1).ok_or("no name for the vertical axis")?);
    for column in 1..rows.first().ok_or("no rows")?.len() {
        chart = chart.line(names.get(column + 1).unwrap_or(&""), rows.iter().map(|row| (row[0], row[column])));
    }
    chart::save(path, &[chart])
}
