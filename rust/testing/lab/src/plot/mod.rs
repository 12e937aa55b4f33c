// SPDX-License-Identifier: GPL-2.0
//! SVG plots.

mod comparison;
mod curves;
mod time;

use crate::results::Results;
use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
const GRID: RGBColor = RGBColor(228, 228, 228);

/// Okabe and Ito's colours, which stay apart for the colour-blind.
const GREY: RGBColor = RGBColor(140, 140, 140);
const ORANGE: RGBColor = RGBColor(230, 159, 0);
const SKY: RGBColor = RGBColor(86, 180, 233);
const TEAL: RGBColor = RGBColor(0, 158, 115);
const NAVY: RGBColor = RGBColor(0, 114, 178);
const RUST: RGBColor = RGBColor(213, 94, 0);
const PINK: RGBColor = RGBColor(204, 121, 167);

/// The kind of plot that suits these results.
pub fn draw(results: &Results, metrics: &[String]) -> Result<String> {
    match (metrics, curves::Axis::of(&results.scenario_names())) {
        _ if results.runs.iter().any(|run| run.trace.is_some()) => time::draw(results),
        ([metric], Some(axis)) => curves::draw(results, metric, &axis),
        _ => comparison::draw(results, metrics),
    }
}

/// The usual algorithms keep their colours from plot to plot.
fn colour(algorithm: &str, position: usize) -> RGBColor {
    match algorithm {
        "reno" => GREY,
        "cubic" => ORANGE,
        "bbr" => SKY,
        "pr" => TEAL,
        "pr_bbr" => RUST,
        "pr_cubic" => NAVY,
        _ => [PINK, BLACK, RGBColor(102, 51, 153), RGBColor(153, 153, 0)][position % 4],
    }
}

fn keys(results: &Results) -> Vec<(&str, RGBColor)> {
    let algorithms = results.algorithms().into_iter().enumerate();
    Vec::from_iter(algorithms.map(|(position, name)| (name, colour(name, position))))
}

fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Result<()>) -> Result<String> {
    let mut text = String::new();
    {
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        page.fill(&WHITE)?;
        draw(&page)?;
        page.present()?;
    }
    Ok(text)
}

/// An upper bound: only the viewer knows the font.
fn text_width(text: &str) -> i32 {
    7 * text.chars().count() as i32
}

/// One line of coloured keys, from `left` on.
fn legend(area: &Area, mut left: i32, keys: &[(&str, RGBColor)]) -> Result<()> {
    for (name, colour) in keys {
        area.draw(&Circle::new((left + 5, 14), 5, colour.filled()))?;
        area.draw(&Text::new(
            crate::table::printable(name),
            (left + 15, 8),
            (FONT, 16),
        ))?;
        left += text_width(name) + 36;
    }
    Ok(())
}

fn tick(value: &f64) -> String {
    ((value * 1e6).round() / 1e6).to_string()
}
