// SPDX-License-Identifier: GPL-2.0

//! What a gateway records and writes.

use crate::packets::{data, header, notice, Packet, TIMESTAMPS};
use tcp_pr_algorithms::rd::gateway::{on_drop, on_forward, Records, LIFETIME_US};
use tcp_pr_algorithms::rd::options::Notice;
use tcp_pr_algorithms::rd::table::WAYS;

pub struct Gateway {
    records: Records,
    now_us: u64,
}

impl Gateway {
    pub fn that_dropped(packets: &[Packet]) -> Self {
        let mut gateway = Self {
            records: Records::EMPTY,
            now_us: 0,
        };
        for packet in packets {
            gateway.now_us += 1;
            on_drop(&mut gateway.records, gateway.now_us, &packet.segment());
        }
        gateway
    }

    pub fn forward(&mut self, packet: Packet) -> Packet {
        let mut sent = packet.clone();
        on_forward(&mut self.records, self.now_us, &packet.segment(), |new| {
            sent = packet.rewritten(new);
            true
        });
        sent
    }

    fn notice_on(&mut self, packet: Packet) -> Option<Notice> {
        self.forward(packet).segment().found.notice
    }
}

fn of_flow(port: u16, packet: u32) -> Packet {
    let mut header = header(packet, &TIMESTAMPS);
    header.source_port = port;
    Packet::new(false, header, 1000)
}

#[test]
fn the_next_packet_and_no_other_names_the_least_and_greatest_drop() {
    let mut gateway = Gateway::that_dropped(&[data(3), data(5), data(2)]);
    assert_eq!(gateway.notice_on(of_flow(7, 6)), None);
    assert_eq!(gateway.notice_on(data(6)), notice(2..=5));
    assert_eq!(gateway.notice_on(data(7)), None);
}

#[test]
fn a_second_gateway_merges_its_drops_with_the_firsts() {
    let p4 = Gateway::that_dropped(&[data(3)]).forward(data(4));
    let sent = Gateway::that_dropped(&[data(2)]).forward(p4.clone());
    assert_eq!(sent.segment().found.notice, notice(2..=3));
    assert_eq!(sent.0.len(), p4.0.len());
    assert!(sent.has_good_checksums());
}

#[test]
fn a_notice_outlives_the_packet_that_carried_it() {
    let p4 = Gateway::that_dropped(&[data(2), data(3)]).forward(data(4));
    assert_eq!(
        Gateway::that_dropped(&[p4]).notice_on(data(5)),
        notice(2..=4)
    );
}

#[test]
fn a_notice_waits_for_a_packet_with_room() {
    let mut gateway = Gateway::that_dropped(&[data(2)]);
    assert_eq!(
        gateway.notice_on(Packet::new(false, header(3, &TIMESTAMPS), 1448)),
        None
    );
    assert_eq!(gateway.notice_on(data(5)), notice(2..=2));
}

#[test]
fn a_dropped_ack_is_not_recorded() {
    let ack = Packet::new(false, header(2, &TIMESTAMPS), 0);
    assert_eq!(Gateway::that_dropped(&[ack]).notice_on(data(2)), None);
}

#[test]
fn a_record_ages_out() {
    for (age_us, expected) in [(LIFETIME_US - 1, notice(2..=2)), (LIFETIME_US, None)] {
        let mut gateway = Gateway::that_dropped(&[data(2)]);
        gateway.now_us += age_us;
        assert_eq!(gateway.notice_on(data(3)), expected);
    }
}

#[test]
fn a_full_bucket_forgets_its_oldest_flow() {
    let ports = 0..=WAYS as u16;
    let mut gateway =
        Gateway::that_dropped(&Vec::from_iter(ports.clone().map(|port| of_flow(port, 2))));
    for port in ports {
        assert_eq!(gateway.notice_on(of_flow(port, 3)).is_some(), port > 0);
    }
}
