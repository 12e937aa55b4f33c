// SPDX-License-Identifier: GPL-2.0

//! Keeps GSO bursts as short as a policy needs, through `sk_gso_max_segs`.

use super::socket::{Socket, Tcp};
use crate::algorithm::{LossDetection, Policy};

pub(super) struct BurstLimit {
    segments: u16,
    /// The route's limit, while there is one of ours.
    own_segments: u16,
}

impl BurstLimit {
    pub(super) const NONE: Self = Self {
        segments: u16::MAX,
        own_segments: 1,
    };

    pub(super) fn is_set(&self) -> bool {
        self.segments != Self::NONE.segments
    }

    #[inline(always)]
    pub(super) fn apply(&mut self, socket: &mut impl Socket, tcp: &Tcp, policy: &Policy) {
        let segments = match policy.loss_detection {
            // RACK marks whole bursts, and only a SACK would split one.
            LossDetection::Controller if !tcp.has_sack && !policy.keeps_bursts => 1,
            _ => policy.max_burst_segments,
        };
        if segments != self.segments {
            self.set(socket, segments);
        }
    }

    /// A new route brings its own limit.
    #[inline(always)]
    pub(super) fn renew(&mut self, socket: &mut impl Socket) {
        if self.is_set() {
            self.set(socket, self.segments);
        }
    }

    #[inline(never)]
    fn set(&mut self, socket: &mut impl Socket, segments: u16) {
        let found = socket.swap_gso_max_segs(self.own_segments.min(segments));
        if !self.is_set() || found != self.own_segments.min(self.segments) {
            self.own_segments = found;
            socket.swap_gso_max_segs(found.min(segments));
        }
        self.segments = segments;
    }
}
