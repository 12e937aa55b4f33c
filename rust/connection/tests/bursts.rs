// SPDX-License-Identifier: GPL-2.0

//! When GSO bursts are kept short.

use tcp_pr_algorithms::algorithm::Controller;
use tcp_pr_algorithms::event::{Ack, Event};
use tcp_pr_algorithms::{pr_bbr::PrBbr, pr_cubic::PrCubic};

use crate::fake::{established, Sender, RTT_US};

#[test]
fn without_sack_gso_goes_on_until_a_reordering_path_loses_a_packet() {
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

#[test]
fn an_algorithms_limit_outlasts_a_new_route_but_never_raises_its_limit() {
    let mut sender = Sender::<PrBbr>::new(established(), &Default::default());
    let heavy_loss = Ack {
        now_us: sender.socket.now_us + RTT_US,
        delivered: 10,
        lost: 10,
        ..Ack::default()
    };
    sender.connection.tell(&mut sender.socket, |bbr| {
        bbr.on_event(&Event::Ack(&heavy_loss), bbr.policy().limits);
    });
    sender.send(1);
    assert_eq!(sender.socket.gso_max_segs, 2);
    for (routes, expected) in [(1, 1), (40, 2)] {
        sender.socket.gso_max_segs = routes;
        sender.send(1);
        assert_eq!(sender.socket.gso_max_segs, expected);
    }
    sender.connection.release(&mut sender.socket);
    assert_eq!(sender.socket.gso_max_segs, 40);
}
