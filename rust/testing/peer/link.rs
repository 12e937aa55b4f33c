// SPDX-License-Identifier: GPL-2.0
//! A TUN device that carries one connection's TCP segments.

use crate::{namespace, Selection, Setup};
use etherparse::{
    IpHeaders, NetSlice, PacketBuilder, PacketBuilderStep, SlicedPacket, TcpHeader, TransportSlice,
};
use nix::poll::{ppoll, PollFd, PollFlags};
use std::cell::Cell;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Instant;
use tun_tap::{Iface, Mode};

const HOP_LIMIT: u8 = 64;
const MTU_BYTES: usize = 1500;

thread_local! {
    /// Gives each link in a test's namespace a subnet of its own.
    static LINKS_MADE: Cell<u8> = const { Cell::new(0) };
}

pub struct Segment {
    pub header: TcpHeader,
    pub payload: Vec<u8>,
    pub ecn_capable: bool,
}

/// What a router says of a packet that it cannot forward.
#[derive(Clone, Copy)]
pub enum Icmp {
    Unreachable,
    TooBig { mtu_bytes: u16 },
}

pub struct Link {
    device: Iface,
    pub sender: IpAddr,
    pub peer: IpAddr,
}

impl Link {
    pub fn new(setup: &Setup) -> Self {
        let subnet = LINKS_MADE.replace(LINKS_MADE.get() + 1);
        let address = |host: u8| match setup.ipv6 {
            true => IpAddr::from(Ipv6Addr::new(
                0xfd00,
                subnet.into(),
                0,
                0,
                0,
                0,
                0,
                host.into(),
            )),
            false => IpAddr::from(Ipv4Addr::new(10, 0, subnet, host)),
        };
        let (sender, peer) = (address(1), address(2));
        let name = format!("peer{subnet}");
        let device = Iface::without_packet_info(&name, Mode::Tun).expect("creating a TUN device");

        let gso_segments = if setup.gso { 64 } else { 1 };
        let address_flags = if setup.ipv6 { "nodad" } else { "" };
        let mut route = format!("{peer} dev {name} initcwnd {}", setup.initial_window);
        if setup.selection == Selection::Route {
            route += &format!(" congctl {}", setup.algorithm);
        }
        // IPv6 would add the local route itself, but later, from a work queue.
        namespace::ip(&format!(
            "link set {name} up txqueuelen 10000 gso_max_segs {gso_segments}
             address add {sender} dev {name} {address_flags}
             route add local {sender} dev {name} metric 1
             route add {route}"
        ));
        Self {
            device,
            sender,
            peer,
        }
    }

    pub fn send(&self, header: TcpHeader) {
        self.send_with(header, &[]);
    }

    pub fn send_with(&self, header: TcpHeader, payload: &[u8]) {
        self.write(&tcp_packet(self.peer, self.sender, header, payload));
    }

    /// `quoted` is the header of the sender's segment.
    pub fn send_icmp(&self, error: Icmp, quoted: TcpHeader) {
        let (kind, code, mtu_bytes) = match (error, self.peer.is_ipv6()) {
            (Icmp::Unreachable, false) => (3, 1, 0),
            (Icmp::Unreachable, true) => (1, 0, 0),
            (Icmp::TooBig { mtu_bytes }, false) => (3, 4, mtu_bytes),
            (Icmp::TooBig { mtu_bytes }, true) => (2, 0, mtu_bytes),
        };
        let (ip, rest) = (
            ip(self.peer, self.sender),
            u32::from(mtu_bytes).to_be_bytes(),
        );
        let (mut packet, quote) = (Vec::new(), tcp_packet(self.sender, self.peer, quoted, &[]));
        match self.peer.is_ipv6() {
            true => ip.icmpv6_raw(kind, code, rest).write(&mut packet, &quote),
            false => ip.icmpv4_raw(kind, code, rest).write(&mut packet, &quote),
        }
        .expect("building a packet");
        self.write(&packet);
    }

    fn write(&self, packet: &[u8]) {
        self.device.send(packet).expect("writing to the TUN device");
    }

    /// The sender's next segment, unless none comes by `deadline`.
    pub fn receive(&self, deadline: Instant) -> Option<Segment> {
        let mut packet = [0; MTU_BYTES];
        while self.readable_by(deadline) {
            let length = self
                .device
                .recv(&mut packet)
                .expect("reading the TUN device");
            // IPv6 also sends router solicitations and the like.
            if let Some(segment) = parse_tcp(&packet[..length]) {
                return Some(segment);
            }
        }
        None
    }

    fn readable_by(&self, deadline: Instant) -> bool {
        let timeout = deadline.saturating_duration_since(Instant::now());
        // SAFETY: `self.device` keeps the descriptor open until after the poll.
        let descriptor = unsafe { BorrowedFd::borrow_raw(self.device.as_raw_fd()) };
        let mut device = [PollFd::new(descriptor, PollFlags::POLLIN)];
        ppoll(&mut device, Some(timeout.into()), None).expect("polling the TUN device") > 0
    }
}

fn ip(from: IpAddr, to: IpAddr) -> PacketBuilderStep<IpHeaders> {
    match (from, to) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            PacketBuilder::ipv4(from.octets(), to.octets(), HOP_LIMIT)
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            PacketBuilder::ipv6(from.octets(), to.octets(), HOP_LIMIT)
        }
        _ => unreachable!("both ends are of one family"),
    }
}

fn tcp_packet(from: IpAddr, to: IpAddr, header: TcpHeader, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    ip(from, to)
        .tcp_header(header)
        .write(&mut packet, payload)
        .expect("building a packet");
    packet
}

fn parse_tcp(packet: &[u8]) -> Option<Segment> {
    let packet = SlicedPacket::from_ip(packet).expect("the kernel sends well-formed packets");
    let TransportSlice::Tcp(tcp) = packet.transport? else {
        return None;
    };
    let ecn_bits = match packet.net? {
        NetSlice::Ipv4(ip) => ip.header().ecn().value(),
        NetSlice::Ipv6(ip) => ip.header().traffic_class() & 0b11,
        NetSlice::Arp(_) => return None,
    };
    Some(Segment {
        header: tcp.to_header(),
        payload: tcp.payload().to_vec(),
        ecn_capable: ecn_bits != 0,
    })
}
