// SPDX-License-Identifier: GPL-2.0
//! The connection's row in /proc/net/tcp_pr.

use std::fs;

fn read() -> String {
    fs::read_to_string("/proc/thread-self/net/tcp_pr").expect("reading tcp_pr in /proc")
}

/// How many of the namespace's connections `algorithm` is running.
pub fn rows_of(algorithm: &str) -> usize {
    read().matches(&format!(" {algorithm} ")).count()
}

/// Empty if the connection's algorithm is not the module's.
pub fn column(name: &str) -> String {
    let table = read();
    let mut rows = table.lines().map(str::split_whitespace);
    let (header, row) = (
        rows.next().into_iter().flatten(),
        rows.next().into_iter().flatten(),
    );
    let cell = header.zip(row).find(|&(heading, _)| heading == name);
    cell.map_or(String::new(), |(_, value)| value.into())
}
