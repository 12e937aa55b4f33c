// SPDX-License-Identifier: GPL-2.0

//! Proportional Rate Reduction (RFC 6937): brings the window down to the threshold over
//! one round trip, with no silence and no burst.

use crate::algorithm::{narrow, segments_of};
use crate::event::{Ack, Scoreboard};

/// One reduction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prr {
    /// RecoverFS. As in Linux it is the window, which a sender may not have been filling.
    prior_cwnd: u32,
    delivered: u32,
    /// At the last ACK.
    beyond_gap: u32,
    /// `sent_seq` and `total_retransmitted` at the first ACK, from which prr_out follows.
    origin: Option<(u32, u32)>,
}

impl Prr {
    pub(super) fn new(prior_cwnd: u32) -> Self {
        Self {
            prior_cwnd,
            delivered: 0,
            beyond_gap: 0,
            origin: None,
        }
    }

    fn sent(&mut self, books: &Scoreboard) -> u32 {
        let now = (books.sent_seq, books.total_retransmitted);
        let (seq, resent) = *self.origin.get_or_insert(now);
        segments_of(now.0.wrapping_sub(seq), books.segment_bytes)
            .saturating_add(now.1.wrapping_sub(resent))
    }

    /// The window after `ack`, which leaves `pipe` segments in flight.
    pub(super) fn cwnd(&mut self, ack: &Ack, pipe: u32, ssthresh: u32) -> u32 {
        // The first may bring the news of earlier ACKs, which have had their packets sent.
        let delivered = match self.origin {
            None => ack.delivered.min(self.prior_cwnd.saturating_sub(pipe)),
            Some(_) => ack.delivered,
        };
        let sent = self.sent(&ack.scoreboard);
        self.delivered = self.delivered.saturating_add(delivered);
        let held = core::mem::replace(&mut self.beyond_gap, ack.scoreboard.beyond_gap);
        let allowed = if pipe > ssthresh {
            let share = u64::from(self.delivered) * u64::from(ssthresh);
            narrow(share.div_ceil(self.prior_cwnd.max(1).into())).saturating_sub(sent)
        } else if !ack.scoreboard.is_reducing {
            // The loss was repaired before it counted. A lone packet would wait for a delayed ACK.
            ssthresh - pipe
        } else {
            // The slow-start bound once repairs get through, and until then the conservative one.
            let has_advanced = held.saturating_add(ack.delivered) > self.beyond_gap;
            let extra = has_advanced && ack.lost == 0;
            (self.delivered.saturating_sub(sent).max(delivered))
                .saturating_add(extra.into())
                .min(ssthresh - pipe)
        };
        // The first retransmission does not wait.
        pipe.saturating_add(allowed.max((sent == 0).into()))
    }
}
