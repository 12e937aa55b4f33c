// SPDX-License-Identifier: GPL-2.0
//! A scripted TCP peer, for watching what the kernel's sender does.
//!
//! One thread holds both ends: a kernel socket that sends, and a TUN device
//! behind which this crate plays the path and the receiver.
//!
//! ```text
//! socket -> Link -> Trace -> Path (lose, delay, mark) -> Receiver
//!    ^------ Link <----------------- Ack ------------------'
//! ```
//!
//! Packets are full segments, numbered from 0. Times count from the end of the
//! handshake. A fault of the test rig panics; a broken rule is a [`Violation`].

mod ack;
mod check;
mod connection;
mod handshake;
mod link;
pub mod loopback;
pub mod namespace;
mod path;
pub mod pattern;
mod receiver;
mod setup;
pub mod sockopt;
mod trace;

pub use ack::{Ack, Verdict};
pub use check::{check_time, check_timeout, violated, Violation};
pub use connection::{Connection, Lie};
pub use link::Icmp;
pub use path::{Bottleneck, Path};
pub use receiver::Paws;
pub use setup::{Selection, Setup};
pub use trace::{Trace, Transmission};

use std::time::Duration;

/// The payload of a packet.
pub const PACKET_BYTES: u64 = 1000;

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}
