// SPDX-License-Identifier: GPL-2.0
//! Takes namespaces through their whole life on two CPUs at once, to provoke races.
//! It does a fixed amount of work, and checks bytes and counters but no times.

mod cpus;
mod life;

use std::process::ExitCode;
use std::{env, panic, thread};
use tcp_pr_peer::Violation;

const USAGE: &str = "usage: churn SEED ALGORITHM...
       churn --check-cpus";

const WORKERS: usize = 4;
const LIVES_PER_WORKER: usize = 3;

fn churn(seed: u64, algorithms: &[String]) {
    let mut random = fastrand::Rng::with_seed(seed);
    let deadlines: u64 = thread::scope(|scope| {
        let workers = Vec::from_iter((0..WORKERS).map(|worker| {
            let mut random = random.fork();
            scope.spawn(move || {
                let lives = 0..LIVES_PER_WORKER;
                let lives = lives.map(|_| life::live(worker % 2, algorithms, &mut random));
                lives.sum::<u64>()
            })
        }));
        let ended = workers.into_iter().map(|worker| worker.join());
        ended.map(|sum| sum.expect("a panic exits")).sum()
    });
    let namespaces = WORKERS * LIVES_PER_WORKER;
    println!("{namespaces} namespaces; deadlines alone declared {deadlines} losses");
}

/// One thread's failure must not leave the others waiting for it.
fn exit_on_panic() {
    panic::set_hook(Box::new(|panic| {
        match panic.payload().downcast_ref() {
            Some(Violation(why)) => eprintln!("churn: {why}"),
            None => eprintln!("churn: {panic}"),
        }
        std::process::exit(1);
    }));
}

fn main() -> ExitCode {
    exit_on_panic();
    let arguments = Vec::from_iter(env::args().skip(1));
    let seed = arguments.first().and_then(|seed| seed.parse().ok());
    match (seed, &arguments[..]) {
        (Some(seed), [_, algorithms @ ..]) if !algorithms.is_empty() => churn(seed, algorithms),
        (_, [flag]) if flag == "--check-cpus" => {
            if !cpus::run_at_once() {
                eprintln!(
                    "churn: the CPUs only take turns; this needs real time and two free cores"
                );
                return ExitCode::FAILURE;
            }
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
