// SPDX-License-Identifier: GPL-2.0

//! Packets of one connection. The paper's P1 is `data(1)`.

use etherparse::{NetSlice, PacketBuilder, SlicedPacket, TcpHeader, TransportSlice};
use std::ops::RangeInclusive;
use tcp_pr_algorithms::rd::options::Notice;
use tcp_pr_algorithms::rd::segment::{Envelope, Rewrite, Segment};

pub const PAYLOAD_BYTES: u32 = 1000;
pub const TIMESTAMPS: [u8; 12] = [1, 1, 8, 10, 0, 0, 0, 7, 0, 0, 0, 9];

/// The sequence numbers wrap within P3.
pub fn seq(packet: u32) -> u32 {
    (packet * PAYLOAD_BYTES).wrapping_sub(3500)
}

pub fn notice(packets: RangeInclusive<u32>) -> Option<Notice> {
    Notice::new(seq(*packets.start()), seq(packets.end() + 1))
}

#[derive(Clone)]
pub struct Packet(pub Vec<u8>);

pub fn header(packet: u32, options: &[u8]) -> TcpHeader {
    let mut header = TcpHeader::new(5001, 5002, seq(packet), 1000);
    header.ack = true;
    header.set_options_raw(options).unwrap();
    header
}

pub fn data(packet: u32) -> Packet {
    Packet::new(false, header(packet, &TIMESTAMPS), PAYLOAD_BYTES)
}

/// Timestamps and this many SACK blocks, laid out as by Linux.
pub fn sack_options(blocks: u8) -> Vec<u8> {
    let mut options = [&TIMESTAMPS[..], &[1, 1, 5, 2 + 8 * blocks]].concat();
    options.extend(100..100 + 8 * blocks);
    options
}

pub fn duplicate_ack(expected_packet: u32) -> Packet {
    let mut header = header(0, &sack_options(3));
    (header.source_port, header.destination_port) = (5002, 5001);
    header.acknowledgment_number = seq(expected_packet);
    Packet::new(false, header, 0)
}

impl Packet {
    pub fn new(is_ipv6: bool, header: TcpHeader, payload_bytes: u32) -> Self {
        let [from, to] = [header.source_port, header.destination_port].map(|port| port as u8);
        let ip = match is_ipv6 {
            true => PacketBuilder::ipv6([from; 16], [to; 16], 64),
            false => PacketBuilder::ipv4([from; 4], [to; 4], 64),
        };
        let payload = Vec::from_iter((0..payload_bytes).map(|index| (index * 7) as u8));
        let mut bytes = Vec::new();
        ip.tcp_header(header).write(&mut bytes, &payload).unwrap();
        Self(bytes)
    }

    pub fn envelope(&self) -> Envelope {
        Envelope {
            packet_bytes: self.0.len() as u32,
            mtu_bytes: 1500,
            ..Envelope::default()
        }
    }

    pub fn parse(&self) -> Option<Segment<'_>> {
        Segment::parse(&self.0, self.envelope())
    }

    pub fn segment(&self) -> Segment<'_> {
        self.parse().unwrap()
    }

    pub fn rewritten(&self, new: &Rewrite) -> Self {
        Self([&new.headers, &self.0[new.old_bytes..]].concat())
    }

    pub fn tcp(&self) -> (TcpHeader, Vec<u8>) {
        match SlicedPacket::from_ip(&self.0).unwrap().transport {
            Some(TransportSlice::Tcp(tcp)) => (tcp.to_header(), tcp.payload().into()),
            _ => panic!("not TCP"),
        }
    }

    pub fn has_good_checksums(&self) -> bool {
        let (tcp, payload) = self.tcp();
        match SlicedPacket::from_ip(&self.0).unwrap().net {
            Some(NetSlice::Ipv4(ip)) => {
                let ip = ip.header().to_header();
                ip.header_checksum == ip.calc_header_checksum()
                    && tcp.calc_checksum_ipv4(&ip, &payload) == Ok(tcp.checksum)
            }
            Some(NetSlice::Ipv6(ip)) => {
                tcp.calc_checksum_ipv6(&ip.header().to_header(), &payload) == Ok(tcp.checksum)
            }
            _ => false,
        }
    }
}
