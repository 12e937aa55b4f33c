// SPDX-License-Identifier: GPL-2.0
//! A BPF algorithm may hand its socket over, and then go on writing to what it
//! takes for its own part of the socket.

use crate::case::Case;
use crate::property;
use crate::table::rows_of;
use std::fs::read_to_string;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use tcp_pr_peer::{check, check_eq, check_time, ms, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(it_survives_a_switch_that_writes_nothing),
    property!(it_survives_a_write_to_the_first_word),
    property!(it_survives_a_write_to_the_second_word),
    property!(it_survives_a_write_to_all_but_the_first_word),
    property!(it_survives_a_write_to_every_word),
];

/// The algorithm of selftests/bpf/switch.bpf.c, registered while this lives.
struct Switcher(Child);

impl Switcher {
    const NAME: &str = "bpf_switch";

    /// It switches at once if `after_bytes` is 0, and writes the words whose bits are set.
    fn register(algorithm: &str, after_bytes: u32, words: u32) -> Self {
        let mut loader = Command::new("load_switch")
            .args([algorithm, &after_bytes.to_string(), &words.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("starting load_switch");
        let mut lines = BufReader::new(loader.stdout.take().expect("piped")).lines();
        assert!(lines.next().is_some(), "load_switch failed");
        Self(loader)
    }
}

impl Drop for Switcher {
    fn drop(&mut self) {
        // This closes its input, which ends it.
        self.0.wait().expect("waiting for load_switch");
    }
}

/// Packet 8 is lost after either moment of the switch.
fn repair_a_loss(setup: Setup) -> Connection {
    let mut flow = setup.connect();
    flow.write(4);
    flow.run_for(ms(50));
    flow.write(4);
    flow.deliver_within(ms(1000));
    flow.path.lose([8]);
    flow.write(8);
    flow.deliver_within(ms(3000));
    flow
}

/// A timer that was left behind would fire into freed code.
#[track_caller]
fn check_modules_unload() {
    let succeeds = |program: &str, arguments: &[&str]| {
        let output = Command::new(program).args(arguments).output();
        output.expect(program).status.success()
    };
    let wrap = read_to_string("/sys/module/tcp_pr/parameters/wrap").expect("wrap");
    let unloaded = succeeds("rmmod", &["tcp_pr", "tcp_rd"]);
    sleep(ms(3000));
    assert!(
        succeeds("modprobe", &["tcp_pr", &format!("wrap={}", wrap.trim())])
            && succeeds("modprobe", &["tcp_rd"]),
        "modprobe failed"
    );
    check!(unloaded, "rmmod failed");
}

#[track_caller]
fn check_survives(setup: Setup, words: u32) {
    let usual = repair_a_loss(setup).trace.resent_after(8);
    for after_bytes in [0, 2000] {
        let _switcher = Switcher::register(setup.algorithm, after_bytes, words);
        let flow = repair_a_loss(Setup {
            algorithm: Switcher::NAME,
            ..setup
        });
        check_eq!(flow.algorithm(), setup.algorithm);
        check_eq!(rows_of(setup.algorithm), 1);
        check_eq!(flow.trace.resent(), [8]);
        check_time(
            flow.trace.resent_after(8).max(usual),
            flow.trace.resent_after(8).min(usual),
        );
    }
    check_modules_unload();
}

fn it_survives_a_switch_that_writes_nothing(setup: Setup) {
    check_survives(setup, 0);
}

fn it_survives_a_write_to_the_first_word(setup: Setup) {
    check_survives(setup, 0b01);
}

fn it_survives_a_write_to_the_second_word(setup: Setup) {
    check_survives(setup, 0b10);
}

fn it_survives_a_write_to_all_but_the_first_word(setup: Setup) {
    check_survives(setup, !0b01);
}

fn it_survives_a_write_to_every_word(setup: Setup) {
    check_survives(setup, !0);
}
