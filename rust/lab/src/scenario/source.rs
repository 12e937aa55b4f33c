// SPDX-License-Identifier: GPL-2.0
//! The text of a scenario, and where it came from.

use super::load::{self, Overrides};
use super::Case;
use crate::files;
use anyhow::{Context, Result};
use std::path::Path;

pub struct Source {
    pub name: String,
    pub text: String,
    /// Where the text came from, for messages.
    origin: String,
}

impl Source {
    pub fn generated(name: &str, text: String) -> Self {
        let (name, origin) = (name.into(), name.into());
        Self { name, text, origin }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            name: stem.into_owned(),
            text: files::read_text(path)?,
            origin: path.display().to_string(),
        })
    }

    pub fn cases(&self, filter: &str, overrides: &Overrides) -> Result<Vec<Case>> {
        load::cases(&self.name, &self.text, filter, overrides).context(self.origin.clone())
    }
}
