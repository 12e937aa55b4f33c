// SPDX-License-Identifier: GPL-2.0

//! What the deadline timer does: declare the packets that are overdue.

use crate::algorithm::{Controller, Limits, Timeout};
use crate::event::{Event, Flight, Packet};

/// The packets in flight, in the order in which they fall due.
pub trait Suspects {
    /// The next packet to fall due.
    fn first(&mut self) -> Option<Packet>;

    /// Takes that packet out of flight, to be sent again.
    fn declare_first_lost(&mut self);
}

/// Declares every overdue packet lost, and returns the limits as that leaves them.
pub fn declare_overdue_lost(
    controller: &mut impl Controller,
    now_us: u64,
    suspects: &mut impl Suspects,
    flight: &Flight,
    mut limits: Limits,
) -> Limits {
    while let Some(packet) = &suspects.first() {
        let loss_time_us = controller.loss_time_us(packet, flight);
        if loss_time_us.is_none_or(|time_us| time_us > now_us) {
            break;
        }
        controller.on_event(&Event::Loss { now_us, packet }, limits);
        let policy = controller.policy();
        limits = policy.limits;
        // Linux has no window of zero. The packet that starts a wait stays in
        // flight, where it fills the window of one.
        if matches!(policy.timeout, Timeout::At { .. }) {
            break;
        }
        suspects.declare_first_lost();
    }
    limits
}
