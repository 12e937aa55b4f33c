// SPDX-License-Identifier: GPL-2.0

//! The memory of a table of flows, and the choice of a flow's bucket.

use core::mem::size_of;
use core::ptr;

use crate::algorithms::rd::segment::FlowKey;
use crate::algorithms::rd::table::Bucket;
use crate::bindings;

pub(super) const BUCKETS: usize = 1024;

/// Allocates [`BUCKETS`] empty buckets for `kvfree`, or returns null.
///
/// # Safety
///
/// The caller may sleep.
pub(super) unsafe fn allocate<T: Copy, const LIFETIME_US: u64>() -> *mut Bucket<T, LIFETIME_US> {
    let size = size_of::<[Bucket<T, LIFETIME_US>; BUCKETS]>();
    // SAFETY: The caller may sleep.
    let table = unsafe { bindings::tcp_rd_alloc(size) }.cast::<Bucket<T, LIFETIME_US>>();
    if !table.is_null() {
        for index in 0..BUCKETS {
            // SAFETY: That is inside the allocation, which is aligned for any integer.
            unsafe { table.add(index).write(Bucket::EMPTY) };
        }
    }
    table
}

/// Below [`BUCKETS`].
pub(super) fn index_of(flow: &FlowKey) -> usize {
    // SAFETY: The call reads that many bytes, and a key has no padding.
    let hash = unsafe { bindings::tcp_rd_hash(ptr::from_ref(flow).cast(), size_of::<FlowKey>()) };
    hash as usize % BUCKETS
}
