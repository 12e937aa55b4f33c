// SPDX-License-Identifier: GPL-2.0

//! Memory for `rr`'s histogram: the one allocation on the ACK path.

use core::mem::size_of;
use core::ptr::NonNull;

use crate::bindings;
use crate::rr::histogram::{Memory, MAX_EVENTS};

type Events = [u32; MAX_EVENTS];

/// # Invariants
///
/// The pointer is the only one to an initialised allocation of `tcp_pr_zalloc`.
pub(crate) struct AtomicAllocation(NonNull<Events>);

// SAFETY: It owns plain integers, which any CPU may use and free.
unsafe impl Send for AtomicAllocation {}

impl Memory for AtomicAllocation {
    fn allocate() -> Option<Self> {
        // SAFETY: It may be called in any context. kmalloc aligns well enough,
        // and zeros are valid `Events`.
        NonNull::new(unsafe { bindings::tcp_pr_zalloc(size_of::<Events>()) }.cast()).map(Self)
    }
}

impl AsMut<Events> for AtomicAllocation {
    fn as_mut(&mut self) -> &mut Events {
        // SAFETY: By the invariants it is valid, and `self` is borrowed mutably.
        unsafe { self.0.as_mut() }
    }
}

impl Drop for AtomicAllocation {
    fn drop(&mut self) {
        // SAFETY: By the invariants nobody else uses or frees it.
        unsafe { bindings::tcp_pr_free(self.0.as_ptr().cast()) };
    }
}
