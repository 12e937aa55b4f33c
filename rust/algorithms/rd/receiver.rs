// SPDX-License-Identifier: GPL-2.0

//! The receiver of section 3.1: it sorts each gap in a flow's data into the
//! reorder list or the drop list, and tells the sender about the first.

use core::ops::Range;

use super::dupthresh::Verdict;
use super::options::{Notice, Written, MAX_WINDOW_BYTES, NOTICE_BYTES};
use super::segment::Segment;
use super::spans::Spans;
use super::table::Bucket;

/// Linux's longest retransmission timeout.
const LIFETIME_US: u64 = 120_000_000;

/// TCP's default; a smaller MSS is left as it is.
const MIN_MSS_BYTES: u16 = 536;

/// The lists of a few flows.
pub type Flows = Bucket<Lists, LIFETIME_US>;

/// What is missing of one flow, and why. Offsets count from the last ACK.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lists {
    acked_seq: u32,
    /// The paper's PNO_k: the end of what has been sorted.
    highest: u32,
    reordered: Spans,
    dropped: Spans,
}

impl Lists {
    /// For a flow that has all data before `acked_seq`, and none after.
    pub fn new(acked_seq: u32) -> Self {
        Self {
            acked_seq,
            ..Self::default()
        }
    }

    /// The paper's nine cases come to this: whatever is missing before the packet
    /// or its notice is reordered, unless some notice has named it.
    pub fn on_data(&mut self, seqs: Range<u32>, notice: Option<Notice>) {
        let arrived = self.offsets(seqs);
        let named = notice.map_or(0..0, |notice| {
            self.offsets(notice.start_seq..notice.end_seq)
        });
        let gap = self.highest..arrived.start.max(named.start);
        self.highest = self.highest.max(gap.end).max(arrived.end);

        if !gap.is_empty() || !named.is_empty() {
            self.reordered.add(gap);
            self.dropped.add(named);
            for span in self.dropped.iter() {
                self.reordered.remove(span);
            }
        }
        self.reordered.remove(arrived.clone());
        self.dropped.remove(arrived);
    }

    /// TCP acknowledges all before `ack_seq`. Returns what keeps it from going further.
    pub fn on_ack(&mut self, ack_seq: u32) -> Verdict {
        // An ACK that goes back is as far ahead as can be, and so empties the lists.
        let advance = ack_seq.wrapping_sub(self.acked_seq);
        self.acked_seq = ack_seq;
        self.highest = self.highest.saturating_sub(advance);
        self.reordered.rebase(advance);
        self.dropped.rebase(advance);
        if self.reordered.contains(0) && !self.dropped.contains(0) {
            Verdict::Reordered
        } else {
            Verdict::Dropped
        }
    }

    /// The paper's reordered list.
    pub fn reordered(&self) -> &Spans {
        &self.reordered
    }

    /// The paper's drop list.
    pub fn dropped(&self) -> &Spans {
        &self.dropped
    }

    fn offsets(&self, seqs: Range<u32>) -> Range<u32> {
        let offset = |seq: u32| u32::try_from(seq.wrapping_sub(self.acked_seq) as i32).unwrap_or(0);
        offset(seqs.start)..offset(seqs.end)
    }
}

/// `segment` is on its way to TCP. `flows` is the bucket of its flow.
pub fn on_arrival(flows: &mut Flows, now_us: u64, segment: &Segment<'_>) {
    if segment.is_syn {
        flows.remove(&segment.flow);
    } else if segment.payload_bytes > 0 || segment.found.notice.is_some() {
        // Of a new flow anything may be missing, until its next ACK says otherwise.
        let first = || Lists::new(segment.seq.wrapping_sub(MAX_WINDOW_BYTES));
        if let Some(lists) = flows.renew(&segment.flow, now_us, first) {
            lists.on_data(segment.seq..segment.end_seq(), segment.found.notice);
        }
    }
}

/// TCP is sending `segment`. `flows` is the bucket of the opposite flow. Returns
/// the option that it should carry.
pub fn on_departure(flows: &mut Flows, now_us: u64, segment: &Segment<'_>) -> Option<Written> {
    if segment.is_syn {
        // Keeps room for a notice in full-sized packets.
        let mss_bytes = segment.found.mss_bytes?.checked_sub(NOTICE_BYTES.into())?;
        return (mss_bytes >= MIN_MSS_BYTES).then_some(Written::Mss(mss_bytes));
    }
    let lists = flows.get(&segment.flow.reversed(), now_us)?;
    let verdict = lists.on_ack(segment.ack_seq?);
    (segment.found.has_sack && segment.payload_bytes == 0).then_some(Written::Verdict(verdict))
}
