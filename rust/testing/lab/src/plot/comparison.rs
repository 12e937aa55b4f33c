// SPDX-License-Identifier: GPL-2.0
//! A row for each scenario, with a dot for each algorithm's mean and a line
//! over the range of its seeds.

use super::{keys, legend, svg, text_width, tick, Area, FONT, GRID};
use crate::results::{Figure, Results};
use crate::{metrics, table::printable};
use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const MOST_PANELS: usize = 3;
const LEGEND_HEIGHT: u32 = 30;
const AXIS_HEIGHT: u32 = 45;

pub fn draw(results: &Results, metrics: &[String]) -> Result<String> {
    let metrics = &metrics[..metrics.len().min(MOST_PANELS)];
    let scenarios = results.scenario_names();
    let keys = keys(results);
    let row_height = 14 + 4 * keys.len() as u32;
    let label_width = scenarios
        .iter()
        .map(|name| text_width(name))
        .max()
        .unwrap_or(0)
        + 15;
    let width = label_width as u32 + 300 * (metrics.len() as u32).max(2);
    let height = LEGEND_HEIGHT + row_height * scenarios.len() as u32 + AXIS_HEIGHT;
    svg((width, height), |page| {
        legend(page, label_width, &keys)?;
        let (labels, panels) = page
            .split_vertically(LEGEND_HEIGHT)
            .1
            .split_horizontally(label_width);
        let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Right, VPos::Center));
        for (row, name) in (0..).zip(&scenarios) {
            let middle = row * row_height + row_height / 2;
            labels.draw_text(&printable(name), &style, (label_width - 4, middle as i32))?;
        }
        for (area, metric) in panels.split_evenly((1, metrics.len())).iter().zip(metrics) {
            panel(area, results, metric, &keys)?;
        }
        Ok(())
    })
}

fn panel(area: &Area, results: &Results, metric: &str, keys: &[(&str, RGBColor)]) -> Result<()> {
    let scenarios = results.scenario_names();
    let rows = scenarios.len() as f64;
    let values = results
        .runs
        .iter()
        .filter_map(|run| run.metrics.get(metric));
    let right = values.fold(0.01, |most, &value| value.max(most)) * 1.04;
    let mut chart = ChartBuilder::on(area)
        .margin_left(10)
        .margin_right(15)
        .x_label_area_size(AXIS_HEIGHT)
        .build_cartesian_2d(0.0..right, 0.0..rows)?;
    let stripes = (0..scenarios.len()).step_by(2).map(|row| rows - row as f64);
    let shade = RGBColor(246, 246, 246).filled();
    chart
        .draw_series(stripes.map(|top| Rectangle::new([(0.0, top), (right, top - 1.0)], shade)))?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .x_labels(7)
        .x_label_formatter(&tick)
        .x_desc(printable(&metrics::heading(metric)))
        .label_style((FONT, 15))
        .draw()?;
    let canvas = chart.plotting_area();
    for (row, scenario) in scenarios.iter().enumerate() {
        for (position, (algorithm, colour)) in keys.iter().enumerate() {
            let y = rows - row as f64 - (position + 1) as f64 / (keys.len() + 1) as f64;
            match results.figure(scenario, algorithm, metric) {
                Figure::Measured(values) => {
                    canvas.draw(&PathElement::new(
                        [(values.min, y), (values.max, y)],
                        colour.stroke_width(2),
                    ))?;
                    canvas.draw(&Circle::new((values.mean, y), 4, colour.filled()))?;
                }
                Figure::Failed => canvas.draw(&Text::new(
                    "failed",
                    (0.0, y),
                    (FONT, 12).into_font().color(colour),
                ))?,
                Figure::Absent => {}
            }
        }
    }
    Ok(())
}
