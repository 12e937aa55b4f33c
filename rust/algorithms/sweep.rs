// SPDX-License-Identifier: GPL-2.0

//! What the deadline timer does: declare the packets that are overdue.

use crate::algorithm::{Algorithm, Limits};
use crate::event::{Flight, Packet};

/// The packets in flight, in the order in which they fall due.
pub trait Suspects {
    /// The next packet to fall due.
    fn first(&mut self) -> Option<Packet>;

    /// Takes that packet out of flight, to be sent again.
    fn declare_first_lost(&mut self);
}

/// Declares every overdue packet lost, and returns when the last was sent.
pub fn sweep(
    algorithm: &mut impl Algorithm,
    now_us: u64,
    suspects: &mut impl Suspects,
    flight: &Flight,
    limits: &mut Limits,
) -> Option<u64> {
    let mut last_sent_us = None;
    while let Some(packet) = suspects.first() {
        match algorithm.due_us(&packet, flight) {
            Some(due_us) if due_us <= now_us => algorithm.on_drop(now_us, &packet, limits),
            _ => break,
        }
        // Linux has no window of zero. The packet that starts a wait stays in
        // flight, where it fills the window of one.
        if algorithm.waits_until_us().is_some() {
            break;
        }
        suspects.declare_first_lost();
        last_sent_us = Some(packet.sent_us);
    }
    last_sent_us
}
