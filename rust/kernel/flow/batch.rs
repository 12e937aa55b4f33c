// SPDX-License-Identifier: GPL-2.0

//! Gathers the ACKs that cannot change what an algorithm has decided.
//!
//! They need no work on the timer either: it is set for the oldest packet, and
//! the algorithm hears of the batch before the timer asks it anything.

use crate::algorithm::Algorithm;
use crate::event::{Ack, RoutineAcks};
use crate::socket::{Flags, Socket};

/// A batch holds at most this part of the flight, and [`MAX_SEGMENTS`]. So what
/// operators see lags by little, and the ACK that ends a flight is never in one.
const BATCHES_PER_FLIGHT: u32 = 4;
const MAX_SEGMENTS: u32 = 32;

#[derive(Default)]
pub(super) struct Batch {
    acks: RoutineAcks,
    /// 0 while it is closed.
    room_segments: u32,
    began_with_gap: bool,
}

impl Batch {
    /// Begins after `ack`, as far as the algorithm allows.
    #[inline(always)]
    pub(super) fn open(
        &mut self,
        socket: Socket<'_>,
        flags: Flags,
        algorithm: &impl Algorithm,
        ack: &Ack,
    ) {
        if !flags.has_sack() || socket.is_repairing() {
            return;
        }
        let limits = socket.limits();
        let may_grow = ack.cwnd_limited && socket.clamped(u32::MAX) > limits.cwnd;
        self.acks.may_grow = may_grow;
        self.began_with_gap = socket.flight().beyond_gap > 0;
        self.room_segments = algorithm
            .routine_segments(ack, &limits, may_grow)
            .min(ack.in_flight / BATCHES_PER_FLIGHT)
            .min(MAX_SEGMENTS);
    }

    /// How many more segments it takes. A first gap may bring a deadline forward.
    #[inline(always)]
    pub(super) fn room_segments(&self, socket: Socket<'_>) -> u32 {
        if self.began_with_gap || socket.flight().beyond_gap == 0 {
            self.room_segments
        } else {
            0
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, segments: u32, slowest_rtt_us: u32) {
        self.room_segments = self.room_segments.saturating_sub(segments);
        self.acks.delivered = self.acks.delivered.wrapping_add(segments);
        self.acks.slowest_rtt_us = self.acks.slowest_rtt_us.max(slowest_rtt_us);
    }

    /// Returns what it held, if anything.
    #[inline(always)]
    pub(super) fn close(&mut self) -> Option<RoutineAcks> {
        let acks = core::mem::take(self).acks;
        (acks.delivered > 0).then_some(acks)
    }
}
