// SPDX-License-Identifier: GPL-2.0

//! What the roles keep in each network namespace.

use super::table;
use crate::bindings::{self, tcp_rd_net};
use crate::detector::marked::Verdict;
use crate::rd::mailbox::Gap;
use crate::rd::receiver::Flows;
use crate::rd::segment::FlowKey;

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
    pub(super) fn with_flows<T>(
        self,
        flow: &FlowKey,
        action: impl FnOnce(&mut Flows) -> T,
    ) -> Option<T> {
        // SAFETY: By the invariants it is valid.
        let flows = unsafe { bindings::tcp_rd_receiver_flows(self.0) }.cast::<Flows>();
        if flows.is_null() {
            return None;
        }
        let index = table::index_of(flow);
        // SAFETY: The table is from `tcp_rd_new_flows`, and lasts as long as the
        // namespace. The lock for `index` keeps others out of that bucket.
        unsafe {
            bindings::tcp_rd_lock(self.0, index);
            let result = action(&mut *flows.add(index));
            bindings::tcp_rd_unlock(self.0, index);
            Some(result)
        }
    }
}
