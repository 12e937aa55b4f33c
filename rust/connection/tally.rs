// SPDX-License-Identifier: GPL-2.0

//! Turns the socket's running totals into deltas, and into the namespace's counters.

use super::socket::{Counter, Socket, Tcp, Totals};

/// With more DSACKs than this beyond the retransmissions, the path duplicates packets or
/// the peer lies, and no DSACK proves anything (RFC 3708, section 3).
const STRAY_DSACKS: u32 = 8;

pub(super) struct Tally {
    reported: Totals,
    /// How many retransmissions DSACKs have accounted for. It wraps.
    answered: u32,
}

impl Tally {
    pub(super) fn new(tcp: &Tcp) -> Self {
        Self {
            reported: tcp.totals,
            answered: tcp.totals.dsack_dups.min(tcp.total_retrans),
        }
    }

    /// How far the totals have moved since the last call.
    #[inline(always)]
    pub(super) fn take_deltas(
        &mut self,
        socket: &mut impl Socket,
        tcp: &Tcp,
        is_detecting: bool,
    ) -> Totals {
        let (new, old) = (tcp.totals, self.reported);
        self.reported = new;
        let mut deltas = Totals {
            delivered: new.delivered.wrapping_sub(old.delivered),
            delivered_ce: new.delivered_ce.wrapping_sub(old.delivered_ce),
            lost: new.lost.wrapping_sub(old.lost),
            dsack_dups: new.dsack_dups.wrapping_sub(old.dsack_dups),
            reord_seen: new.reord_seen.wrapping_sub(old.reord_seen),
        };
        if deltas.dsack_dups != 0 {
            // TCP totals even the DSACKs that it does not believe.
            deltas.dsack_dups = match new.dsack_dups.saturating_sub(tcp.total_retrans) {
                0..=STRAY_DSACKS => deltas
                    .dsack_dups
                    .min(tcp.total_retrans.wrapping_sub(self.answered)),
                _ => 0,
            };
            self.answered = self.answered.wrapping_add(deltas.dsack_dups);
            socket.count(Counter::Spurious, deltas.dsack_dups);
        }
        if deltas.lost != 0 {
            socket.count(Counter::Losses, deltas.lost);
        }
        if deltas.reord_seen != 0 && is_detecting {
            socket.count(Counter::WaitedOut, deltas.reord_seen);
        }
        deltas
    }

    /// Keeps `segments`, which the module itself has added to `delivered`, out of the next deltas.
    pub(super) fn skip_delivered(&mut self, segments: u32) {
        self.reported.delivered = self.reported.delivered.wrapping_add(segments);
    }

    /// The latest marks were not for losses.
    pub(super) fn forget_losses(&mut self, tcp: &Tcp) {
        self.reported.lost = tcp.totals.lost;
    }

    /// The deliveries since the last `take_deltas`, if nothing else has moved.
    #[inline(always)]
    pub(super) fn only_delivered(&self, totals: Totals) -> Option<u32> {
        let delivered = self.reported.delivered;
        (Totals {
            delivered,
            ..totals
        } == self.reported)
            .then(|| totals.delivered.wrapping_sub(delivered))
    }

    /// The segments that DSACKs have reported since the last `take_deltas`, credible or not.
    #[inline(always)]
    pub(super) fn new_dsacks(&self, tcp: &Tcp) -> u32 {
        tcp.totals.dsack_dups.wrapping_sub(self.reported.dsack_dups)
    }

    pub(super) fn has_only_dsacks(&self, tcp: &Tcp) -> bool {
        let dsacks = self.new_dsacks(tcp);
        dsacks != 0 && tcp.totals.delivered.wrapping_sub(self.reported.delivered) == dsacks
    }
}
