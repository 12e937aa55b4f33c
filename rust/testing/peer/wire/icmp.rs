// SPDX-License-Identifier: GPL-2.0
//! Two ICMP errors put TCP in its loss state. One runs a timeout; the other is none.

use crate::case::Case;
use crate::other_timers::shown_rto;
use crate::property;
use crate::table::column;
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, sockopt, Connection, Icmp, Setup};

pub const CASES: &[Case] = &[
    property!(a_smaller_path_mtu_is_no_timeout, IPV6, NO_SACK),
    property!(a_smaller_path_mtu_costs_no_window),
    property!(a_timeout_that_an_unreachable_runs_is_one, IPV6),
];

const TOO_BIG: Icmp = Icmp::TooBig { mtu_bytes: 1280 };

fn oversized_flight(setup: Setup) -> Connection {
    let mut flow = Setup {
        segment_bytes: 1400,
        ..setup
    }
    .connect();
    flow.path.largest_payload_bytes = Some(1300);
    flow.write(7);
    flow.run_for(ms(30));
    flow
}

fn a_smaller_path_mtu_is_no_timeout(setup: Setup) {
    let mut flow = oversized_flight(setup);
    let view = |socket| {
        let info = sockopt::info(socket);
        (
            info.tcpi_snd_cwnd,
            info.tcpi_snd_ssthresh,
            column("state"),
            column("deadline_us"),
        )
    };
    let (before, start) = (view(&flow.socket), flow.now());
    flow.send_icmp(TOO_BIG);
    check_eq!(view(&flow.socket), before);
    flow.deliver_within(ms(290));
    let copy = flow.trace.since(start).find(|sent| sent.resent);
    check_time(copy.expect("the data has arrived").at - start, ms(0));
    check_eq!(namespace::counter("TcpExtTCPTimeouts"), 0);
}

fn a_smaller_path_mtu_costs_no_window(setup: Setup) {
    let mut flow = oversized_flight(setup);
    let before = sockopt::info(&flow.socket).tcpi_snd_cwnd;
    flow.send_icmp(TOO_BIG);
    flow.deliver_within(ms(1000));
    let cwnd = sockopt::info(&flow.socket).tcpi_snd_cwnd;
    check!(
        cwnd >= before,
        "the window has fallen from {before} to {cwnd}"
    );
}

/// By RFC 6069 the error takes back one doubling, and a timeout that is then overdue runs.
fn a_timeout_that_an_unreachable_runs_is_one(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(4);
    while sockopt::info(&flow.socket).tcpi_backoff == 0 {
        check!(flow.now() < ms(5000), "no timeout came");
        flow.run_for(ms(10));
    }
    if setup.algorithm == "pr" {
        while column("state") != "waiting" {
            check!(flow.now() < ms(5000), "the wait never began");
            flow.run_for(ms(10));
        }
    } else {
        flow.run_for(shown_rto(&flow) * 3 / 4);
    }
    let (start, copies) = (flow.now(), flow.trace.resent().len());
    flow.path.down = false;
    flow.send_icmp(Icmp::Unreachable);
    flow.run_for(ms(20));
    check_eq!(flow.trace.resent()[copies..], [0]);
    check!(column("state") != "waiting", "it is still waiting");
    // Slow start from one packet takes three round trips for four.
    flow.deliver_within(ms(2000));
    let took = flow.now() - start;
    check!(took < Setup::RTT * 4, "the rest took {took:.1?}");
}
