// SPDX-License-Identifier: GPL-2.0
//! When a packet counts as dropped: Table III, lines 8, 9 and 44.

use crate::case::Case;
use crate::flight::{first_is_late, first_is_lost};
use crate::{property, rule};
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_time, ms, namespace, sockopt, Ack, Setup};

/// Beta times the round trip.
pub const MXRTT: Duration = Setup::RTT.saturating_mul(3);

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    rule!(a_lost_packet_is_resent_at_its_deadline, IPV6, GSO, NO_SACK, NO_TIMESTAMPS, NO_RACK, GSO_NO_SACK,
          BY_SYSCTL, BY_ROUTE, ACCEPTED, ACCEPTED_IPV6, ACCEPTED_BY_SYSCTL, ACCEPTED_BY_ROUTE),
    rule!(a_packet_just_inside_its_deadline_is_not_resent, IPV6, GSO, NO_SACK, NO_RACK),
    rule!(a_drop_is_found_though_no_further_ack_comes, GSO, NO_RACK),
    rule!(each_packet_has_a_deadline_of_its_own, GSO, NO_SACK, GSO_NO_SACK, NO_RACK),
    rule!(a_flood_of_duplicate_acks_drops_nothing_early, NO_SACK, NO_RACK),
    rule!(reordered_acks_drop_nothing_early, GSO, NO_RACK),
    rule!(a_lone_packet_is_allowed_a_delayed_ack),
    rule!(a_switch_to_pr_gives_packets_in_flight_their_deadline, NO_SACK),
    rule!(a_deadline_that_grows_behind_a_hole_is_not_cut_short),
    rule!(once_the_path_has_reordered_a_retransmission_is_backdated),
    rule!(a_new_route_brings_no_bursts_back_without_sack),
    property!(duplicate_acks_never_outnumber_the_packets),
    property!(delayed_acks_on_a_short_path_are_not_drops, GSO, NO_SACK),
];

fn a_lost_packet_is_resent_at_its_deadline(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([2]);
    flow.write(10);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(2), MXRTT);
    check_eq!(flow.trace.resent(), [2]);
}

fn a_packet_just_inside_its_deadline_is_not_resent(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.delay(2, MXRTT - ms(10));
    flow.write(10);
    flow.run_for(ms(2000));
    check_eq!(flow.trace.resent(), [0; 0]);
}

fn a_drop_is_found_though_no_further_ack_comes(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([8, 9]);
    flow.write(10);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(8), MXRTT);
    check_time(flow.trace.resent_after(9), MXRTT);
    check_eq!(flow.trace.resent(), [8, 9]);
}

/// The repair of packet 1 brings a partial ACK 80 ms before packet 5 is due.
fn each_packet_has_a_deadline_of_its_own(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([1, 5]);
    flow.write(4);
    flow.run_until(ms(180));
    flow.write(4);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(1), MXRTT);
    check_time(flow.trace.resent_after(5), MXRTT);
    check_eq!(flow.trace.resent(), [1, 5]);
    let totals = namespace::proc_net("tcp_pr_stat");
    check_eq!(totals.lines().next(), Some("losses_declared 2"));
}

/// More of them than `tcp_max_reordering`, the most that Linux would wait for.
fn a_flood_of_duplicate_acks_drops_nothing_early(setup: Setup) {
    let mut flow = Setup {
        rtt: ms(800),
        initial_window: 320,
        ..setup
    }
    .connect();
    // The first ACK opens the receiver's window beyond the SYN's 64 kB.
    flow.send_ack(&Ack::expecting(0));
    flow.path.delay(0, ms(2000));
    flow.write(320);
    flow.run_for(ms(4000));
    check_eq!(namespace::counter("TcpExtTCPRenoRecovery"), 0);
    check_eq!(flow.trace.resent(), [0; 0]);
}

