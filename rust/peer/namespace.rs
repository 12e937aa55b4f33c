// SPDX-License-Identifier: GPL-2.0
//! The calling thread's network namespace.

use nix::sched::{setns, unshare, CloneFlags};
use std::fs::{self, File};
use std::io::{self, Write};
use std::process::{Command, Stdio};

/// Moves this thread to a new namespace, which ends with the thread.
pub fn isolate() {
    unshare(CloneFlags::CLONE_NEWNET).expect("creating a network namespace needs root");
}

/// Moves this thread to a namespace that `ip netns add` made.
pub fn enter(name: &str) -> io::Result<()> {
    let namespace = File::open(format!("/run/netns/{name}"))?;
    Ok(setns(namespace, CloneFlags::CLONE_NEWNET)?)
}

/// Sets `net.ipv4.NAME`, where TCP's settings are for IPv6 too.
pub fn sysctl(name: &str, value: &str) {
    fs::write(format!("/proc/sys/net/ipv4/{name}"), value)
        .unwrap_or_else(|error| panic!("setting {name} to {value}: {error}"));
}

/// Runs `ip` commands, one to a line, and returns their output.
pub fn ip(commands: &str) -> String {
    let mut child = Command::new("ip")
        .args(["-batch", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("starting ip");
    writeln!(child.stdin.take().expect("piped"), "{commands}").expect("writing to ip");
    let output = child.wait_with_output().expect("waiting for ip");
    assert!(output.status.success(), "ip failed on: {commands}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
