// SPDX-License-Identifier: GPL-2.0
//! TCP sets other timers by its retransmission timeout, and shows it to users.
//! However long an algorithm waits for a loss, those must be as under reno.

use crate::case::Case;
use crate::flight::{first_is_lost, next_packet, show_reordering};
use crate::property;
use nix::libc;
use std::io::ErrorKind;
use std::time::Duration;
use tcp_pr_peer::{check, check_eq, check_timeout, ms, sockopt, Ack, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(msg_more_holds_a_short_write_as_long_as_under_reno),
    property!(tcp_cork_holds_a_short_write_as_long_as_under_reno),
    property!(a_shut_window_is_probed_as_under_reno),
    property!(the_user_timeout_ends_a_shut_window_as_under_reno),
    property!(an_idle_connection_shows_renos_timeout, NO_SACK),
    property!(a_young_flight_shows_renos_timeout, NO_SACK),
    property!(a_flight_with_a_hole_shows_no_reordering),
];

/// What a connection has been through.
const HISTORIES: [fn(&mut Connection); 3] = [
    |_| {},
    show_reordering,
    |flow| {
        show_reordering(flow);
        first_is_lost(flow, 8);
        flow.write(10);
        flow.deliver_within(ms(2000));
    },
];

/// Either time may be the one that the timer wheel rounded up.
#[track_caller]
fn check_like_reno<const N: usize>(setup: Setup, measure: fn(&mut Connection) -> [Duration; N]) {
    for history in HISTORIES {
        let [(_, stock), (_traced, own)] = ["reno", setup.algorithm].map(|algorithm| {
            let mut flow = Setup { algorithm, ..setup }.connect();
            history(&mut flow);
            let times = measure(&mut flow);
            (flow, times)
        });
        for (own, stock) in own.into_iter().zip(stock) {
            check_timeout(own.max(stock), own.min(stock));
        }
    }
}

fn time_to_flush(flow: &mut Connection, flags: i32) -> [Duration; 1] {
    let (start, packet) = (flow.now(), next_packet(flow));
    flow.write_bytes(100, flags);
    flow.run_for(ms(2000));
    let held = flow.trace.sent_at(packet, 0) - start;
    check!(held > ms(150), "the write was held for only {held:.1?}");
    [held]
}

fn msg_more_holds_a_short_write_as_long_as_under_reno(setup: Setup) {
    check_like_reno(setup, |flow| time_to_flush(flow, libc::MSG_MORE));
}

fn tcp_cork_holds_a_short_write_as_long_as_under_reno(setup: Setup) {
    check_like_reno(setup, |flow| {
        sockopt::set(&flow.socket, libc::TCP_CORK, &[1]);
        time_to_flush(flow, 0)
    });
}

/// Leaves data waiting behind a window of zero, and returns since when. Linux 6.1
/// takes such a window only from an ACK that advances.
fn shut_the_window(flow: &mut Connection) -> Duration {
    flow.lie = Some(|ack, _| {
        vec![Ack {
            window_bytes: 0,
            ..ack
        }]
    });
    flow.write(1);
    flow.deliver_within(ms(1000));
    flow.trace.empty_segments_at.clear();
    flow.write(2);
    flow.now()
}

fn a_shut_window_is_probed_as_under_reno(setup: Setup) {
    check_like_reno(setup, |flow| {
        let start = shut_the_window(flow);
        flow.run_for(ms(12_000));
        let probes = &flow.trace.empty_segments_at;
        check!(probes.len() >= 3, "the probes left at {probes:.1?}");
        [
            probes[0] - start,
            probes[1] - probes[0],
            probes[2] - probes[1],
        ]
    });
}

fn the_user_timeout_ends_a_shut_window_as_under_reno(setup: Setup) {
    check_like_reno(setup, |flow| {
        sockopt::set(&flow.socket, libc::TCP_USER_TIMEOUT, &[500]);
        let start = shut_the_window(flow);
        loop {
            flow.run_for(ms(10));
            if let Some(error) = flow.socket.take_error().expect("SO_ERROR") {
                check_eq!(error.kind(), ErrorKind::TimedOut);
                return [flow.now() - start];
            }
            check!(flow.now() - start < ms(5000), "the connection lives on");
        }
    });
}

pub fn shown_rto(flow: &Connection) -> Duration {
    Duration::from_micros(sockopt::info(&flow.socket).tcpi_rto.into())
}

fn an_idle_connection_shows_renos_timeout(setup: Setup) {
    check_like_reno(setup, |flow| [shown_rto(flow)]);
}

/// Before the first ACK, and between two.
fn a_young_flight_shows_renos_timeout(setup: Setup) {
    check_like_reno(setup, |flow| {
        [(); 3].map(|()| {
            flow.write(1);
            flow.run_for(ms(60));
            check!(
                sockopt::info(&flow.socket).tcpi_unacked > 0,
                "nothing is in flight"
            );
            shown_rto(flow)
        })
    });
}

fn a_flight_with_a_hole_shows_no_reordering(setup: Setup) {
    const TCP_REORDERING: u32 = 3;
    let mut flow = setup.connect();
    flow.path.lose([2]);
    flow.write(40);
    for _ in 0..20 {
        flow.run_for(ms(35));
        check_eq!(sockopt::info(&flow.socket).tcpi_reordering, TCP_REORDERING);
    }
    check_eq!(flow.trace.resent(), [2]);
}
