// SPDX-License-Identifier: GPL-2.0

//! What bindgen makes of `c_shim/bindings.h`, checked against the C compiler.

#![allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

include!(concat!(env!("TCP_PR_GENERATED"), "/bindings_generated.rs"));

macro_rules! size {
    ($type:ident $bytes:literal) => {
        const _: () = assert!(core::mem::size_of::<$type>() == $bytes);
    };
}

macro_rules! nested {
    ($type:ident $($name:ident).+ $offset:literal) => {
        const _: () = assert!(core::mem::offset_of!($type, $($name).+) == $offset);
    };
}

/// Also names the field as a constant, which the socket's accessors demand:
/// so Rust cannot touch a field that `c_shim/layout.c` does not list.
macro_rules! field {
    ($type:ident $name:ident $offset:literal) => {
        nested!($type $name $offset);
        impl $type {
            pub const $name: () = ();
        }
    };
}

include!(concat!(env!("TCP_PR_GENERATED"), "/layout_generated.rs"));
