// SPDX-License-Identifier: GPL-2.0
//! Sysctls and module parameters, and the check that their names exist.

use crate::algorithms;
use anyhow::{bail, ensure, Context, Result};
use lab_agent::job::{Job, Settings};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, process::Command};

/// Puts settings of the whole guest back, so that one job cannot affect the next.
#[derive(Default)]
pub struct Restore(Vec<(PathBuf, String)>);

impl Restore {
    /// Apply, from the first namespace, all that a namespace cannot set for itself.
    pub fn apply(&mut self, job: &Job, shared_sysctls: &Settings) -> Result<()> {
        // Only the scenario's own queues may drop.
        self.set(sysctl_path("net.core.netdev_max_backlog"), "1000000")?;
        self.set(sysctl_path("net.ipv4.tcp_mem"), &tcp_mem(job.memory_mib))?;
        for (name, value) in shared_sysctls {
            self.set(sysctl_path(name), value)?;
        }
        for (module, parameters) in &job.modules {
            for (name, value) in parameters {
                self.set(parameters_path(module).join(name), value)?;
            }
        }
        Ok(())
    }

    fn set(&mut self, path: PathBuf, value: &str) -> Result<()> {
        let before = fs::read_to_string(&path)?;
        write(&path, value)?;
        self.0.push((path, before));
        Ok(())
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        for (path, value) in self.0.iter().rev() {
            write(path, value).expect("a setting takes its old value");
        }
    }
}

/// By default, TCP is under memory pressure once it uses a sixteenth of the memory.
/// A guest does nothing else, so TCP gets half, in pages of 4 KiB.
fn tcp_mem(memory_mib: u32) -> String {
    let pages = memory_mib * 256 / 2;
    format!("{pages} {pages} {pages}")
}

fn write(path: &Path, value: &str) -> Result<()> {
    fs::write(path, value).with_context(|| format!("cannot set {} to '{value}'", path.display()))
}

fn sysctl_path(name: &str) -> PathBuf {
    format!("/proc/sys/{}", name.replace('.', "/")).into()
}

fn parameters_path(module: &str) -> PathBuf {
    format!("/sys/module/{module}/parameters").into()
}

/// Apply `sysctls` to the current namespace; those it lacks go to `shared`.
pub fn apply_to_namespace(sysctls: &Settings, shared: &mut Settings) -> Result<()> {
    for (name, value) in sysctls {
        let path = sysctl_path(name);
        let writable = fs::metadata(&path).is_ok_and(|file| !file.permissions().readonly());
        if name.starts_with("net.") && writable {
            write(&path, value)?;
        } else {
            shared.insert(name.clone(), value.clone());
        }
    }
    Ok(())
}

/// Whether the module loaded shows in what it should have added.
pub fn load(module: &str) -> Result<()> {
    Command::new("modprobe").args(["--", module]).output()?;
    Ok(())
}

pub fn check_names(jobs: &[Job]) -> Result<()> {
    let groups = || jobs.iter().flat_map(|job| &job.groups);
    for algorithm in BTreeSet::from_iter(groups().map(|group| &group.algorithm)) {
        algorithms::provide(algorithm)?;
    }
    for name in BTreeSet::from_iter(groups().flat_map(|group| group.sysctls.keys())) {
        if name.starts_with("net.tcp_rd.") {
            load("tcp_rd")?;
        }
        ensure!(sysctl_path(name).is_file(), "unknown sysctl '{name}'");
    }
    for (module, parameters) in jobs.iter().flat_map(|job| &job.modules) {
        let directory = parameters_path(module);
        if !directory.exists() {
            load(module)?;
        }
        let known: BTreeSet<String> = fs::read_dir(directory)
            .with_context(|| format!("the guest has no module '{module}' with parameters"))?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect::<Result<_>>()?;
        if let Some(name) = parameters.keys().find(|name| !known.contains(*name)) {
            let known = Vec::from_iter(known).join(", ");
            bail!("unknown parameter '{name}': {module} has {known}");
        }
    }
    Ok(())
}
