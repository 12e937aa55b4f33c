// SPDX-License-Identifier: GPL-2.0
//! Outcomes kept for `--reuse`, under a digest of all that they depend on.

use crate::{algorithms::is_stock, build, files};
use anyhow::Result;
use lab_agent::{job::Job, outcome::Outcome};
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

pub struct Store {
    directory: PathBuf,
    guest_digest: u64,
    modules: PathBuf,
    modules_digest: u64,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Of the files under `directory` that have this extension.
fn files_digest(directory: &Path, extension: &str) -> Result<u64> {
    let mut files = files::tree(directory)?;
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    let contents: Vec<_> = files.iter().map(fs::read).collect::<Result<_, _>>()?;
    Ok(digest(contents))
}

fn modules_digest(modules: &Path) -> Result<u64> {
    files_digest(&modules.join("root"), "ko")
}

impl Store {
    pub fn open(kernel: &str, modules: &Path) -> Result<Self> {
        let directory = files::checkout().join("build/lab-runs");
        fs::create_dir_all(&directory)?;
        // Of its source: the program links the algorithms, and changes with them.
        let agent_digest = files_digest(&files::checkout().join("rust/testing/lab-agent"), "rs")?;
        Ok(Self {
            directory,
            // A kernel's directory is named after its source and its configuration.
            guest_digest: digest((build::kernel(kernel)?, agent_digest)),
            modules: modules.into(),
            modules_digest: modules_digest(modules)?,
        })
    }

    fn file(&self, job: &Job) -> Result<PathBuf> {
        let stock = job.groups.iter().all(|group| is_stock(&group.algorithm));
        let roles = job.has_rd_roles();
        let modules = (!stock || roles).then_some(self.modules_digest);
        let key = digest((self.guest_digest, modules, serde_json::to_string(job)?));
        Ok(self.directory.join(format!("{key:016x}.json")))
    }

    pub fn get(&self, job: &Job) -> Option<Outcome> {
        serde_json::from_slice(&fs::read(self.file(job).ok()?).ok()?).ok()
    }

    pub fn put(&self, job: &Job, outcome: &Outcome) -> Result<()> {
        // An edit while the lab runs reaches the next guest that boots.
        if modules_digest(&self.modules).ok() != Some(self.modules_digest) {
            return Ok(());
        }
        files::write(&self.file(job)?, &serde_json::to_string(outcome)?)
    }
}
