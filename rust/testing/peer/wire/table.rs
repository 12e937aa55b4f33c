// SPDX-License-Identifier: GPL-2.0
//! The connection's row in /proc/net/tcp_pr or /proc/net/tcp_rd.

use std::time::Duration;
use tcp_pr_peer::namespace;

/// The header, then the rows of both.
fn read() -> String {
    let [pr, rd] = ["tcp_pr", "tcp_rd"].map(namespace::proc_net);
    pr + rd.split_once('\n').unwrap_or_default().1
}

/// How many of the namespace's connections `algorithm` is running.
pub fn rows_of(algorithm: &str) -> usize {
    // Without ECN, pr_dctcp is called pr_dctcp-reno.
    let table = read().replace("-reno", "");
    table.matches(&format!(" {algorithm} ")).count()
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

/// Zero if the connection has none.
pub fn deadline() -> Duration {
    Duration::from_micros(column("deadline_us").parse().unwrap_or(0))
}
