// SPDX-License-Identifier: GPL-2.0

//! A packet that a queue or a filter holds.

use core::mem::MaybeUninit;

use crate::bindings::{self, sk_buff, tcp_rd_packet};
use crate::rd::segment::{Envelope, Rewrite, Segment};

/// An skb, and a copy of its first bytes.
///
/// # Invariants
///
/// The skb is valid, and nobody else uses it while this exists.
pub(super) struct Packet {
    skb: *mut sk_buff,
    copy: tcp_rd_packet,
}

impl Packet {
    /// `None` if it is not IP.
    ///
    /// # Safety
    ///
    /// `skb` keeps the type's invariants.
    #[inline(always)]
    pub(super) unsafe fn read(skb: *mut sk_buff) -> Option<Self> {
        let mut copy = MaybeUninit::zeroed();
        // SAFETY: The skb is valid. Zeros, and whatever the call sets, are valid fields.
        unsafe {
            bindings::tcp_rd_read(skb, copy.as_mut_ptr()).then(|| Self {
                skb,
                copy: copy.assume_init(),
            })
        }
    }

    /// Its headers, as they were when it was read.
    pub(super) fn segment(&self, mtu_bytes: u32) -> Option<Segment<'_>> {
        let envelope = Envelope {
            packet_bytes: self.copy.packet_bytes,
            gso_bytes: self.copy.gso_bytes,
            mtu_bytes,
            is_checksum_partial: self.copy.is_checksum_partial,
        };
        Segment::parse(
            self.copy.start.get(..self.copy.start_bytes as usize)?,
            envelope,
        )
    }

    /// Returns whether it worked. If not, the packet is as it was.
    pub(super) fn rewrite(&self, new: &Rewrite) -> bool {
        // SAFETY: By the invariants the skb is ours. The call reads `headers` to
        // its length, and checks the other lengths against the skb.
        unsafe {
            bindings::tcp_rd_write(
                self.skb,
                new.headers.as_ptr(),
                new.headers.len() as u32,
                new.ip_bytes as u32,
                new.old_bytes as u32,
            )
        }
    }
}
