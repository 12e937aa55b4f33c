// SPDX-License-Identifier: GPL-2.0
//! The modules take the hook that sizes GSO bursts only to hear of transmissions,
//! so at the same pacing rate a burst must be as large as TCP would make it.

use crate::case::Case;
use crate::flight::{next_packet, twin_of};
use crate::property;
use std::path::Path;
use tcp_pr_peer::namespace::{counter, sysctl};
use tcp_pr_peer::{check, check_eq, ms, sockopt, Setup};

pub const CASES: &[Case] = &[property!(a_burst_is_as_large_as_under_the_twin)];

const PACKETS: u64 = 120;

/// How many bursts carry a write, at a rate far below what the window allows.
#[track_caller]
fn count_bursts(setup: Setup, bytes_per_second: u32, settings: &[(&str, &str)]) -> u64 {
    let mut flow = Setup {
        gso: true,
        initial_window: 2000,
        ..setup
    }
    .connect();
    // Reno's rate follows the route's window only from the first ACK on.
    flow.write(1);
    flow.deliver_within(ms(1000));
    // A wrapper takes the hook only once it is awake.
    flow.path.delay(next_packet(&flow), ms(110));
    flow.write(2);
    flow.deliver_within(ms(1000));
    for (name, value) in settings {
        sysctl(name, value);
    }
    sockopt::set_max_pacing_rate(&flow.socket, bytes_per_second);
    // IP counts a burst once.
    let before = counter("IpOutRequests");
    flow.write(PACKETS);
    flow.deliver_within(ms(1000));
    check_eq!(flow.trace.resent(), []);
    counter("IpOutRequests") - before
}

fn a_burst_is_as_large_as_under_the_twin(setup: Setup) {
    const LEAST: (&str, &str) = ("tcp_min_tso_segs", "3");
    // The sysctl sets the size, then the rate does, and then the peer counts as near.
    let mut cases: Vec<(u32, &[(&str, &str)])> = vec![(2_000_000, &[LEAST]), (6_400_000, &[LEAST])];
    if Path::new("/proc/sys/net/ipv4/tcp_tso_rtt_log").exists() {
        cases.push((6_400_000, &[LEAST, ("tcp_tso_rtt_log", "15")]));
    }
    let mut last = PACKETS;
    for (rate, settings) in cases {
        let stock = Setup {
            algorithm: twin_of(setup.algorithm).unwrap_or("reno"),
            ..setup
        };
        let usual = count_bursts(stock, rate, settings);
        check!(usual < last, "{usual} bursts: the test missed its subject");
        check_eq!(count_bursts(setup, rate, settings), usual);
        last = usual;
    }
}
