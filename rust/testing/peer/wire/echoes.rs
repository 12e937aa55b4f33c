// SPDX-License-Identifier: GPL-2.0
//! The echo of a backdated timestamp is no measure of the round trip. What TCP
//! makes of the path must be what it makes of it under reno.

use crate::backdating::is_backdated;
use crate::case::Case;
use crate::flight::{next_packet, show_reordering};
use crate::property;
use tcp_pr_peer::{check, ms, namespace, sockopt, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(
        an_echo_leaves_the_round_trip_and_the_timeout_alone,
        IPV6,
        DELAYED_ACKS
    ),
    property!(an_echo_leaves_the_saved_metrics_alone),
    property!(an_echo_on_data_leaves_the_receivers_round_trip_alone),
];

/// A single echo that passed for a sample would add over 20 ms to any estimate.
const TOLERANCE_US: u32 = 12_000;

/// Ends with the ACK of a retransmission, which is backdated unless it is reno's.
fn repair_a_loss(flow: &mut Connection) {
    let lost = next_packet(flow);
    flow.path.lose([lost]);
    flow.write(6);
    flow.deliver_within(ms(2000));
    check!(
        flow.algorithm() == "reno" || is_backdated(flow, lost, 1),
        "the copy was not backdated"
    );
}

fn repaired_flow(setup: Setup) -> Connection {
    let mut flow = setup.connect();
    show_reordering(&mut flow);
    repair_a_loss(&mut flow);
    flow
}

#[track_caller]
fn check_like_reno<const N: usize>(
    setup: Setup,
    names: [&str; N],
    measure_us: fn(Setup) -> [u32; N],
) {
    let [stock, own] =
        ["reno", setup.algorithm].map(|algorithm| measure_us(Setup { algorithm, ..setup }));
    check!(
        (0..N).all(|index| own[index] > 0 && own[index] <= stock[index] + TOLERANCE_US),
        "{names:?} are {own:?} us, and under reno {stock:?}"
    );
}

fn an_echo_leaves_the_round_trip_and_the_timeout_alone(setup: Setup) {
    check_like_reno(setup, ["rtt", "rttvar", "rto"], |setup| {
        let info = sockopt::info(&repaired_flow(setup).socket);
        [info.tcpi_rtt, info.tcpi_rttvar, info.tcpi_rto]
    });
}

fn an_echo_leaves_the_saved_metrics_alone(setup: Setup) {
    check_like_reno(setup, ["rtt", "rttvar"], |setup| {
        namespace::ip("tcp_metrics flush all");
        repaired_flow(setup).close();
        let metrics = namespace::ip("tcp_metrics show");
        [" rtt ", " rttvar "].map(|name| {
            let value = metrics
                .split_once(name)
                .and_then(|(_, rest)| rest.split_once("us"));
            value
                .and_then(|(digits, _)| digits.parse().ok())
                .expect("a saved metric")
        })
    });
}

/// Returns a flow whose receiver has answered each packet with data, `packets` of them in order.
fn answered_flow(setup: Setup, packets: u64) -> Connection {
    let mut flow = setup.connect();
    flow.replies = true;
    show_reordering(&mut flow);
    flow.write(packets);
    flow.deliver_within(ms(1000));
    flow
}

/// Data takes TCP's fast path only if the socket has memory to spare, which comes
/// and goes with each packet.
fn an_echo_on_data_leaves_the_receivers_round_trip_alone(setup: Setup) {
    check_like_reno(setup, ["rcv_rtt"; 4], |setup| {
        [1, 2, 3, 4].map(|packets| {
            let mut flow = answered_flow(setup, packets);
            repair_a_loss(&mut flow);
            sockopt::info(&flow.socket).tcpi_rcv_rtt
        })
    });
}