/// An ACK below the highest so far takes a way through the kernel of its own.
fn reordered_acks_drop_nothing_early(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.down = true;
    flow.write(10);
    flow.run_until(Setup::RTT);
    flow.send_ack(&Ack::expecting(3));
    for at in [Setup::RTT, ms(200), ms(280)] {
        flow.run_until(at);
        flow.send_ack(&Ack::expecting(1).sack(4..10));
    }
    flow.run_until(ms(500));
    check_time(flow.trace.resent_after(3), MXRTT);
    check_eq!(flow.trace.resent(), [3]);
}

fn a_lone_packet_is_allowed_a_delayed_ack(setup: Setup) {
    let rtt = ms(50);
    let mut flow = Setup { rtt, ..setup }.connect();
    flow.path.lose([0]);
    flow.write(1);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(0), rtt + ms(220));
    for kernels_timer in ["TcpExtTCPLossProbes", "TcpExtTCPTimeouts"] {
        check_eq!(namespace::counter(kernels_timer), 0);
    }
}

fn a_switch_to_pr_gives_packets_in_flight_their_deadline(setup: Setup) {
    let mut flow = Setup {
        algorithm: "reno",
        ..setup
    }
    .connect();
    flow.path.lose([2]);
    flow.write(10);
    flow.run_until(ms(50));
    flow.switch_to(setup.algorithm);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(2), MXRTT);
    check_eq!(flow.trace.resent(), [2]);
}

/// Each packet takes longer than the last, while the ACKs never advance.
fn a_deadline_that_grows_behind_a_hole_is_not_cut_short(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([0]);
    flow.path.delay(2, ms(250));
    flow.path.delay(3, ms(600));
    flow.write(4);
    flow.run_for(ms(2500));
    check_time(flow.trace.resent_after(0), ms(1800));
}

fn once_the_path_has_reordered_a_retransmission_is_backdated(setup: Setup) {
    let mut flow = setup.connect();
    let before = first_is_lost(&mut flow, 4);
    first_is_late(&mut flow, 2, ms(110));
    let after = first_is_lost(&mut flow, 4);
    let ticks = [before, after].map(|lost| flow.trace.ticks_until_resent(lost));
    check!(
        ticks[0] >= 290 && ticks[1] <= 3,
        "the copies are {ticks:?} ticks later"
    );
}

fn a_new_route_brings_no_bursts_back_without_sack(setup: Setup) {
    let mut flow = crate::variant::GSO_NO_SACK.1(setup).connect();
    namespace::ip("route add 192.0.2.1 dev peer0");
    flow.write(1);
    flow.deliver_within(ms(1000));
    flow.path.lose([3]);
    flow.write(10);
    flow.run_for(ms(2000));
    check_time(flow.trace.resent_after(3), MXRTT);
    check_eq!(flow.trace.resent(), [3]);
}

/// Reno sends one burst. All of it is lost at the deadline, though most drew an ACK.
fn duplicate_acks_never_outnumber_the_packets(setup: Setup) {
    let sysctls = &[("tcp_reordering", "20")];
    let mut flow = crate::variant::GSO_NO_SACK.1(Setup {
        algorithm: "reno",
        sysctls,
        ..setup
    })
    .connect();
    flow.path.lose([0]);
    flow.write(10);
    flow.run_until(ms(50));
    flow.switch_to(setup.algorithm);
    flow.run_until(MXRTT + ms(50));
    let info = sockopt::info(&flow.socket);
    let counts = (info.tcpi_sacked, info.tcpi_lost, info.tcpi_unacked);
    check!(
        counts.1 > 1 && counts.0 + counts.1 <= counts.2,
        "arrived, lost and sent: {counts:?}"
    );
}

/// Linux delays an ACK by 40 ms, other systems by up to 200 ms.
fn delayed_acks_on_a_short_path_are_not_drops(setup: Setup) {
    for (ack_delay, packets) in [(ms(40), 1), (ms(40), 7), (ms(200), 1), (ms(200), 7)] {
        let rtt = Duration::from_micros(200);
        let mut flow = Setup {
            rtt,
            ack_delay: Some(ack_delay),
            ..setup
        }
        .connect();
        for _ in 0..3 {
            flow.write(packets);
            flow.deliver_within(ms(1000));
        }
        check_eq!(flow.trace.resent(), [0; 0]);
    }
}
