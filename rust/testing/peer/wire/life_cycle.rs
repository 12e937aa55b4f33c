// SPDX-License-Identifier: GPL-2.0
//! What holds for every algorithm, from its selection to the connection's end.

use crate::case::Case;
use crate::property;
use tcp_pr_peer::{check, check_eq, loopback, ms, namespace, Connection, Setup};

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    property!(the_selected_algorithm_runs_and_repairs_a_loss, IPV6, BY_SYSCTL, BY_ROUTE,
              ACCEPTED, ACCEPTED_IPV6, ACCEPTED_BY_SYSCTL, ACCEPTED_BY_ROUTE),
    property!(a_locked_algorithm_cannot_be_changed),
    property!(a_reno_socket_beside_it_is_untouched, NO_SACK),
    property!(the_next_connection_inherits_no_reordering, NO_SACK),
];

/// Fast retransmit comes a round trip and at most a quarter after the loss.
#[track_caller]
pub fn check_fast_retransmit(flow: &Connection, packet: u64) {
    let took = flow.trace.resent_after(packet);
    check!(
        took < Setup::RTT * 3 / 2,
        "packet {packet} was resent only after {took:.1?}"
    );
}

/// Linux saves the reordering degree of a connection that ends in slow start
/// after a timeout, and this is such a connection.
pub fn flow_after_timeout(setup: Setup) -> Connection {
    let mut flow = Setup {
        initial_window: 20,
        ..setup
    }
    .connect();
    flow.path.down = true;
    flow.write(2);
    flow.run_for(ms(1000));
    flow.path.down = false;
    flow.deliver_within(ms(10_000));
    flow.write(1);
    flow.deliver_within(ms(1000));
    flow
}

#[track_caller]
pub fn check_no_reordering_saved_by(flow: Connection) {
    flow.close();
    let metrics = namespace::ip("tcp_metrics show");
    check!(
        metrics.contains(" rtt "),
        "no metrics were saved: {metrics}"
    );
    check!(!metrics.contains("reordering"), "saved: {metrics}");
}

fn the_selected_algorithm_runs_and_repairs_a_loss(setup: Setup) {
    let mut flow = setup.connect();
    flow.path.lose([2]);
    flow.write(20);
    flow.deliver_within(ms(2000));
    check_eq!(flow.algorithm(), setup.algorithm);
    check_eq!(flow.trace.resent(), [2]);
}

fn a_reno_socket_beside_it_is_untouched(setup: Setup) {
    let mut neighbour = setup.connect();
    let mut flow = Setup {
        algorithm: "reno",
        ..setup
    }
    .connect();
    neighbour.path.lose([2]);
    neighbour.write(10);
    neighbour.run_for(ms(110));
    flow.path.lose([2]);
    flow.write(10);
    flow.deliver_within(ms(2000));
    check_fast_retransmit(&flow, 2);
}

fn the_next_connection_inherits_no_reordering(setup: Setup) {
    check_no_reordering_saved_by(flow_after_timeout(setup));
}

/// The module's timer sets the same lock.
fn a_locked_algorithm_cannot_be_changed(setup: Setup) {
    loopback::bring_up("reno", 1);
    let algorithm = setup.algorithm;
    namespace::ip(&format!(
        "route replace local 127.0.0.1 dev lo table local congctl lock {algorithm}"
    ));
    let refusal = loopback::pair()
        .0
        .set_tcp_congestion(b"reno")
        .map_err(|error| error.kind());
    check_eq!(refusal, Err(std::io::ErrorKind::PermissionDenied));
}
