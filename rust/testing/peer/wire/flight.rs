// SPDX-License-Identifier: GPL-2.0
//! Short flights, one after another on the same connection.

use crate::table::column;
use std::time::Duration;
use tcp_pr_peer::{ms, Connection, PACKET_BYTES};

fn send_flight(
    flow: &mut Connection,
    packets: u64,
    fate: impl FnOnce(&mut Connection, u64),
) -> u64 {
    let sent = flow.trace.transmissions.iter().map(|sent| sent.packet + 1);
    let first = sent.max().unwrap_or(0);
    fate(flow, first);
    flow.write(packets);
    flow.run_for(ms(1000));
    first
}

/// Sends `packets`, of which the first takes `rtt`. Returns that one's number.
pub fn first_is_late(flow: &mut Connection, packets: u64, rtt: Duration) -> u64 {
    send_flight(flow, packets, |flow, first| flow.path.delay(first, rtt))
}

/// Shows a path on which a packet can be 60 ms late, and leaves no retransmission in the trace.
///
/// The module's own algorithms learn that in steps that are each too small to resend anything,
/// from packets 0 to 7. A wrapper first needs RACK to be misled, and then ends its trial.
pub fn show_reordering(flow: &mut Connection) {
    if twin_of(&flow.algorithm()).is_none() {
        for rtt_ms in [120, 135, 150, 160] {
            first_is_late(flow, 2, ms(rtt_ms));
        }
        return;
    }
    mislead_rack(flow);
    for _ in 0..20 {
        first_is_late(flow, 2, ms(160));
    }
    flow.trace.transmissions.retain(|sent| !sent.resent);
}

/// Has RACK resend packets that are only late, until a wrapper has taken charge.
pub fn mislead_rack(flow: &mut Connection) {
    for _ in 0..6 {
        if column("state") != "in-charge" {
            first_is_late(flow, 4, ms(400));
            // The wrapper hears of a DSACK that found nothing outstanding only with the next ACK.
            send_flight(flow, 1, |_, _| {});
        }
    }
}

/// The kernel's algorithm that `algorithm` wraps.
pub fn twin_of(algorithm: &str) -> Option<&str> {
    algorithm.strip_prefix("pr_")
}

/// The number of the next new packet.
pub fn next_packet(flow: &Connection) -> u64 {
    flow.sent_bytes() / PACKET_BYTES
}

/// Sends `packets`, of which the first is lost. Returns that one's number.
pub fn first_is_lost(flow: &mut Connection, packets: u64) -> u64 {
    send_flight(flow, packets, |flow, first| flow.path.lose([first]))
}
