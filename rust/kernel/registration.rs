// SPDX-License-Identifier: GPL-2.0

//! Offers a module's algorithms to TCP for as long as the module is loaded.

use core::cell::UnsafeCell;
use core::ffi::{c_int, CStr};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::adapter::{Adapter, OptionReader};
use crate::algorithm::Controller;
use crate::bindings;
use crate::parameters::Settings;

const EBUSY: c_int = 16;

/// An algorithm's table of callbacks, which TCP links into its list.
pub(crate) struct Entry {
    name: &'static CStr,
    raw: UnsafeCell<bindings::tcp_pr_algorithm>,
    is_registered: AtomicBool,
}

// SAFETY: Rust never reads `raw`. C writes it only on behalf of the one
// `Registration`, and under `tcp_cong_list_lock`.
unsafe impl Sync for Entry {}

impl Entry {
    pub(crate) const fn of<C: Controller<Settings = Settings>, R: OptionReader<C>>() -> Self {
        Self {
            name: C::NAME,
            raw: UnsafeCell::new(Adapter::<C>::callbacks::<R>()),
            is_registered: AtomicBool::new(false),
        }
    }
}

/// The module's presence in the kernel: its services, such as /proc, and its algorithms.
///
/// # Invariants
///
/// The services run, each of `entries` is on TCP's list if it says so, and there is
/// no other `Registration`.
pub(crate) struct Registration {
    entries: &'static [Entry],
}

impl Registration {
    /// Fails, with a negative errno, only if none of `entries` can be registered.
    ///
    /// A socket may take an algorithm the moment that it is registered, and the kernel
    /// frees a module whose init fails, in use or not. So from the first success on,
    /// a name that is taken is only logged and left out.
    pub(crate) fn new(entries: &'static [Entry]) -> Result<Self, c_int> {
        static TAKEN: AtomicBool = AtomicBool::new(false);
        if TAKEN.swap(true, Relaxed) {
            return Err(-EBUSY);
        }
        // SAFETY: This is the only call, by the check above.
        check(unsafe {
            bindings::tcp_pr_conns_init();
            bindings::tcp_pr_start_services()
        })?;

        let this = Self { entries };
        let mut outcome = Err(-EBUSY);
        for entry in entries {
            // SAFETY: The entry is static and on no list; its name is a C string.
            let status = unsafe { bindings::tcp_pr_register(entry.raw.get(), entry.name.as_ptr()) };
            entry.is_registered.store(status == 0, Relaxed);
            outcome = outcome.or(check(status));
        }
        outcome?;
        // SAFETY: The services run, and this is the only call.
        unsafe { bindings::tcp_pr_publish_services() };
        Ok(this)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        for entry in self.entries {
            if entry.is_registered.load(Relaxed) {
                // SAFETY: By the invariants it is on TCP's list.
                unsafe { bindings::tcp_pr_unregister(entry.raw.get()) };
            }
        }
        // SAFETY: By the invariants the services run. A socket holds a reference
        // to its algorithm's module, so none is left to use them.
        unsafe {
            bindings::tcp_pr_conns_exit();
            bindings::tcp_pr_stop_services();
        }
    }
}

fn check(status: c_int) -> Result<(), c_int> {
    match status {
        0 => Ok(()),
        errno => Err(errno),
    }
}
