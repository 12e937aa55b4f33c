// SPDX-License-Identifier: GPL-2.0
//! The search for the path's MTU (RFC 4821), on a path that sends no ICMP.

use crate::case::Case;
use crate::property;
use tcp_pr_peer::{check, check_eq, ms, namespace, sockopt, Bottleneck, Setup};

pub const CASES: &[Case] = &[
    property!(
        a_lost_probe_narrows_the_search_and_keeps_the_window,
        NO_SACK
    ),
    property!(a_black_hole_is_found),
];

fn a_lost_probe_narrows_the_search_and_keeps_the_window(setup: Setup) {
    let mut flow = Setup {
        segment_bytes: 1448,
        initial_window: 20,
        sysctls: &[("tcp_mtu_probing", "2"), ("tcp_base_mss", "1000")],
        ..setup
    }
    .connect();
    flow.path.largest_payload_bytes = Some(1000);
    flow.path.bottleneck = Some(Bottleneck {
        time_per_packet: ms(4),
        queue_packets: 1000,
    });
    // Twice, since slow start can send all of one write before a probe is overdue.
    // The pause shrinks the window again.
    for _ in 0..2 {
        flow.write(300);
        flow.deliver_within(ms(20_000));
        flow.run_for(ms(20_000));
    }

    let sizes = flow.trace.transmissions.iter().map(|sent| sent.bytes);
    let probes: Vec<_> = sizes.filter(|&bytes| bytes > 1000).collect();
    check!(
        probes.len() >= 2 && probes.is_sorted_by(|earlier, later| earlier > later),
        "the probes were of {probes:?} bytes"
    );
    check_eq!(namespace::counter("TcpExtTCPMTUPFail"), probes.len() as u64);
    let cwnd = sockopt::info(&flow.socket).tcpi_snd_cwnd;
    check!(cwnd >= 20, "the window has fallen to {cwnd}");
}

fn a_black_hole_is_found(setup: Setup) {
    let mut flow = Setup {
        sysctls: &[("tcp_mtu_probing", "1")],
        ..setup
    }
    .connect();
    flow.path.lose([1]);
    flow.write(10);
    flow.deliver_within(ms(2000));
    flow.path.largest_payload_bytes = Some(700);
    flow.write(20);
    flow.deliver_within(ms(90_000));
}
