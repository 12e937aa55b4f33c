// SPDX-License-Identifier: GPL-2.0

//! Turns the socket's running totals into news, and into the namespace's counters.

use crate::socket::{Counter, Socket, Totals};

/// With more DSACKs than this beyond the retransmissions, the path duplicates packets or
/// the peer lies, and no DSACK proves anything (RFC 3708).
const STRAY_DUPLICATES: u32 = 8;

pub(super) struct Tally {
    reported: Totals,
    /// How many retransmissions DSACKs have accounted for. It wraps.
    answered: u32,
    /// Kept back, to keep a shared cache line off the ACK path.
    waited_out: u32,
}

impl Tally {
    pub(super) fn new(socket: Socket<'_>) -> Self {
        Self {
            reported: socket.totals(),
            answered: socket.totals().duplicates.min(socket.retransmissions()),
            waited_out: 0,
        }
    }

    /// How far the totals have moved since the last call.
    #[inline(always)]
    pub(super) fn take_news(&mut self, socket: Socket<'_>, is_detecting: bool) -> Totals {
        let (new, old) = (socket.totals(), self.reported);
        self.reported = new;
        let mut news = Totals {
            delivered: new.delivered.wrapping_sub(old.delivered),
            lost: new.lost.wrapping_sub(old.lost),
            duplicates: new.duplicates.wrapping_sub(old.duplicates),
            reorderings: new.reorderings.wrapping_sub(old.reorderings),
            ecn_echoes: new.ecn_echoes.wrapping_sub(old.ecn_echoes),
        };
        if news.lost | news.duplicates | news.reorderings != 0 {
            self.count(socket, &mut news, is_detecting);
        }
        news
    }

    /// The new deliveries, if there are 1 to `max_segments` and no sign of loss or
    /// congestion. Reordering waits for [`Self::take_news`].
    #[inline(always)]
    pub(super) fn take_routine(&mut self, socket: Socket<'_>, max_segments: u32) -> Option<u32> {
        let (new, old) = (socket.totals(), self.reported);
        let delivered = new.delivered.wrapping_sub(old.delivered);
        let is_routine = (1..=max_segments).contains(&delivered)
            && (new.lost, new.duplicates, new.ecn_echoes)
                == (old.lost, old.duplicates, old.ecn_echoes);
        is_routine.then(|| {
            self.reported.delivered = new.delivered;
            delivered
        })
    }

    #[inline(always)]
    fn count(&mut self, socket: Socket<'_>, news: &mut Totals, is_detecting: bool) {
        if news.duplicates != 0 {
            // TCP totals even the DSACKs that it does not believe.
            let resent = socket.retransmissions();
            news.duplicates = match self.reported.duplicates.saturating_sub(resent) {
                0..=STRAY_DUPLICATES => news.duplicates.min(resent.wrapping_sub(self.answered)),
                _ => 0,
            };
            self.answered = self.answered.wrapping_add(news.duplicates);
        }
        socket.count(Counter::Losses, news.lost);
        socket.count(Counter::Needless, news.duplicates);
        if is_detecting {
            const BATCH: u32 = 64;
            self.waited_out = self.waited_out.wrapping_add(news.reorderings);
            if self.waited_out >= BATCH {
                self.flush(socket);
            }
        }
    }

    pub(super) fn has_reorderings(&self, socket: Socket<'_>) -> bool {
        socket.totals().reorderings != self.reported.reorderings
    }

    pub(super) fn has_only_duplicates(&self, socket: Socket<'_>) -> bool {
        let totals = socket.totals();
        let duplicates = totals.duplicates.wrapping_sub(self.reported.duplicates);
        duplicates != 0 && totals.delivered.wrapping_sub(self.reported.delivered) == duplicates
    }

    pub(super) fn flush(&mut self, socket: Socket<'_>) {
        socket.count(Counter::WaitedOut, core::mem::take(&mut self.waited_out));
    }
}
