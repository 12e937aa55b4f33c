// SPDX-License-Identifier: GPL-2.0

//! Shows the inner algorithm the path with the reordering taken out.
//!
//! A packet that has been overtaken would have arrived by now, had it kept its place. So it is
//! counted as delivered at once, and gets *room* on top of the window until it really arrives.
//! TCP's own rate samples, window growth and Proportional Rate Reduction then follow the
//! highest SACK, as they follow the cumulative ACK on a path that keeps order.
//!
//! The socket's `snd_cwnd` and `snd_ssthresh` include the room, except while the inner
//! algorithm runs.

use super::WrappedSocket;
use crate::algorithm::Limits;

/// `TCP_INFINITE_SSTHRESH`.
pub(super) const INFINITE_SSTHRESH: u32 = 0x7fff_ffff;

#[derive(Default)]
pub(super) struct Room {
    segments: u32,
    /// How far `delivered` is ahead of the truth. It can fall only as packets arrive.
    credited: u32,
    /// How many hooks are under way: an algorithm may call TCP, which calls it back.
    depth: u32,
}

impl Room {
    pub(super) fn segments(&self) -> u32 {
        self.segments
    }

    #[inline(always)]
    pub(super) fn enter(&mut self, socket: &mut impl WrappedSocket) {
        if self.depth == 0 && self.segments > 0 {
            let Limits { cwnd, ssthresh } = socket.limits();
            let without_room = |limit: u32| limit.saturating_sub(self.segments).max(1);
            socket.set_limits(Limits {
                cwnd: without_room(cwnd),
                ssthresh: if ssthresh < INFINITE_SSTHRESH {
                    without_room(ssthresh)
                } else {
                    ssthresh
                },
            });
        }
        self.depth = self.depth.wrapping_add(1);
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, socket: &mut impl WrappedSocket) {
        self.depth = self.depth.wrapping_sub(1);
        if self.depth == 0 && self.segments > 0 {
            let Limits { cwnd, ssthresh } = socket.limits();
            let clamp = socket.read().snd_cwnd_clamp;
            socket.set_limits(Limits {
                cwnd: cwnd.saturating_add(self.segments).min(clamp).max(1),
                ssthresh: self.added_to(ssthresh),
            });
        }
    }

    /// `limit` as TCP is to see it, once the present hook returns.
    #[inline(always)]
    pub(super) fn added_to(&self, limit: u32) -> u32 {
        match self.depth {
            0 => limit.saturating_add(self.segments).min(INFINITE_SSTHRESH),
            _ => limit,
        }
    }

    /// Between `enter` and `leave`, during an ACK that has `delivered` segments.
    /// Returns what that has added to the socket's count, which wraps.
    #[inline(always)]
    pub(super) fn resize(
        &mut self,
        socket: &mut impl WrappedSocket,
        segments: u32,
        overtaken: u32,
        delivered: u32,
    ) -> u32 {
        let credited = segments
            .min(overtaken)
            .max(self.credited.saturating_sub(delivered));
        let change = credited.wrapping_sub(self.credited);
        socket.add_delivered(change);
        (self.segments, self.credited) = (segments, credited);
        // TCP has no hook for the deliveries that it counts while nothing is outstanding.
        if socket.packets_out() == 0 {
            self.credited = 0;
        }
        change
    }

    pub(super) fn is_empty(&self) -> bool {
        self.segments | self.credited == 0
    }

    /// Takes the room out of the socket's limits for good.
    pub(super) fn close(&mut self, socket: &mut impl WrappedSocket) {
        self.enter(socket);
        self.segments = 0;
        self.leave(socket);
    }
}
