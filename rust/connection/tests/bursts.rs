// SPDX-License-Identifier: GPL-2.0

//! GSO without SACK, on a path that has reordered.

use tcp_pr_algorithms::algorithm::Controller;
use tcp_pr_algorithms::event::{Ack, Event};
use tcp_pr_algorithms::pr_cubic::PrCubic;

use crate::fake::{established, Sender, RTT_US};

#[test]
fn gso_goes_on_until_a_packet_is_lost() {
    let mut socket = established();
    (socket.tcp.has_sack, socket.tcp.counts_dupacks) = (false, true);
    let late = Ack {
        now_us: socket.now_us,
        reordered: true,
        slowest_rtt_us: RTT_US as u32 + 1_000,
        ..Ack::default()
    };
    let mut sender = Sender::<PrCubic>::new(socket, &Default::default());
    sender.connection.tell(&mut sender.socket, |cubic| {
        cubic.on_event(&Event::Ack(&late), cubic.policy().limits);
    });
    sender.send(5);
    sender.run_for(RTT_US);
    (1..5).for_each(|packet| sender.ack(packet, 0));
    assert_eq!((sender.copies.len(), sender.socket.gso_max_segs), (0, 64));
    sender.run_for(RTT_US);
    assert_eq!((sender.copies.len(), sender.socket.gso_max_segs), (1, 1));
}
