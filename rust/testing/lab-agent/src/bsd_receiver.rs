// SPDX-License-Identifier: GPL-2.0
//! Makes a Linux receiver check timestamps as FreeBSD and Apple's systems do.
//!
//! They drop a segment that is older than `ts_recent` and answer with a plain ACK.
//! Linux allows one tick, and reports a stale duplicate in a DSACK. So this box, on
//! TAP devices in front of the receiver, keeps `ts_recent` itself. In place of a
//! stale segment it passes an empty one from below the window, which the receiver
//! counts as a discard and answers with its current ACK.

use crate::tap::Tap;
use anyhow::Result;
use etherparse::{NetHeaders, PacketHeaders, TcpHeader, TcpOptionElement, TransportHeader};
use std::collections::HashMap;

pub fn carry(data: &Tap, acks: &Tap) -> Result<()> {
    let mut paws = Paws::default();
    loop {
        // ACKs first: each segment must meet the state that the one before it left.
        if let Some(frame) = acks.receive()? {
            paws.note_ack(&frame);
            acks.send(&frame)?;
        } else if let Some(frame) = data.receive()? {
            data.send(&paws.replacement(&frame).unwrap_or(frame))?;
        } else {
            Tap::wait_for_any(&[data, acks])?;
        }
    }
}

/// The receiver's variables of RFC 7323, section 4.3.
#[derive(Default)]
struct Connection {
    ts_recent: u32,
    last_ack_sent: Option<u32>,
}

/// Connections by the sender's port and the receiver's.
#[derive(Default)]
struct Paws(HashMap<(u16, u16), Connection>);

fn is_before(a: u32, b: u32) -> bool {
    (a.wrapping_sub(b) as i32) < 0
}

fn tcp_of<'a>(packet: &'a PacketHeaders) -> Option<&'a TcpHeader> {
    match &packet.transport {
        Some(TransportHeader::Tcp(tcp)) => Some(tcp),
        _ => None,
    }
}

impl Paws {
    fn note_ack(&mut self, frame: &[u8]) -> Option<()> {
        let packet = PacketHeaders::from_ethernet_slice(frame).ok()?;
        let tcp = tcp_of(&packet).filter(|tcp| tcp.ack)?;
        let connection = self.0.get_mut(&(tcp.destination_port, tcp.source_port))?;
        connection.last_ack_sent = Some(tcp.acknowledgment_number);
        Some(())
    }

    /// What the receiver gets in place of `frame`, if that is stale.
    fn replacement(&mut self, frame: &[u8]) -> Option<Vec<u8>> {
        let packet = PacketHeaders::from_ethernet_slice(frame).ok()?;
        let tcp = tcp_of(&packet).filter(|tcp| !tcp.rst)?;
        let stamp = tcp.options_iterator().find_map(|option| match option {
            Ok(TcpOptionElement::Timestamp(stamp, _)) => Some(stamp),
            _ => None,
        })?;
        let ports = (tcp.source_port, tcp.destination_port);
        let connection = self.0.entry(ports).or_default();
        if tcp.syn {
            connection.ts_recent = stamp;
            return None;
        }
        let last_ack_sent = connection.last_ack_sent?;
        if is_before(stamp, connection.ts_recent) {
            return emptied(&packet, last_ack_sent.wrapping_sub(1));
        }
        let length = packet.payload.slice().len() as u32 + u32::from(tcp.fin);
        if last_ack_sent.wrapping_sub(tcp.sequence_number) <= length {
            connection.ts_recent = stamp;
        }
        None
    }
}

/// The same frame without data, at another sequence number.
fn emptied(packet: &PacketHeaders, sequence_number: u32) -> Option<Vec<u8>> {
    let Some(NetHeaders::Ipv4(mut ip, _)) = packet.net.clone() else {
        return None;
    };
    let mut tcp = tcp_of(packet)?.clone();
    (tcp.sequence_number, tcp.fin) = (sequence_number, false);
    ip.set_payload_len(tcp.header_len()).ok()?;
    tcp.checksum = tcp.calc_checksum_ipv4(&ip, &[]).ok()?;
    let mut frame = Vec::new();
    packet.link.as_ref()?.write(&mut frame).ok()?;
    ip.write(&mut frame).ok()?;
    tcp.write(&mut frame).ok()?;
    Some(frame)
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::PacketBuilder;

    const SENDER: u16 = 40_000;
    const RECEIVER: u16 = 5001;

    fn frame(tcp: TcpHeader, payload_bytes: usize) -> Vec<u8> {
        let ip = PacketBuilder::ethernet2([2; 6], [2; 6]).ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64);
        let mut frame = Vec::new();
        ip.tcp_header(tcp)
            .write(&mut frame, &vec![0; payload_bytes])
            .unwrap();
        frame
    }

    /// A SYN at sequence number 0, and else 100 bytes.
    fn segment(sequence: u32, stamp: u32) -> Vec<u8> {
        let mut tcp = TcpHeader::new(SENDER, RECEIVER, sequence, 1000);
        tcp.syn = sequence == 0;
        tcp.set_options(&[TcpOptionElement::Timestamp(stamp, 0)])
            .unwrap();
        frame(tcp, if sequence == 0 { 0 } else { 100 })
    }

    fn ack(number: u32) -> Vec<u8> {
        let mut tcp = TcpHeader::new(RECEIVER, SENDER, 0, 1000);
        (tcp.ack, tcp.acknowledgment_number) = (true, number);
        frame(tcp, 0)
    }

    #[test]
    fn only_a_segment_older_than_the_last_at_the_left_edge_is_dropped() {
        // The second clock wraps on the way.
        for start in [1000, u32::MAX - 15] {
            let mut paws = Paws::default();
            let mut passes = |acked, sequence, ticks| {
                paws.note_ack(&ack(acked));
                paws.replacement(&segment(sequence, start.wrapping_add(ticks)))
                    .is_none()
            };
            assert!(passes(0, 0, 0));
            assert!(passes(1, 101, 20), "an early segment");
            assert!(passes(1, 1, 10), "the late one that it overtook");
            assert!(passes(201, 201, 30));
            assert!(!passes(301, 1, 29), "a copy that is one tick too old");
            assert!(passes(301, 1, 50), "a fresh copy");
            assert!(passes(301, 301, 30), "that copy did not move ts_recent");
        }
    }

    #[test]
    fn its_replacement_is_empty_and_lies_below_the_window() {
        let mut paws = Paws::default();
        paws.replacement(&segment(0, 10));
        paws.note_ack(&ack(501));
        let frame = paws.replacement(&segment(1, 9)).unwrap();
        let packet = PacketHeaders::from_ethernet_slice(&frame).unwrap();
        assert_eq!(tcp_of(&packet).unwrap().sequence_number, 500);
        assert!(packet.payload.slice().is_empty());
    }
}
