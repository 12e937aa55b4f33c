// SPDX-License-Identifier: GPL-2.0
//! One flow over time: its window, its round trips with the deadline, and its
//! losses. Each algorithm gets a column, and all columns share their scales.

use super::{legend, svg, tick, Area, FONT, GRID};
use super::{GREY, NAVY, ORANGE, RUST, SKY, TEAL};
use crate::{results::Results, table::printable};
use anyhow::Result;
use lab_agent::outcome::{State, Trace};
use plotters::prelude::*;
use std::collections::BTreeSet;

const COLUMN_WIDTH: u32 = 520;
const PANEL_HEIGHT: u32 = 220;
const TITLE_HEIGHT: u32 = 30;

struct Series {
    name: &'static str,
    colour: RGBColor,
    points: Vec<(f64, f64)>,
    dots: bool,
}

struct Panel {
    unit: &'static str,
    series: Vec<Series>,
}

fn panels(trace: &Trace) -> [Panel; 3] {
    let line = |name, colour, value: &dyn Fn(&State) -> Option<f64>| {
        let points = trace
            .states
            .iter()
            .filter_map(|state| Some((state.time_s.into(), value(state)?)));
        Series {
            name,
            colour,
            points: points.collect(),
            dots: false,
        }
    };
    let samples = Series {
        name: "RTT samples",
        colour: SKY,
        points: trace
            .rtt_samples
            .iter()
            .map(|&(time_s, ms)| (time_s.into(), ms.into()))
            .collect(),
        dots: true,
    };
    let resent = |state: &State| {
        trace
            .retransmissions_s
            .partition_point(|&time_s| time_s <= state.time_s)
    };
    [
        Panel {
            unit: "packets",
            series: vec![
                line("unacknowledged", GREY, &|state| {
                    Some(state.unacked_packets.into())
                }),
                line("cwnd", TEAL, &|state| Some(state.cwnd_packets.into())),
            ],
        },
        Panel {
            unit: "ms",
            series: vec![
                samples,
                line("smoothed RTT", NAVY, &|state| Some(state.srtt_ms.into())),
                line("deadline (mxrtt)", RUST, &|state| {
                    state.deadline_ms.map(f64::from)
                }),
            ],
        },
        Panel {
            unit: "total so far",
            series: vec![
                line("retransmissions", ORANGE, &|state| {
                    Some(resent(state) as f64)
                }),
                line("real drops", BLACK, &|state| Some(state.drops as f64)),
                line("timeouts", RUST, &|state| Some(state.timeouts as f64)),
            ],
        },
    ]
}

pub fn draw(results: &Results) -> Result<String> {
    let traced = results
        .runs
        .iter()
        .filter_map(|run| Some((run, panels(run.trace.as_ref()?))));
    let columns = Vec::from_iter(traced);
    let corner = |row: usize| {
        let series = columns.iter().flat_map(|(_, panels)| &panels[row].series);
        let points = series.flat_map(|series| &series.points);
        points.fold((0.001, 1.0), |(x, y), point| {
            (point.0.max(x), point.1.max(y))
        })
    };
    let size = (
        COLUMN_WIDTH * columns.len() as u32,
        TITLE_HEIGHT + 3 * PANEL_HEIGHT,
    );
    svg(size, |page| {
        for (area, (run, panels)) in page.split_evenly((1, columns.len())).iter().zip(&columns) {
            let title = printable(&format!("{} on {}", run.algorithm, run.scenario));
            area.draw(&Text::new(title, (65, 8), (FONT, 20)))?;
            let rows = area.split_vertically(TITLE_HEIGHT).1.split_evenly((3, 1));
            for (row, (area, panel)) in rows.iter().zip(panels).enumerate() {
                draw_panel(area, panel, corner(row))?;
            }
        }
        Ok(())
    })
}

fn draw_panel(area: &Area, panel: &Panel, (end_s, top): (f64, f64)) -> Result<()> {
    let shown = Vec::from_iter(
        panel
            .series
            .iter()
            .filter(|series| !series.points.is_empty()),
    );
    legend(
        area,
        65,
        &Vec::from_iter(shown.iter().map(|series| (series.name, series.colour))),
    )?;
    let mut chart = ChartBuilder::on(area)
        .margin_top(28)
        .margin_right(15)
        .x_label_area_size(36)
        .y_label_area_size(65)
        .build_cartesian_2d(0.0..end_s, 0.0..top * 1.05)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .y_labels(6)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .x_desc("seconds")
        .y_desc(panel.unit)
        .label_style((FONT, 15))
        .draw()?;
    for series in shown {
        let mut points = series.points.clone();
        if series.dots {
            // One dot to a cell keeps the file small, and every outlier in it.
            let mut cells = BTreeSet::new();
            points.retain(|point| {
                let (x, y) = chart.backend_coord(point);
                cells.insert((x / 4, y / 3))
            });
            chart.draw_series(
                points
                    .into_iter()
                    .map(|point| Circle::new(point, 1, series.colour.filled())),
            )?;
        } else {
            points.dedup_by_key(|point| chart.backend_coord(point));
            chart.draw_series(LineSeries::new(points, series.colour))?;
        }
    }
    Ok(())
}
