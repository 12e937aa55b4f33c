// SPDX-License-Identifier: GPL-2.0

//! Load, unload and panic through `c_shim/module.c`, for kernels without Rust.

use core::arch::asm;
use core::ffi::c_int;
use core::panic::PanicInfo;

use crate::bindings;
use crate::registration::{Entry, Registration};

/// Makes the crate a module that offers `$algorithms` to TCP.
macro_rules! define_module {
    ($name:tt, $algorithms:ident) => {
        /// # Safety
        ///
        /// As for `entry::load`.
        #[no_mangle]
        unsafe extern "C" fn tcp_pr_load() -> core::ffi::c_int {
            // SAFETY: The contract is the same.
            unsafe { $crate::entry::load(&$algorithms) }
        }
    };
}
pub(crate) use define_module;

static mut LOADED: Option<Registration> = None;

/// Returns 0 or a negative errno.
///
/// # Safety
///
/// Only the module's init function calls this.
pub(crate) unsafe fn load(algorithms: &'static [Entry]) -> c_int {
    match Registration::new(algorithms) {
        Ok(registration) => {
            // SAFETY: Init runs once, and ends before exit can begin.
            unsafe { LOADED = Some(registration) };
            0
        }
        Err(errno) => errno,
    }
}

/// # Safety
///
/// Only the module's exit function calls this.
#[no_mangle]
unsafe extern "C" fn tcp_pr_unload() {
    // SAFETY: Exit runs once, after init has ended.
    unsafe { LOADED = None };
}

/// Ends in an oops, as a panic does under Rust for Linux.
#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    if let Some(place) = info.location() {
        let file = place.file();
        // SAFETY: The call reads no more of `file` than its length.
        unsafe { bindings::tcp_pr_log_panic(file.as_ptr().cast(), file.len() as _, place.line()) };
    }
    // SAFETY: The instruction traps, and the kernel never resumes after it.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("ud2", options(noreturn, nostack));
        #[cfg(target_arch = "aarch64")]
        asm!("udf #0", options(noreturn, nostack));
    }
}
