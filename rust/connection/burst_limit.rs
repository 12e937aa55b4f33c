// SPDX-License-Identifier: GPL-2.0

//! Keeps GSO bursts to one segment, through `sk_gso_max_segs`. RACK marks whole bursts
//! as lost, and only a SACK would split one.

use super::socket::Socket;

#[derive(Default)]
pub(super) struct BurstLimit {
    /// The route's limit, while there is one of ours.
    own_segments: Option<u16>,
}

impl BurstLimit {
    pub(super) fn is_set(&self) -> bool {
        self.own_segments.is_some()
    }

    #[inline(always)]
    pub(super) fn apply(&mut self, socket: &mut impl Socket, is_needed: bool) {
        if is_needed != self.is_set() {
            self.set(socket, is_needed);
        }
    }

    /// A new route brings its own limit.
    #[inline(always)]
    pub(super) fn renew(&mut self, socket: &mut impl Socket) {
        if self.is_set() {
            self.set(socket, true);
        }
    }

    #[inline(never)]
    fn set(&mut self, socket: &mut impl Socket, is_needed: bool) {
        let found = socket.swap_gso_max_segs(1);
        let own_segments = self.own_segments.filter(|_| found == 1).unwrap_or(found);
        self.own_segments = is_needed.then_some(own_segments);
        if !is_needed {
            socket.swap_gso_max_segs(own_segments);
        }
    }
}
