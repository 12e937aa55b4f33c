// SPDX-License-Identifier: GPL-2.0
//! Finds scenarios: files, directories, built-in names and random paths.

use super::load::Overrides;
use super::{source::Source, sweep, Case};
use crate::files::{self, tree};
use anyhow::{bail, ensure, Result};
use std::path::{Path, PathBuf};

pub fn built_in_directory() -> PathBuf {
    files::checkout().join("scenarios")
}

/// The cases that `argument` names: `SCENARIO` or `SCENARIO:VARIABLE=VALUE,...`.
pub fn cases(argument: &str, overrides: &Overrides) -> Result<Vec<Case>> {
    let (name, filter) = split_filter(argument);
    let mut cases = Vec::new();
    for source in sources(name)? {
        cases.extend(source.cases(filter, overrides)?);
    }
    ensure!(
        !cases.is_empty(),
        "no case has {filter} (see `scripts/lab list {name}`)"
    );
    Ok(cases)
}

pub fn split_filter(argument: &str) -> (&str, &str) {
    let split = argument
        .rsplit_once(':')
        .filter(|_| !Path::new(argument).exists());
    split.unwrap_or((argument, ""))
}

pub fn sources(name: &str) -> Result<Vec<Source>> {
    if let Some(sources) = sweep::named(name) {
        return Ok(sources);
    }
    // A bare word is a built-in name first, whatever lies in the current directory.
    let built_in = tree(&built_in_directory())?.into_iter().find(|path| {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        file.strip_suffix(".toml").unwrap_or(&file) == name
    });
    let path = built_in.unwrap_or(name.into());
    if !path.exists() {
        bail!("'{name}' is neither a file nor a built-in scenario (see `scripts/lab list`)");
    } else if !path.is_dir() {
        return Ok(vec![Source::read(&path)?]);
    }
    let mut files = tree(&path)?;
    files.retain(|file| {
        file.extension()
            .is_some_and(|extension| extension == "toml")
    });
    ensure!(
        !files.is_empty(),
        "there is no .toml file in {}",
        path.display()
    );
    files.iter().map(|file| Source::read(file)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_scenario_is_valid_and_has_a_name_of_its_own() {
        let mut names = Vec::new();
        for name in [built_in_directory().to_str().unwrap(), "sweep-1..500"] {
            names.extend(
                cases(name, &Vec::new())
                    .unwrap()
                    .into_iter()
                    .map(|case| case.name),
            );
        }
        assert!(names.contains(&"skew-0.5rtt".to_string()));
        assert_eq!(
            std::collections::BTreeSet::from_iter(&names).len(),
            names.len()
        );
    }
}
