// SPDX-License-Identifier: GPL-2.0
//! The kernel's function graph tracer. Under `scripts/vm --virtual-time` a
//! nanosecond is an instruction, so its times are counts.

use crate::ring_buffer::PAGE_BYTES;
use anyhow::{ensure, Context, Result};
use libc::O_NONBLOCK;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::{os::unix::fs::OpenOptionsExt, path::Path, process::Command};

const TRACING: &str = "/sys/kernel/tracing";

fn set(file: &str, value: &str) -> Result<()> {
    fs::write(format!("{TRACING}/{file}"), value)
        .with_context(|| format!("cannot set the function tracer's {file}"))
}

/// Get ready to trace `functions`, and no others.
pub fn prepare(functions: &[&str]) -> Result<()> {
    if !Path::new(TRACING).join("trace").exists() {
        Command::new("mount")
            .args(["-t", "tracefs", "tracefs", TRACING])
            .output()?;
    }
    record(false)?;
    set("buffer_size_kb", "32768")?;
    set("set_ftrace_filter", &functions.join("\n"))?;
    set("current_tracer", "function_graph")?;
    set("options/funcgraph-tail", "1")?;
    set("trace", "")
}

pub fn record(on: bool) -> Result<()> {
    set("tracing_on", if on { "1" } else { "0" })
}

/// The pipe is much quicker to read than the file `trace`.
pub fn take_text() -> Result<String> {
    Ok(String::from_utf8(take("trace_pipe")?)?)
}

/// The ring buffer's pages, which alone have each event's time to the nanosecond.
pub fn take_pages() -> Result<Vec<u8>> {
    take("per_cpu/cpu0/trace_pipe_raw")
}

fn take(pipe: &str) -> Result<Vec<u8>> {
    let statistics = fs::read_to_string(format!("{TRACING}/per_cpu/cpu0/stats"))?;
    ensure!(
        statistics.contains("\noverrun: 0\n"),
        "too many packets to trace: shorten the run"
    );
    let mut pipe = File::options()
        .read(true)
        .custom_flags(O_NONBLOCK)
        .open(format!("{TRACING}/{pipe}"))?;
    // A read that is shorter than a page would get no raw events.
    let (mut bytes, mut page) = (Vec::new(), [0; PAGE_BYTES]);
    loop {
        match pipe.read(&mut page) {
            Ok(0) => return Ok(bytes),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(bytes),
            length => bytes.extend_from_slice(&page[..length?]),
        }
    }
}
