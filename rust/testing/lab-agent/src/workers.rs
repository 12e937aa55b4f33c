// SPDX-License-Identifier: GPL-2.0
//! Threads that run until the process ends, unless they fail.

use anyhow::{Error, Result};
use std::sync::{Arc, OnceLock};
use std::thread;

#[derive(Default)]
pub struct Workers(Arc<OnceLock<Error>>);

impl Workers {
    pub fn spawn(&self, work: impl FnOnce() -> Result<()> + Send + 'static) {
        let first_error = self.0.clone();
        thread::spawn(move || work().map_err(|error| first_error.set(error)));
    }

    pub fn check(&self) -> Result<()> {
        self.0
            .get()
            .map_or(Ok(()), |error| anyhow::bail!("{error:#}"))
    }
}
