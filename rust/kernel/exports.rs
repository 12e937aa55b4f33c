// SPDX-License-Identifier: GPL-2.0

//! The functions that the shim calls (`c_shim/exports.h`), and the parameters'
//! values behind them.

use core::ffi::c_char;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use core::{ptr, slice};

use crate::algorithm::State;
use crate::parameters::{Settings, NAMES, PARAMETERS};
use crate::settings::Parameter;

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

/// The parameter `enabled` alone, which is read for every ACK.
#[cfg(tcp_pr)]
pub(crate) fn is_enabled() -> bool {
    const INDEX: usize = {
        let mut index = 0;
        while !matches!(NAMES[index].as_bytes(), b"enabled") {
            index += 1;
        }
        index
    };
    VALUES[INDEX].load(Relaxed) != 0
}

/// # Safety
///
/// `text` is a C string, and outlives the result.
unsafe fn bytes_of<'a>(text: *const c_char) -> &'a [u8] {
    // `CStr::from_ptr` would add 1 to the length, which could panic.
    extern "C" {
        fn strlen(text: *const c_char) -> usize;
    }
    // SAFETY: By the contract it ends in a NUL, before which all is readable.
    unsafe { slice::from_raw_parts(text.cast(), strlen(text)) }
}

fn find(name: &[u8]) -> Option<(&'static Parameter, &'static AtomicU32)> {
    let index = NAMES.iter().position(|known| known.as_bytes() == name)?;
    PARAMETERS.get(index).zip(VALUES.get(index))
}

/// # Safety
///
/// Both are C strings.
#[no_mangle]
unsafe extern "C" fn tcp_pr_parameter_set(
    name: *const c_char,
    text: *const c_char,
) -> *const c_char {
    // SAFETY: The caller passes C strings, which outlive this call.
    let (name, text) = unsafe { (bytes_of(name), bytes_of(text)) };
    let Some((parameter, slot)) = find(name) else {
        return c"no such parameter".as_ptr();
    };
    match parameter.parse(text) {
        Some(value) => {
            slot.store(value, Relaxed);
            ptr::null()
        }
        None => parameter.rule.as_ptr(),
    }
}

/// # Safety
///
/// `name` is a C string, and `whole` and `fraction` are valid for writes.
#[no_mangle]
unsafe extern "C" fn tcp_pr_parameter_get(
    name: *const c_char,
    whole: *mut u32,
    fraction: *mut u32,
) -> u32 {
    // SAFETY: The caller passes a C string, which outlives this call.
    let digits = find(unsafe { bytes_of(name) })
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
