// SPDX-License-Identifier: GPL-2.0
//! What a guest is made of: the agent, a kernel and the modules.

use crate::files;
use anyhow::{ensure, Result};
use std::process::{Command, Stdio};
use std::{env, path::PathBuf};

pub fn agent() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name("lab-agent"))
}

/// Build the kernel if need be, and return its directory.
pub fn kernel(name: &str) -> Result<PathBuf> {
    with_script("kernel", name)
}

/// Build the modules if need be, and return their directory.
pub fn modules(kernel: &str) -> Result<PathBuf> {
    with_script("modules", kernel)
}

fn with_script(script: &str, kernel: &str) -> Result<PathBuf> {
    let mut command = Command::new(files::checkout().join("scripts").join(script));
    let output = command.arg(kernel).stderr(Stdio::inherit()).output()?;
    ensure!(
        output.status.success(),
        "cannot build the {script} for '{kernel}'"
    );
    Ok(String::from_utf8(output.stdout)?.trim_end().into())
}
