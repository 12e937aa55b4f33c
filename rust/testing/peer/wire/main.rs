// SPDX-License-Identifier: GPL-2.0
//! Runs a suite of wire tests and reports in KTAP.

mod additions;
mod backdating;
mod bpf_switch;
mod bursts;
mod caps;
mod case;
mod cubic;
mod dclor;
mod deadline;
mod echoes;
mod ecn;
mod extreme_loss;
mod fast_open;
mod flight;
mod frto;
mod hostile;
mod icmp;
mod kernel_socket;
mod large_window;
mod life_cycle;
mod lying;
mod mtu_probe;
mod other_timers;
mod parameter;
mod peak_rtt;
mod rd;
mod rr;
mod rto_max;
mod sockets;
mod stages;
mod switching;
mod table;
mod twin;
mod variant;
mod window;

use case::Case;
use std::process::ExitCode;

const USAGE: &str = "usage: wire [--only TEXT] SUITE ALGORITHM...
Suites for pr: deadline, peak-rtt, window, extreme-loss, additions.
For pr, pr_bbr and pr_cubic: backdating, echoes. For pr and rr: frto.
For wrapped algorithms: twin, stages. For pr_cubic: cubic. For pr_dctcp: fallback.
For rr: rr. For dclor: dclor. For rd: rd.
Suites for any algorithm: ecn, life-cycle, switching, sockets, mtu-probe, caps,
hostile, hostile-long, counting, lying, large-window, other-timers, fast-open, icmp, rto-max,
kernel-socket, deleted-namespace, bpf-switch, mptcp, bursts.";

fn suite(name: &str) -> Option<&'static [Case]> {
    Some(match name {
        "deadline" => deadline::CASES,
        "peak-rtt" => peak_rtt::CASES,
        "additions" => additions::CASES,
        "window" => window::CASES,
        "extreme-loss" => extreme_loss::CASES,
        "twin" => twin::CASES,
        "fallback" => twin::FALLBACK_CASES,
        "stages" => stages::CASES,
        "cubic" => cubic::CASES,
        "rr" => rr::CASES,
        "dclor" => dclor::CASES,
        "rd" => rd::CASES,
        "ecn" => ecn::CASES,
        "life-cycle" => life_cycle::CASES,
        "switching" => switching::CASES,
        "sockets" => sockets::CASES,
        "mptcp" => sockets::MPTCP_CASES,
        "bursts" => bursts::CASES,
        "mtu-probe" => mtu_probe::CASES,
        "caps" => caps::CASES,
        "hostile" => hostile::CASES,
        "counting" => hostile::COUNTING_CASES,
        "hostile-long" => hostile::LONG_CASES,
        "lying" => lying::CASES,
        "large-window" => large_window::CASES,
        "backdating" => backdating::CASES,
        "echoes" => echoes::CASES,
        "frto" => frto::CASES,
        "other-timers" => other_timers::CASES,
        "fast-open" => fast_open::CASES,
        "icmp" => icmp::CASES,
        "rto-max" => rto_max::CASES,
        "kernel-socket" => kernel_socket::CASES,
        "deleted-namespace" => kernel_socket::LAST_CASES,
        "bpf-switch" => bpf_switch::CASES,
        _ => return None,
    })
}

fn runs_from_arguments() -> Option<Vec<case::Run>> {
    let mut arguments = pico_args::Arguments::from_env();
    let only: String = arguments
        .opt_value_from_str("--only")
        .ok()?
        .unwrap_or_default();
    let cases = suite(&arguments.free_from_str::<String>().ok()?)?;
    let mut runs = Vec::new();
    for algorithm in arguments.finish() {
        let algorithm = &*algorithm.into_string().ok()?.leak();
        runs.extend(cases.iter().flat_map(|case| case.runs(algorithm)));
    }
    runs.retain(|run| run.name.contains(&only));
    (!runs.is_empty()).then_some(runs)
}

fn main() -> ExitCode {
    let Some(runs) = runs_from_arguments() else {
        eprintln!("wire: no test is selected\n{USAGE}");
        return ExitCode::from(2);
    };
    case::silence_violations();
    println!("KTAP version 1\n1..{}", runs.len());
    let mut status = ExitCode::SUCCESS;
    for (number, run) in (1..).zip(&runs) {
        if let Err(report) = run.judge() {
            report.lines().for_each(|line| println!("# {line}"));
            print!("not ");
            status = ExitCode::FAILURE;
        }
        println!("ok {number} {}", run.name);
    }
    status
}
