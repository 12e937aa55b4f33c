// SPDX-License-Identifier: GPL-2.0

//! The Impatient variant of NewReno (RFC 6582, section 4), for a link that idles.
//!
//! Without SACK, Linux repairs one hole in each round trip, and each repair restarts the
//! retransmission timer. Startup can leave hundreds, and slow start fills them far sooner.
//! So repairs alone restart the timer no more: it takes half a window of new data.

use crate::algorithm::{segments_of, MAX_DEADLINE_US};
use crate::event::Ack;

#[derive(Clone, Copy, Debug)]
pub(super) struct Impatience {
    pub(super) timeout_us: u64,
    /// How far the sender had got when the timer was started.
    sent_seq: u32,
    /// When Linux's own would fire.
    patient_us: u64,
}

impl Impatience {
    /// The timer after `ack`. It runs from the first partial ACK of a fast recovery.
    #[inline(always)]
    pub(super) fn after(last: Option<Self>, ack: &Ack, cwnd: u32) -> Option<Self> {
        let books = &ack.scoreboard;
        // Linux stays in a recovery until new data is acknowledged, however long the flow idles.
        let is_repairing = books.is_reducing && books.outstanding > 0;
        let acked = ack.acked_without_sack.filter(|_| is_repairing)?;
        let patient_us = match acked > 0 && ack.lost > 0 {
            true => (ack.now_us).saturating_add(ack.rto_us.min(MAX_DEADLINE_US).into()),
            false => last?.patient_us,
        };
        let running = last.filter(|timer| {
            let bytes = books.sent_seq.wrapping_sub(timer.sent_seq);
            segments_of(bytes, books.segment_bytes) < cwnd / 2
        });
        Some(Self {
            timeout_us: running.map_or(patient_us, |timer| timer.timeout_us),
            sent_seq: running.map_or(books.sent_seq, |timer| timer.sent_seq),
            patient_us,
        })
    }
}
