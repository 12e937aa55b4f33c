// SPDX-License-Identifier: GPL-2.0
//! Holds many connections at once, takes them all through an outage, and prints
//! what each cost: bytes of kernel memory, and nanoseconds for one write and read.

use nix::sys::resource::{setrlimit, Resource};
use socket2::Socket;
use std::ops::Range;
use std::panic::catch_unwind;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::Instant;
use std::{env, fs};
use tcp_pr_peer::{loopback, ms, namespace, Violation};

const USAGE: &str = "usage: crowd CONNECTIONS ALGORITHM...
The senders take the algorithms in turn.";

/// Well within the ephemeral ports, which are slow to find when few are left.
const CONNECTIONS_PER_LISTENER: usize = 5_000;

fn slab_bytes() -> usize {
    let meminfo = fs::read_to_string("/proc/meminfo").expect("meminfo");
    let line = meminfo.lines().find_map(|line| line.strip_prefix("Slab:"));
    let kilobytes = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<usize>().ok());
    kilobytes.expect("Slab in meminfo") * 1024
}

fn open(connections: usize, algorithms: &[String]) -> Vec<(Socket, Socket)> {
    let listeners: Vec<_> = (0..connections.div_ceil(CONNECTIONS_PER_LISTENER))
        .map(|_| loopback::socket())
        .inspect(|listener| {
            loopback::listen(listener);
        })
        .collect();
    let choices = listeners.iter().cycle().zip(algorithms.iter().cycle());
    choices
        .take(connections)
        .map(|(listener, algorithm)| {
            let sender = loopback::socket();
            sender
                .set_tcp_congestion(algorithm.as_bytes())
                .expect("TCP_CONGESTION");
            let receiver = loopback::connect(&sender, listener);
            (sender, receiver)
        })
        .collect()
}

fn write_all(pairs: &[(Socket, Socket)], bytes: Range<usize>) {
    pairs
        .iter()
        .for_each(|pair| loopback::write(&pair.0, bytes.clone()));
}

fn expect_all(pairs: &[(Socket, Socket)], bytes: Range<usize>) {
    pairs
        .iter()
        .for_each(|pair| loopback::expect(&pair.1, bytes.clone()));
}

fn run(connections: usize, algorithms: &[String]) {
    let descriptors = 2 * connections as u64 + 100;
    setrlimit(Resource::RLIMIT_NOFILE, descriptors, descriptors).expect("RLIMIT_NOFILE");
    namespace::isolate();
    loopback::bring_up("reno", 1);

    let slab_before = slab_bytes();
    let pairs = open(connections, algorithms);
    let start = Instant::now();
    write_all(&pairs, 0..100);
    expect_all(&pairs, 0..100);
    let time = start.elapsed();
    let memory_bytes = slab_bytes().saturating_sub(slab_before);

    // Every sender now has a timer running, and needs it.
    loopback::shape("loss 100%");
    write_all(&pairs, 100..200);
    sleep(ms(100));
    namespace::tc("qdisc del dev lo root");
    expect_all(&pairs, 100..200);
    let resent = namespace::counter("TcpRetransSegs");
    assert!(
        resent >= connections as u64,
        "only {resent} packets were resent"
    );

    println!(
        "{} {}",
        memory_bytes / connections,
        time.as_nanos() / connections as u128
    );
}

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    match arguments
        .split_first()
        .map(|(count, rest)| (count.parse(), rest))
    {
        Some((Ok(connections @ 1..), algorithms @ [_, ..])) => {
            let Err(panic) = catch_unwind(|| run(connections, algorithms)) else {
                return ExitCode::SUCCESS;
            };
            if let Some(Violation(why)) = panic.downcast_ref() {
                eprintln!("crowd: {why}");
            }
            ExitCode::FAILURE
        }
        _ => {
            eprintln!("{USAGE}");
            ExitCode::from(2)
        }
    }
}
