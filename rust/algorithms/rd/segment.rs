// SPDX-License-Identifier: GPL-2.0

//! The IP and TCP headers of a packet that anybody may have written.

use core::num::NonZeroU32;

use super::bytes::{add, field, sum, u16_at, u32_at, Bytes};
use super::options::{self, Found, Written};

/// The longest IPv4 header and the longest TCP header.
pub const MAX_HEADER_BYTES: usize = 120;

const PROTOCOL_TCP: u8 = 6;

const IPV4_MIN_BYTES: usize = 20;
const IPV4_LENGTH: usize = 2;
const IPV4_FRAGMENT: usize = 6;
/// "More fragments", and the offset.
const IPV4_FRAGMENT_BITS: u16 = 0x3fff;
const IPV4_PROTOCOL: usize = 9;
const IPV4_CHECKSUM: usize = 10;
const IPV4_ADDRESSES: usize = 12;

const IPV6_BYTES: usize = 40;
const IPV6_LENGTH: usize = 4;
const IPV6_NEXT_HEADER: usize = 6;
const IPV6_ADDRESSES: usize = 8;

const TCP_MIN_BYTES: usize = 20;
const TCP_SEQ: usize = 4;
const TCP_ACK_SEQ: usize = 8;
const TCP_DATA_OFFSET: usize = 12;
const TCP_FLAGS: usize = 13;
const TCP_CHECKSUM: usize = 16;
const SYN: u8 = 0x02;
const RST: u8 = 0x04;
const ACK: u8 = 0x10;

/// What the kernel knows of a packet beside its bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Envelope {
    /// From the IP header to the end.
    pub packet_bytes: u32,
    /// The payload of each segment, if the packet is yet to be split (GSO); else 0.
    pub gso_bytes: u32,
    /// The most that it may grow to; see [`Egress`].
    pub mtu_bytes: u32,
    /// Whether the TCP checksum covers only the pseudo-header so far.
    pub is_checksum_partial: bool,
}

/// What a host knows of the way that a packet is about to take.
#[derive(Clone, Copy, Debug)]
pub struct Egress {
    /// Of the device that it leaves by.
    pub device_mtu_bytes: u32,
    /// The VLAN tags in its frame, which take room on that device.
    pub tag_bytes: u32,
    /// Of its route, which may know of a narrower hop further on. A bridged packet has none.
    pub route_mtu_bytes: Option<NonZeroU32>,
}

impl Egress {
    /// The largest IP packet that is known to fit.
    pub fn mtu_bytes(self) -> u32 {
        let route_bytes = self.route_mtu_bytes.map_or(u32::MAX, NonZeroU32::get);
        route_bytes.min(self.device_mtu_bytes.saturating_sub(self.tag_bytes))
    }
}

/// One direction of a connection. It has no padding, so it can be hashed as it lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct FlowKey {
    addresses: [[u8; 16]; 2],
    /// The source's, then the destination's.
    pub ports: [u16; 2],
}

impl FlowKey {
    /// The other direction.
    pub fn reversed(self) -> Self {
        let ([from, to], [from_port, to_port]) = (self.addresses, self.ports);
        Self {
            addresses: [to, from],
            ports: [to_port, from_port],
        }
    }
}

/// A whole, unsigned TCP segment that is no reset.
#[derive(Clone, Copy, Debug)]
pub struct Segment<'a> {
    ip: &'a [u8],
    tcp: &'a [u8],
    envelope: Envelope,
    /// The connection and direction.
    pub flow: FlowKey,
    /// Where its data begins.
    pub seq: u32,
    /// How much data it has.
    pub payload_bytes: u32,
    /// What it acknowledges.
    pub ack_seq: Option<u32>,
    /// Whether it opens a connection.
    pub is_syn: bool,
    /// What its options say.
    pub found: Found,
}

/// New headers for a packet.
#[derive(Clone, Copy, Debug)]
pub struct Rewrite {
    /// IP and TCP.
    pub headers: Bytes<MAX_HEADER_BYTES>,
    /// How many of them are IP's.
    pub ip_bytes: usize,
    /// How many bytes they replace, which is never more.
    pub old_bytes: usize,
}

impl<'a> Segment<'a> {
    /// `packet` starts at the IP header, and may end anywhere after TCP's.
    pub fn parse(packet: &'a [u8], envelope: Envelope) -> Option<Self> {
        let (ip_bytes, total_bytes, addresses) = match packet.first()? >> 4 {
            4 => parse_ipv4(packet)?,
            6 => parse_ipv6(packet)?,
            _ => return None,
        };
        let rest = packet.get(ip_bytes..)?;
        let tcp_bytes = usize::from(rest.get(TCP_DATA_OFFSET)? >> 4) * 4;
        let tcp = rest.get(..tcp_bytes)?;
        let flags = *tcp.get(TCP_FLAGS)?;
        if total_bytes != envelope.packet_bytes || flags & RST != 0 {
            return None;
        }
        Some(Self {
            ip: packet.get(..ip_bytes)?,
            tcp,
            envelope,
            flow: FlowKey {
                addresses,
                ports: [u16_at(tcp, 0)?, u16_at(tcp, 2)?],
            },
            seq: u32_at(tcp, TCP_SEQ)?,
            payload_bytes: total_bytes.checked_sub(ip_bytes.saturating_add(tcp_bytes) as u32)?,
            ack_seq: u32_at(tcp, TCP_ACK_SEQ).filter(|_| flags & ACK != 0),
            is_syn: flags & SYN != 0,
            found: options::read(tcp.get(TCP_MIN_BYTES..)?)?,
        })
    }

