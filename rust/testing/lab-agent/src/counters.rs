// SPDX-License-Identifier: GPL-2.0
//! The TCP counters of the current namespace.

use anyhow::Result;
use lab_agent::outcome::Counters;
use std::fs;

pub fn read() -> Result<Counters> {
    let mut counters = Counters::new();
    for file in ["snmp", "netstat"] {
        let text = fs::read_to_string(format!("/proc/thread-self/net/{file}"))?;
        let mut lines = text
            .lines()
            .filter(|line| line.starts_with("Tcp") || line.starts_with("IpExt"));
        while let (Some(names), Some(values)) = (lines.next(), lines.next()) {
            let (family, names) = names.split_once(": ").unwrap_or_default();
            for (name, value) in names.split(' ').zip(values.split(' ').skip(1)) {
                if let Ok(value) = value.parse() {
                    counters.insert(format!("{family}{name}"), value);
                }
            }
        }
    }
    Ok(counters)
}

/// The counters that grew, and by how much.
pub fn growth(before: &Counters, after: Counters) -> Counters {
    let grown = |(name, value): (String, u64)| {
        let growth = value.checked_sub(*before.get(&name)?)?;
        (growth > 0).then_some((name, growth))
    };
    after.into_iter().filter_map(grown).collect()
}
