// SPDX-License-Identifier: GPL-2.0

//! The functions that the shim calls (`c_shim/exports.h`), and the parameters'
//! values behind them.

use core::ffi::c_char;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use core::{ptr, slice};

use crate::algorithm::State;
use crate::parameters::{Settings, PARAMETERS};

static VALUES: [AtomicU32; PARAMETERS.len()] = {
    let mut values = [const { AtomicU32::new(0) }; PARAMETERS.len()];
    let mut index = 0;
    while index < values.len() {
        values[index] = AtomicU32::new(PARAMETERS[index].default);
        index += 1;
    }
    values
};

/// The parameters as they stand.
pub(crate) fn settings() -> Settings {
    Settings::from_values(VALUES.each_ref().map(|value| value.load(Relaxed)))
}

/// # Safety
///
/// `text` points to `length` bytes.
#[no_mangle]
unsafe extern "C" fn tcp_pr_parameter_set(
    index: usize,
    text: *const u8,
    length: usize,
) -> *const c_char {
    let (Some(parameter), Some(slot)) = (PARAMETERS.get(index), VALUES.get(index)) else {
        return c"no such parameter".as_ptr();
    };
    // SAFETY: The caller passes that many bytes, which outlive this call.
    match parameter.parse(unsafe { slice::from_raw_parts(text, length) }) {
        Some(value) => {
            slot.store(value, Relaxed);
            ptr::null()
        }
        None => parameter.rule.as_ptr(),
    }
}

/// # Safety
///
/// `whole` and `fraction` are valid for writes.
#[no_mangle]
unsafe extern "C" fn tcp_pr_parameter_get(
    index: usize,
    whole: *mut u32,
    fraction: *mut u32,
) -> u32 {
    let digits = PARAMETERS
        .get(index)
        .zip(VALUES.get(index))
        .map(|(parameter, slot)| parameter.digits(slot.load(Relaxed)))
        .unwrap_or_default();
    // SAFETY: The caller passes pointers that are valid for writes.
    unsafe {
        whole.write(digits.whole);
        fraction.write(digits.fraction);
    }
    digits.places
}

#[no_mangle]
extern "C" fn tcp_pr_state_name(state: u32) -> *const c_char {
    State::name(state).as_ptr()
}