    /// Where its data ends.
    pub fn end_seq(&self) -> u32 {
        self.seq.wrapping_add(self.payload_bytes)
    }

    /// The headers with `option` in them, unless that would overfill the option
    /// space, an IP packet or the MTU.
    pub fn with(&self, option: Written) -> Option<Rewrite> {
        let list = options::with(self.tcp.get(TCP_MIN_BYTES..)?, option)?;
        let mut headers = Bytes::EMPTY;
        headers.push(self.ip)?;
        headers.push(self.tcp.get(..TCP_MIN_BYTES)?)?;
        headers.push(&list)?;

        let old_bytes = self.ip.len().checked_add(self.tcp.len())?;
        let growth = u16::try_from(headers.len().checked_sub(old_bytes)?).ok()?;
        let largest_payload_bytes = match self.envelope.gso_bytes {
            0 => self.payload_bytes,
            gso_bytes => gso_bytes.min(self.payload_bytes),
        };
        let wire_bytes = largest_payload_bytes.saturating_add(headers.len() as u32);
        if growth > 0 && wire_bytes > self.envelope.mtu_bytes {
            return None;
        }
        self.grow_ip(&mut headers, growth)?;
        self.grow_tcp(&mut headers, growth)?;
        Some(Rewrite {
            headers,
            ip_bytes: self.ip.len(),
            old_bytes,
        })
    }

    fn grow_ip(&self, headers: &mut Bytes<MAX_HEADER_BYTES>, growth: u16) -> Option<()> {
        let mut length_offset = IPV6_LENGTH;
        if self.ip.first()? >> 4 == 4 {
            length_offset = IPV4_LENGTH;
            let checksum = !add(!u16_at(self.ip, IPV4_CHECKSUM)?, growth);
            headers.put(IPV4_CHECKSUM, &checksum.to_be_bytes())?;
        }
        let length = u16_at(self.ip, length_offset)?.checked_add(growth)?;
        headers.put(length_offset, &length.to_be_bytes())
    }

    /// The checksum is adjusted and not redone (RFC 1624), so a bad one stays bad.
    fn grow_tcp(&self, headers: &mut Bytes<MAX_HEADER_BYTES>, growth: u16) -> Option<()> {
        let start = self.ip.len();
        let data_offset = self
            .tcp
            .get(TCP_DATA_OFFSET)?
            .checked_add(u8::try_from(growth / 4).ok()?.checked_mul(16)?)?;
        headers.put(start.checked_add(TCP_DATA_OFFSET)?, &[data_offset])?;

        let old = u16_at(self.tcp, TCP_CHECKSUM)?;
        let new = if self.envelope.is_checksum_partial {
            add(old, growth)
        } else {
            let change = add(sum(headers.get(start..)?), !sum(self.tcp));
            !add(add(!old, growth), change)
        };
        headers.put(start.checked_add(TCP_CHECKSUM)?, &new.to_be_bytes())
    }
}

/// The bytes in the header and in the packet, and the addresses.
type Network = (usize, u32, [[u8; 16]; 2]);

fn parse_ipv4(packet: &[u8]) -> Option<Network> {
    let header_bytes = usize::from(packet.first()? & 0xf) * 4;
    let is_whole = u16_at(packet, IPV4_FRAGMENT)? & IPV4_FRAGMENT_BITS == 0;
    if header_bytes < IPV4_MIN_BYTES || !is_whole || *packet.get(IPV4_PROTOCOL)? != PROTOCOL_TCP {
        return None;
    }
    let mapped = |[a, b, c, d]: [u8; 4]| [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, a, b, c, d];
    let from = mapped(field(packet, IPV4_ADDRESSES)?);
    let to = mapped(field(packet, IPV4_ADDRESSES + 4)?);
    Some((
        header_bytes,
        u16_at(packet, IPV4_LENGTH)?.into(),
        [from, to],
    ))
}

/// Fragments are among the extension headers, none of which is followed.
fn parse_ipv6(packet: &[u8]) -> Option<Network> {
    if *packet.get(IPV6_NEXT_HEADER)? != PROTOCOL_TCP {
        return None;
    }
    let total_bytes = u32::from(u16_at(packet, IPV6_LENGTH)?) + IPV6_BYTES as u32;
    let from = field(packet, IPV6_ADDRESSES)?;
    let to = field(packet, IPV6_ADDRESSES + 16)?;
    Some((IPV6_BYTES, total_bytes, [from, to]))
}
