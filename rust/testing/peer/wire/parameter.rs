// SPDX-License-Identifier: GPL-2.0
//! Module parameters, changed for the length of a test.

use std::fs;

/// Puts the old value back when dropped.
#[must_use]
pub struct Parameter {
    file: String,
    old_value: String,
}

impl Parameter {
    /// One of tcp_pr's.
    pub fn set(name: &str, value: &str) -> Self {
        Self::set_in("tcp_pr", name, value)
    }

    pub fn set_in(module: &str, name: &str, value: &str) -> Self {
        let file = format!("/sys/module/{module}/parameters/{name}");
        let old_value = fs::read_to_string(&file).expect("reading a parameter");
        fs::write(&file, value).expect("setting a parameter");
        Self { file, old_value }
    }
}

impl Drop for Parameter {
    fn drop(&mut self) {
        fs::write(&self.file, &self.old_value).expect("restoring a parameter");
    }
}
