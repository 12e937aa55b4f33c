// SPDX-License-Identifier: GPL-2.0

//! The end of a reply, which TCP marks only at the next write.

use tcp_pr_algorithms::algorithm::State;
use tcp_pr_algorithms::pr_bbr::PrBbr;
use tcp_pr_algorithms::settings::Settings;

use crate::fake::{established, Sender, RTT_US};

#[test]
fn late_packets_after_the_last_write_do_not_end_pr_bbrs_startup() {
    for is_out_of_data in [true, false] {
        let mut sender = Sender::<PrBbr>::new(established(), &Settings::default());
        sender.socket.is_out_of_data = is_out_of_data;
        sender.send(10);
        sender.run_for(RTT_US);
        sender.ack(1, 0);
        sender.run_for(RTT_US / 10);
        for packet in [0, 2, 3, 4, 5, 6, 7, 8] {
            sender.ack(packet, 0);
            sender.run_for(2 * RTT_US);
        }
        let state = sender.socket.status.unwrap().state;
        assert_eq!(state == State::Startup, is_out_of_data);
    }
}
