// SPDX-License-Identifier: GPL-2.0
//! A scenario's `checks` tables: what `lab check` requires of it.

use crate::requirement::Requirement;
use anyhow::{ensure, Result};
use serde::Deserialize;
use std::num::NonZeroU16;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    /// `variable=value` pairs, joined by commas. Without any, it is for every case.
    #[serde(default)]
    pub cases: String,
    pub algorithms: Vec<String>,
    #[serde(default = "usual_seeds")]
    pub seeds: NonZeroU16,
    pub require: Vec<Requirement>,
}

fn usual_seeds() -> NonZeroU16 {
    NonZeroU16::MIN.saturating_add(2)
}

impl Check {
    /// A check of nothing would always pass.
    pub fn validate(&self, has_a_case: bool) -> Result<()> {
        ensure!(has_a_case, "`cases`: no case has {}", self.cases);
        ensure!(!self.algorithms.is_empty(), "`algorithms` is empty");
        ensure!(!self.require.is_empty(), "`require` is empty");
        ensure!(
            !self
                .require
                .iter()
                .any(|each| each.metric.ends_with("of_best_pct")),
            "`of_best_pct` compares algorithms, and a check judges each alone"
        );
        Ok(())
    }
}
