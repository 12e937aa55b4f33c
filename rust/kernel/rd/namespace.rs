// SPDX-License-Identifier: GPL-2.0

//! What the roles keep in each network namespace.

use super::table;
use crate::algorithms::rd::dupthresh::Verdict;
use crate::algorithms::rd::mailbox::Gap;
use crate::algorithms::rd::receiver::Flows;
use crate::algorithms::rd::segment::FlowKey;
use crate::bindings::{self, tcp_rd_net};

/// A counter in `/proc/net/tcp_rd_roles`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(super) enum Counter {
    DropsRecorded = bindings::TCP_RD_DROPS_RECORDED,
    NoticesWritten = bindings::TCP_RD_NOTICES_WRITTEN,
    NoticesPutOff = bindings::TCP_RD_NOTICES_PUT_OFF,
    NoticesReceived = bindings::TCP_RD_NOTICES_RECEIVED,
    AcksMarkedReordered = bindings::TCP_RD_ACKS_MARKED_REORDERED,
    AcksMarkedDropped = bindings::TCP_RD_ACKS_MARKED_DROPPED,
    SegmentsInspected = bindings::TCP_RD_SEGMENTS_INSPECTED,
}

/// # Invariants
///
/// The pointer is valid while this exists.
#[derive(Clone, Copy)]
pub(super) struct Namespace(*mut tcp_rd_net);

impl Namespace {
    /// # Safety
    ///
    /// `raw` keeps the type's invariants.
    pub(super) unsafe fn from_raw(raw: *mut tcp_rd_net) -> Self {
        Self(raw)
    }

    pub(super) fn count(self, counter: Counter) {
        // SAFETY: By the invariants it is valid.
        unsafe { bindings::tcp_rd_count(self.0, counter as u32) };
    }

    /// Leaves `verdict` for the socket that is about to get the ACK.
    pub(super) fn post(self, gap: Gap, verdict: Verdict) {
        // SAFETY: By the invariants it is valid, and there is a word for any `u8`.
        unsafe { bindings::tcp_rd_post(self.0, gap.slot(), gap.seal(verdict)) };
    }

    /// Lends the receiver's bucket for `flow` to `action`, if that role is on.
    ///
    /// # Safety
    ///
    /// The caller is in an RCU read-side section, as a packet filter is.
    pub(super) unsafe fn with_flows<T>(
        self,
        flow: &FlowKey,
        action: impl FnOnce(&mut Flows) -> T,
    ) -> Option<T> {
        // SAFETY: By the invariants it is valid.
        let receiver = unsafe { bindings::tcp_rd_receiver_of(self.0) };
        if receiver.is_null() {
            return None;
        }
        let index = table::index_of(flow);
        // SAFETY: RCU keeps the receiver and its table, which is from `tcp_rd_new_flows`.
        // The lock for `index` keeps others out of that bucket.
        unsafe {
            let flows = bindings::tcp_rd_lock_flows(receiver, index).cast::<Flows>();
            let result = action(&mut *flows.add(index));
            bindings::tcp_rd_unlock_flows(receiver, index);
            Some(result)
        }
    }
}
