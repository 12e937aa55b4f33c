// SPDX-License-Identifier: GPL-2.0
//! What a connection is opened with.

use crate::check::is_machine_slow;
use crate::{handshake, ms, Connection, PACKET_BYTES};
use socket2::{Domain, Socket, Type};
use std::time::Duration;

/// How the socket comes by its algorithm.
#[derive(Clone, Copy, PartialEq)]
pub enum Selection {
    SocketOption,
    Sysctl,
    Route,
}

#[derive(Clone, Copy)]
pub struct Setup {
    pub algorithm: &'static str,
    pub selection: Selection,
    /// The peer connects, and the sender is a listener's child.
    pub accepted: bool,
    /// Packet 0 rides on the SYN, and the SYN-ACK does not acknowledge it.
    pub refused_fast_open: bool,
    /// Makes the sender's socket, or its listener.
    pub new_socket: fn(Domain) -> Socket,
    pub ipv6: bool,
    pub gso: bool,
    pub sack: bool,
    pub timestamps: bool,
    pub ecn: bool,
    /// The payload that the peer allows. Packets keep their numbers by [`PACKET_BYTES`].
    pub segment_bytes: u16,
    /// The sender's first sequence number, unless it is the kernel's choice.
    pub initial_sequence: Option<u32>,
    /// In packets.
    pub initial_window: u64,
    /// Of the handshake, and of the path until a test changes that.
    pub rtt: Duration,
    /// Acknowledge every second packet, and a lone one after this long.
    pub ack_delay: Option<Duration>,
    /// Every time in the test, `rtt` too, lasts this many times as long on the kernel's clock.
    pub slowdown: u32,
    /// Further settings under `net.ipv4`.
    pub sysctls: &'static [(&'static str, &'static str)],
}

impl Setup {
    /// Long enough for timer ticks and scheduling to be small beside it.
    pub const RTT: Duration = ms(100);

    pub fn new(algorithm: &'static str) -> Self {
        Self {
            algorithm,
            selection: Selection::SocketOption,
            accepted: false,
            refused_fast_open: false,
            new_socket: |domain| Socket::new(domain, Type::STREAM, None).expect("socket"),
            ipv6: false,
            gso: false,
            sack: true,
            timestamps: true,
            // Without it, dctcp hands the socket to Reno.
            ecn: algorithm.ends_with("dctcp"),
            segment_bytes: PACKET_BYTES as u16,
            initial_sequence: None,
            initial_window: 10,
            rtt: Self::RTT,
            ack_delay: None,
            slowdown: 1,
            sysctls: &[],
        }
    }

    /// For a test that needs a whole window to pass in a small part of a round trip, and
    /// depends on none of the kernel's fixed times. Only a slow machine is given longer.
    pub fn unhurried(self) -> Self {
        let slowdown = if is_machine_slow() { 6 } else { 1 };
        Self { slowdown, ..self }
    }

    /// Adds a TUN device to this thread's namespace and connects across it.
    pub fn connect(self) -> Connection {
        Connection::new(&self, handshake::open(&self))
    }
}
