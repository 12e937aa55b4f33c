// SPDX-License-Identifier: GPL-2.0

//! The gateway of section 3.1: it remembers what it dropped of each flow, and
//! writes that into the flow's next packet.

use super::options::{Notice, Written};
use super::segment::{Rewrite, Segment};
use super::table::Bucket;

/// By then the sender has timed out, and needs no notice.
pub const LIFETIME_US: u64 = 5_000_000;

/// The drops that are yet to be reported, of a few flows.
pub type Records = Bucket<Notice, LIFETIME_US>;

/// The queue had no room for `segment`. Returns whether there was anything to record.
pub fn on_drop(records: &mut Records, now_us: u64, segment: &Segment<'_>) -> bool {
    // A notice that it carried must not be lost with it.
    let carried = segment.found.notice;
    let own = Notice::new(segment.seq, segment.end_seq()).filter(|_| !segment.is_syn);
    let Some(notice) = own.map(|own| own.merged(carried)).or(carried) else {
        return false;
    };
    if let Some(record) = records.renew(&segment.flow, now_us, || notice) {
        *record = notice.merged(Some(*record));
    }
    true
}

/// The queue takes `segment`. If its flow has drops to report, `write` gets the new
/// headers and says whether it could apply them. Returns whether the report has
/// left; one that has not waits for the next packet.
pub fn on_forward(
    records: &mut Records,
    now_us: u64,
    segment: &Segment<'_>,
    write: impl FnOnce(&Rewrite) -> bool,
) -> Option<bool> {
    let record = *records.get(&segment.flow, now_us)?;
    if segment.is_syn {
        // The record is of an earlier connection.
        records.remove(&segment.flow);
        return None;
    }
    let notice = Written::Notice(record.merged(segment.found.notice));
    let has_left = segment.with(notice).as_ref().is_some_and(write);
    if has_left {
        records.remove(&segment.flow);
    }
    Some(has_left)
}
