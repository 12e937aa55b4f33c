// SPDX-License-Identifier: GPL-2.0

//! ACKs that are passed over change nothing that an algorithm decides.

use tcp_pr_algorithms::pr::Pr;
use tcp_pr_algorithms::settings::Settings;

use crate::fake::{established, Sender, RTT_US};

fn avoiding_sender() -> Sender<Pr> {
    let mut socket = established();
    (socket.tcp.snd_cwnd, socket.tcp.snd_ssthresh) = (320, 100);
    socket.tcp.is_cwnd_limited = true;
    let mut sender = Sender::new(socket, &Settings::default());
    sender.send(320);
    sender.run_for(RTT_US);
    sender
}

#[test]
fn most_acks_are_passed_over_and_the_window_still_grows_by_one_each_round() {
    let mut sender = avoiding_sender();
    let mut heard = 0;
    for packet in 0..10 * 325 + 20 {
        sender.socket.status = None;
        sender.ack(packet, 0);
        heard += u32::from(sender.socket.status.is_some());
        sender.send(2);
        sender.run_for(RTT_US / 330);
    }
    assert_eq!(sender.socket.tcp.snd_cwnd, 330);
    assert!((120..150).contains(&heard), "{heard} ACKs were heard");
}

#[test]
fn a_gap_is_heard_at_once_and_times_the_packet_that_it_lacks() {
    let mut sender = avoiding_sender();
    [0, 1, 2, 4]
        .into_iter()
        .for_each(|packet| sender.ack(packet, 0));
    sender.run_for(RTT_US);
    sender.ack(3, 0);
    assert_eq!(sender.socket.status.unwrap().peak_rtt_us, 2 * RTT_US as u32);
}
