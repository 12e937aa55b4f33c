// SPDX-License-Identifier: GPL-2.0
//! One metric against the one number that a scenario varies, with a line for each algorithm.

use super::{keys, legend, svg, tick, FONT, GRID};
use crate::results::Results;
use crate::{metrics, table::printable};
use anyhow::Result;
use plotters::prelude::*;

const SIZE: (u32, u32) = (760, 380);
const LEGEND_HEIGHT: u32 = 30;
const LABEL_WIDTH: u32 = 55;

/// Two points are clearer as rows.
const MIN_POINTS: usize = 3;

#[derive(Debug, PartialEq)]
pub struct Axis {
    title: String,
    /// For each case, rising.
    values: Vec<f64>,
}

impl Axis {
    /// If the cases are named like `NAME:skew=40ms`, and differ only in a rising number.
    pub fn of(cases: &[&str]) -> Option<Self> {
        let parse = |case: &str| {
            let (name, quantity) = case.rsplit_once('=')?;
            let number = quantity.trim_end_matches(|c: char| !c.is_ascii_digit());
            let value = number
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())?;
            Some((
                (name.to_owned(), quantity[number.len()..].to_owned()),
                value,
            ))
        };
        let points = cases.iter().map(|case| parse(case));
        let (kinds, values): (Vec<_>, Vec<_>) = points.collect::<Option<_>>()?;
        let is_series = values.len() >= MIN_POINTS
            && kinds.windows(2).all(|pair| pair[0] == pair[1])
            && values.windows(2).all(|pair| pair[0] < pair[1]);
        let (name, unit) = kinds.first().filter(|_| is_series)?;
        let variable = name.rsplit([':', ',']).next()?;
        let title = format!("{variable} {unit}").trim_end().to_owned();
        Some(Self { title, values })
    }
}

pub fn draw(results: &Results, metric: &str, axis: &Axis) -> Result<String> {
    let (cases, keys) = (results.scenario_names(), keys(results));
    let measured = (results.runs.iter()).filter_map(|run| run.metrics.get(metric));
    let top = measured.fold(0.01, |most, &value| value.max(most)) * 1.04;
    let (left, right) = (axis.values[0], axis.values[axis.values.len() - 1]);
    svg(SIZE, |page| {
        legend(page, LABEL_WIDTH as i32, &keys)?;
        let mut chart = ChartBuilder::on(page)
            .margin_top(LEGEND_HEIGHT)
            .margin_right(20)
            .x_label_area_size(45)
            .y_label_area_size(LABEL_WIDTH)
            .build_cartesian_2d(left..right, 0.0..top)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(printable(&axis.title))
            .y_desc(printable(&metrics::heading(metric)))
            .label_style((FONT, 15))
            .draw()?;
        let canvas = chart.plotting_area();
        for (algorithm, colour) in &keys {
            let mut line = Vec::new();
            for (case, &x) in cases.iter().zip(&axis.values) {
                if let Some(y) = results.figure(case, algorithm, metric).measured() {
                    canvas.draw(&PathElement::new([(x, y.min), (x, y.max)], colour))?;
                    canvas.draw(&Circle::new((x, y.mean), 3, colour.filled()))?;
                    line.push((x, y.mean));
                }
            }
            canvas.draw(&PathElement::new(line, colour.stroke_width(2)))?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn cases_that_differ_in_one_rising_number_make_an_axis() {
        let axis = Axis::of(&[
            "a:gso=1,skew=0ms",
            "a:gso=1,skew=2.5ms",
            "a:gso=1,skew=40ms",
        ]);
        let (title, values) = ("skew ms".into(), vec![0.0, 2.5, 40.0]);
        assert_eq!(axis, Some(Axis { title, values }));
    }

    #[test]
    fn other_cases_make_none() {
        for cases in [
            &["a:n=1", "a:n=2"][..],
            &["a:n=1", "a:n=3", "a:n=2"],
            &["a:n=1kB", "a:n=2kB", "a:n=3MB"],
            &["a:n=1", "a:n=2", "b:n=3"],
            &["a:n=1", "a:n=2", "a:n=many"],
            &["a", "b", "c"],
        ] {
            assert_eq!(Axis::of(cases), None, "{cases:?}");
        }
    }
}
