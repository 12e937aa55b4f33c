// SPDX-License-Identifier: GPL-2.0
//! Network namespaces, and commands that configure them.

use anyhow::{ensure, Context, Result};
use nix::sched::{setns, unshare, CloneFlags};
use std::fs::{self, File};
use std::process::Command;

pub struct Namespace(File);

impl Namespace {
    pub fn current() -> Result<Self> {
        Ok(Self(File::open("/proc/thread-self/ns/net")?))
    }

    pub fn new() -> Result<Self> {
        Self::current()?.within(|| {
            unshare(CloneFlags::CLONE_NEWNET)?;
            // Neighbour discovery would add packets of its own to the path.
            fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1")?;
            Self::current()
        })
    }

    /// Sockets, threads and processes that `work` creates stay in here.
    pub fn within<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let before = Self::current()?;
        setns(&self.0, CloneFlags::CLONE_NEWNET)?;
        let result = work();
        setns(&before.0, CloneFlags::CLONE_NEWNET)?;
        result
    }

    /// The name by which `ip link ... netns` finds it.
    pub fn path(&self) -> String {
        use std::os::fd::AsRawFd;
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }
}

/// Run `ip` or `tc` once for many commands: starting a program is slow.
pub fn batch(program: &str, lines: &[String]) -> Result<()> {
    const FILE: &str = "/tmp/batch";
    fs::write(FILE, lines.join("\n") + "\n")?;
    let output = Command::new(program)
        .args(["-batch", FILE])
        .output()
        .with_context(|| format!("cannot run {program}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let culprit = complaint
        .rsplit_once(':')
        .and_then(|(_, number)| number.trim().parse::<usize>().ok())
        .and_then(|number| lines.get(number.checked_sub(1)?));
    ensure!(
        output.status.success(),
        "{program} {}: {}",
        culprit.map_or("", String::as_str),
        complaint.lines().next().unwrap_or("failed")
    );
    Ok(())
}

pub fn ethtool(device: &str, offload: &str, state: &str) -> Result<()> {
    let arguments = ["-K", device, offload, state];
    let output = Command::new("ethtool").args(arguments).output()?;
    ensure!(output.status.success(), "cannot turn {offload} {state}");
    Ok(())
}
