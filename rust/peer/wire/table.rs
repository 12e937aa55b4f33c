// SPDX-License-Identifier: GPL-2.0
//! The connection's row in /proc/net/tcp_pr.

use std::fs;

/// Empty if the connection's algorithm is not the module's.
pub fn column(name: &str) -> String {
    let table =
        fs::read_to_string("/proc/thread-self/net/tcp_pr").expect("reading tcp_pr in /proc");
    let mut rows = table.lines().map(str::split_whitespace);
    let (header, row) = (
        rows.next().into_iter().flatten(),
        rows.next().into_iter().flatten(),
    );
    let cell = header.zip(row).find(|&(heading, _)| heading == name);
    cell.map_or(String::new(), |(_, value)| value.into())
}
