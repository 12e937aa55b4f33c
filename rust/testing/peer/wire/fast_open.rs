// SPDX-License-Identifier: GPL-2.0
//! Data in a SYN that the peer does not take is no sign of congestion.

use crate::case::Case;
use crate::property;
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, sockopt, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(refused_data_is_resent_at_once, IPV6, NO_SACK, NO_TIMESTAMPS),
    property!(refused_data_costs_no_window, NO_SACK),
    property!(refused_data_that_is_then_lost_is_lost_for_the_first_time),
];

fn connect_refused(setup: Setup) -> Connection {
    Setup {
        refused_fast_open: true,
        ..setup
    }
    .connect()
}

fn refused_flow(setup: Setup) -> Connection {
    let mut flow = connect_refused(setup);
    flow.deliver_within(ms(5000));
    check_eq!(namespace::counter("TcpExtTCPFastOpenActiveFail"), 1);
    flow
}

fn refused_data_is_resent_at_once(setup: Setup) {
    let flow = refused_flow(setup);
    check_eq!(flow.trace.resent(), [0]);
    check_time(flow.trace.sent_at(0, 0), ms(0));
}

fn refused_data_costs_no_window(setup: Setup) {
    let mut plain = setup.connect();
    plain.write(1);
    plain.deliver_within(ms(1000));
    let send_more = |mut flow: Connection| {
        let (start, info) = (flow.now(), sockopt::info(&flow.socket));
        flow.write(60);
        flow.deliver_within(ms(10_000));
        (
            info.tcpi_snd_cwnd,
            info.tcpi_snd_ssthresh,
            flow.now() - start,
        )
    };
    let (plain, refused) = (send_more(plain), send_more(refused_flow(setup)));
    check!(
        refused.0 >= plain.0 && refused.1 >= plain.1 && refused.2 < plain.2 + Setup::RTT / 2,
        "cwnd, ssthresh and the time for 60 packets are {refused:.1?}; without Fast Open {plain:.1?}"
    );
}

/// The copy is marked as a retransmission, whose loss would be taken for a grave one.
fn refused_data_that_is_then_lost_is_lost_for_the_first_time(setup: Setup) {
    let repair = |mut flow: Connection, more_packets| {
        flow.path.lose([0]);
        flow.write(more_packets);
        flow.deliver_within(ms(5000));
        flow
    };
    let usual = repair(setup.connect(), 6).trace.resent_after(0);
    let flow = repair(connect_refused(setup), 5);
    check_time(flow.trace.resent_after(0).max(usual), usual);
}
