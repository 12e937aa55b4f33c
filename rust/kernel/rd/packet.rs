// SPDX-License-Identifier: GPL-2.0

//! A packet that a queue or a filter holds.

use core::mem::MaybeUninit;
use core::num::NonZeroU32;

use super::namespace::{Counter, Namespace};
use crate::algorithms::rd::segment::{Egress, Envelope, Rewrite, Segment};
use crate::bindings::{self, sk_buff, tcp_rd_net, tcp_rd_packet};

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
    /// What the shim hands to each role. There is no packet unless it is TCP.
    ///
    /// # Safety
    ///
    /// `rd` and `skb` keep the invariants of the two types.
    #[inline(always)]
    pub(super) unsafe fn in_namespace(
        rd: *mut tcp_rd_net,
        skb: *mut sk_buff,
    ) -> (Namespace, Option<Self>) {
        // SAFETY: The contracts are the same.
        unsafe {
            let namespace = Namespace::from_raw(rd);
            (namespace, Self::read(namespace, skb))
        }
    }

    /// # Safety
    ///
    /// `skb` keeps the type's invariants.
    #[inline(always)]
    unsafe fn read(namespace: Namespace, skb: *mut sk_buff) -> Option<Self> {
        let mut copy = MaybeUninit::uninit();
        // SAFETY: The skb is valid.
        if !unsafe { bindings::tcp_rd_read(skb, copy.as_mut_ptr()) } {
            return None;
        }
        namespace.count(Counter::SegmentsInspected);
        Some(Self {
            skb,
            // SAFETY: The call has succeeded, so it has filled in every field.
            copy: unsafe { copy.assume_init() },
        })
    }

    /// The headers of a packet that has arrived, and so may not grow.
    pub(super) fn arriving(&self) -> Option<Segment<'_>> {
        self.segment(0)
    }

    /// The headers of a packet that is about to leave by a device with that MTU.
    pub(super) fn leaving(&self, device_mtu_bytes: u32) -> Option<Segment<'_>> {
        // SAFETY: By the invariants the skb is valid, and so is its route.
        let route_mtu_bytes = unsafe { bindings::tcp_rd_route_mtu(self.skb) };
        let egress = Egress {
            device_mtu_bytes,
            tag_bytes: self.copy.tag_bytes,
            route_mtu_bytes: NonZeroU32::new(route_mtu_bytes),
        };
        self.segment(egress.mtu_bytes())
    }

    fn segment(&self, mtu_bytes: u32) -> Option<Segment<'_>> {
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
