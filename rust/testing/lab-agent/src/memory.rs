// SPDX-License-Identifier: GPL-2.0
//! Kernel memory that a connection holds, from the growth of the slab.

use crate::namespace::{batch, Namespace};
use crate::socket;
use anyhow::{Context, Result};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddrV4, TcpListener};
use std::{fs, thread, time::Duration};

/// Enough that a page more or less is a few bytes a socket.
const CONNECTIONS: u64 = 1000;

/// Bytes for each end of an idle connection with `algorithm` at both ends.
pub fn socket_bytes(algorithm: &str) -> Result<f64> {
    Namespace::new()?.within(|| {
        batch("ip", &["link set lo up".into()])?;
        let address = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 5001);
        let listener = TcpListener::bind(address)?;
        socket::set_algorithm(&listener, algorithm)?;
        let mut held = Vec::new();
        let mut slab_after_more = || -> Result<f64> {
            for _ in 0..CONNECTIONS {
                let mut client = socket::with_algorithm(algorithm)?;
                socket::reset_on_close(&client)?;
                socket::connect(&client, address)?;
                let (mut server, _) = listener.accept()?;
                client.write_all(&[0])?;
                server.read_exact(&mut [0])?;
                held.push((client, server));
            }
            // For delayed ACKs, and memory that is freed late.
            thread::sleep(Duration::from_secs(1));
            slab_bytes()
        };
        // The first lot fills the gaps that earlier work left in the slab.
        let before = slab_after_more()?;
        Ok((slab_after_more()? - before) / (2 * CONNECTIONS) as f64)
    })
}

fn slab_bytes() -> Result<f64> {
    let text = fs::read_to_string("/proc/meminfo")?;
    let mut words = text.split_whitespace().skip_while(|&word| word != "Slab:");
    Ok(words
        .nth(1)
        .context("no Slab in /proc/meminfo")?
        .parse::<f64>()?
        * 1024.0)
}
