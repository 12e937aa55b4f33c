// SPDX-License-Identifier: GPL-2.0
//! Makes the algorithms that the jobs name available, or says why it cannot.

use crate::{settings, socket};
use anyhow::{bail, Context, Result};
use std::{fs, path::Path};

const WRAP_PARAMETER: &str = "/sys/module/tcp_pr/parameters/wrap";
const AVAILABLE: &str = "/proc/sys/net/ipv4/tcp_available_congestion_control";

pub fn provide(algorithm: &str) -> Result<()> {
    let is_there = || socket::with_algorithm(algorithm).is_ok();
    if is_there() {
        return Ok(());
    }
    settings::load("tcp_pr")?;
    let wrapped = ask_to_wrap(algorithm, Path::new(WRAP_PARAMETER));
    if is_there() {
        return Ok(());
    }
    settings::load("tcp_rd")?;
    let refusal = wrapped.map_or_else(|error| format!(" ({error:#})"), |()| String::new());
    let known = fs::read_to_string(AVAILABLE)?;
    bail!(
        "unknown algorithm '{algorithm}'{refusal}: the guest has {}",
        known.trim()
    );
}

/// tcp_pr adds `pr_NAME` when NAME is written to its parameter.
fn ask_to_wrap(algorithm: &str, parameter: &Path) -> Result<()> {
    match algorithm.strip_prefix("pr_") {
        Some(name) if parameter.exists() => {
            fs::write(parameter, name).with_context(|| format!("tcp_pr would not wrap '{name}'"))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pr_name_is_asked_for_and_only_where_the_parameter_exists() {
        let directory = tempfile::tempdir().unwrap();
        let parameter = directory.path().join("wrap");
        ask_to_wrap("pr_dctcp", &parameter).unwrap();
        assert!(!parameter.exists());
        fs::write(&parameter, "cubic,bbr").unwrap();
        for algorithm in ["pr_dctcp", "vegas"] {
            ask_to_wrap(algorithm, &parameter).unwrap();
            assert_eq!(fs::read_to_string(&parameter).unwrap(), "dctcp");
        }
    }
}
