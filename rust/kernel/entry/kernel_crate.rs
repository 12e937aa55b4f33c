// SPDX-License-Identifier: GPL-2.0

//! Load and unload through Rust for Linux.

/// Makes the crate a module that offers `$algorithms` to TCP.
macro_rules! define_module {
    ($name:tt, $algorithms:ident) => {
        kernel::prelude::module! {
            type: Loaded,
            name: $name,
            license: "GPL",
        }

        struct Loaded(#[allow(dead_code)] $crate::registration::Registration);

        impl kernel::Module for Loaded {
            fn init(_: &'static kernel::ThisModule) -> kernel::error::Result<Self> {
                $crate::registration::Registration::new(&$algorithms)
                    .map(Self)
                    .map_err(kernel::error::Error::from_errno)
            }
        }
    };
}
pub(crate) use define_module;
