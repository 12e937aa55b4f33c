// SPDX-License-Identifier: GPL-2.0
//! Runs the lab's jobs, as root in a guest. `scripts/lab` starts it.

mod algorithms;
mod bsd_receiver;
mod bulk;
mod capture;
mod clock;
mod cost;
mod counters;
mod flows;
mod ftrace;
mod instructions;
mod launch;
mod memory;
mod namespace;
mod progress;
mod queues;
mod recorded_link;
mod replies;
mod ring_buffer;
mod run;
mod sender_cost;
mod settings;
mod socket;
mod stamps;
mod swap_gateway;
mod swap_queue;
mod tap;
mod trace;
mod transfer_log;
mod transfers;
mod wiring;
mod workers;

use anyhow::{bail, ensure, Result};
use lab_agent::{job::Job, outcome::Reply};
use nix::sys::resource::{setrlimit, Resource};
use std::{env, fs, path::Path, process::Command};

const MOST_SOCKETS: u64 = 1 << 20;

fn main() -> Result<()> {
    ensure!(
        Path::new("/job/run").exists(),
        "this program changes kernel settings, so it runs only in a guest: use scripts/lab"
    );
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &arguments[..] {
        [file] => run_all(file),
        [file, index] => {
            let text = fs::read_to_string(file)?;
            let line = text.lines().nth(index.parse()?).unwrap_or_default();
            reply(match run::run(&serde_json::from_str(line)?) {
                Ok(outcome) => Reply::Done(outcome),
                Err(error) => Reply::Failed(format!("{error:#}")),
            })
        }
        _ => bail!("usage: lab-agent JOBS_FILE [INDEX]"),
    }
}

/// Each job gets a process, whose exit ends its threads, sockets and links.
fn run_all(file: &str) -> Result<()> {
    let jobs: Vec<Job> = fs::read_to_string(file)?
        .lines()
        .map(serde_json::from_str)
        .collect::<Result<_, _>>()?;
    if let Err(error) = settings::check_names(&jobs) {
        return reply(Reply::Refused(format!("{error:#}")));
    }
    setrlimit(Resource::RLIMIT_NOFILE, MOST_SOCKETS, MOST_SOCKETS)?;
    for index in 0..jobs.len() {
        let status = Command::new(env::current_exe()?)
            .args([file, &index.to_string()])
            .status()?;
        ensure!(status.success(), "the run ended with {status}");
    }
    Ok(())
}

fn reply(reply: Reply) -> Result<()> {
    println!("{}", serde_json::to_string(&reply)?);
    Ok(())
}
