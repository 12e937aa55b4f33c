// SPDX-License-Identifier: GPL-2.0
//! A range in which the mean of a metric must lie: `METRIC=LOW..HIGH`.

use crate::{metrics, results::Results};
use anyhow::{ensure, Context, Result};
use serde::de::{Deserialize, Deserializer, Error};
use std::{fmt, str::FromStr};

#[derive(Clone)]
pub struct Requirement {
    pub metric: String,
    low: Option<f64>,
    high: Option<f64>,
}

impl FromStr for Requirement {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (metric, range) = text.rsplit_once('=').context("it has no '='")?;
        let (low, high) = range.split_once("..").context("it has no '..'")?;
        metrics::find(metric.trim())?;
        let bound = |text: &str| match text.trim() {
            "" => Ok(None),
            text => {
                let number = text.parse().ok().filter(|number: &f64| !number.is_nan());
                number
                    .map(Some)
                    .with_context(|| format!("'{text}' is not a number"))
            }
        };
        let (low, high) = (bound(low)?, bound(high)?);
        ensure!(
            low.zip(high).is_none_or(|(low, high)| low <= high),
            "its low end is above its high end"
        );
        Ok(Self {
            metric: metric.trim().into(),
            low,
            high,
        })
    }
}

impl<'de> Deserialize<'de> for Requirement {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        let refuse = |why| D::Error::custom(format!("'{text}' is not METRIC=LOW..HIGH: {why}"));
        text.parse().map_err(refuse)
    }
}

/// The range alone.
impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [low, high] =
            [self.low, self.high].map(|end| end.map_or(String::new(), |end| end.to_string()));
        write!(out, "{low}..{high}")
    }
}

impl Requirement {
    /// What is wrong, unless the requirement is met. A figure that is absent fails it.
    pub fn complaint(&self, results: &Results, scenario: &str, algorithm: &str) -> Option<String> {
        let metric = &self.metric;
        let range = self.low.unwrap_or(f64::NEG_INFINITY)..=self.high.unwrap_or(f64::INFINITY);
        let found = match results.figure(scenario, algorithm, metric).measured() {
            Some(values) if range.contains(&values.mean) => return None,
            Some(values) => format!("{:.4}", values.mean),
            None => "not measured".into(),
        };
        Some(format!(
            "{scenario} with {algorithm}: {metric} is {found}, outside {self}"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::{tests::runs, Criterion::Goodput};

    #[test]
    fn the_mean_must_be_measured_and_in_range() {
        let results = Results::of(&[], runs(Goodput, &[1.0, 3.0])).unwrap();
        for (text, is_met) in [
            ("goodput_mbps=2..2", true),
            ("goodput_mbps = 1.5 ..", true),
            ("goodput_mbps=..1.9", false),
            ("goodput_mbps=2.1..", false),
            ("jain=..1", false),
        ] {
            let complaint = text
                .parse::<Requirement>()
                .unwrap()
                .complaint(&results, "", "");
            assert_eq!(complaint.is_none(), is_met, "{text}");
        }
    }
}
