// SPDX-License-Identifier: GPL-2.0
//! The text of a scenario, and where it came from.

use super::load::{self, Overrides};
use super::{recording, Case, Stage};
use crate::files;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

pub struct Source {
    pub name: String,
    pub text: String,
    /// Where the text came from, for messages.
    origin: String,
    /// What the names of its traces are relative to.
    directory: PathBuf,
}

impl Source {
    pub fn generated(name: &str, text: String) -> Self {
        let (name, origin) = (name.into(), name.into());
        Self {
            name,
            text,
            origin,
            directory: PathBuf::new(),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            name: stem.into_owned(),
            text: files::read_text(path)?,
            directory: path.parent().unwrap_or(path).into(),
            origin: path.display().to_string(),
        })
    }

    pub fn cases(&self, filter: &str, overrides: &Overrides) -> Result<Vec<Case>> {
        let load = || -> Result<_> {
            let mut cases = load::cases(&self.name, &self.text, filter, overrides)?;
            for Case { scenario, .. } in &mut cases {
                let end_s = scenario.end_s();
                for stage in scenario.forward.iter_mut().chain(&mut scenario.reverse) {
                    self.read_traces(stage, end_s)?;
                }
                if scenario.in_order {
                    scenario.take_reordering_out();
                }
            }
            Ok(cases)
        };
        load().context(self.origin.clone())
    }

    fn read_traces(&self, stage: &mut Stage, end_s: f64) -> Result<()> {
        if let Some(file) = &stage.trace {
            stage.recording = Some(recording::read(&self.directory.join(file), end_s)?.into());
        }
        let mut paths = stage.paths.iter_mut();
        paths.try_for_each(|path| self.read_traces(path, end_s))
    }
}
