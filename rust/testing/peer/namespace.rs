// SPDX-License-Identifier: GPL-2.0
//! The calling thread's network namespace.

use crate::check::is_machine_slow;
use nix::sched::{setns, unshare, CloneFlags};
use nix::unistd::gettid;
use std::fs::{self, File};
use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

/// Moves this thread to a new namespace, which ends with the thread.
pub fn isolate() {
    unshare(CloneFlags::CLONE_NEWNET).expect("creating a network namespace needs root");
}

/// The kernel tears namespaces down in the background, which on a slow machine holds up ACKs.
pub fn wait_for_teardown() {
    if is_machine_slow() {
        thread::sleep(Duration::from_secs(1));
    }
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
    batch("ip", commands)
}

/// Likewise for `tc`.
pub fn tc(commands: &str) -> String {
    batch("tc", commands)
}

/// One of the namespace's files in /proc/net.
pub fn proc_net(file: &str) -> String {
    // Not thread-self, which is beneath the process's directory. The parent spins in wait()
    // while a dying thread frees its entries there, and on `sim` no tick ends a spin.
    fs::read_to_string(format!("/proc/{}/net/{file}", gettid())).expect(file)
}

/// One of the namespace's counters, by the name that `nstat` gives it.
pub fn counter(name: &str) -> u64 {
    let text = ["snmp", "netstat"].map(proc_net).concat();
    let lines: Vec<_> = text
        .lines()
        .filter_map(|line| line.split_once(": "))
        .collect();
    let value = lines.chunks(2).find_map(|pair| {
        let wanted = name.strip_prefix(pair[0].0)?;
        let mut cells = pair[0].1.split(' ').zip(pair[1].1.split(' '));
        cells
            .find(|&(heading, _)| heading == wanted)?
            .1
            .parse()
            .ok()
    });
    value.unwrap_or_else(|| panic!("there is no counter {name}"))
}

/// How often the kernel has taken a recovery or a timeout back.
pub fn undos() -> u64 {
    let kinds = [
        "FullUndo",
        "PartialUndo",
        "DSACKUndo",
        "LossUndo",
        "SpuriousRTOs",
    ];
    kinds
        .map(|kind| counter(&format!("TcpExtTCP{kind}")))
        .iter()
        .sum()
}

fn batch(program: &str, commands: &str) -> String {
    let mut child = Command::new(program)
        .args(["-batch", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("starting iproute2");
    writeln!(child.stdin.take().expect("piped"), "{commands}").expect("writing to iproute2");
    let output = child.wait_with_output().expect("waiting for iproute2");
    assert!(output.status.success(), "{program} failed on: {commands}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
