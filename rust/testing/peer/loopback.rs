// SPDX-License-Identifier: GPL-2.0
//! Two real TCP stacks in this thread's namespace, for what the scripted peer
//! does not speak.

use crate::namespace::{ip, sysctl, tc};
use crate::{check, ms, pattern, violated};
use socket2::{Domain, Protocol, SockAddr, Socket, Type};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::thread;
use std::time::Duration;

/// netem's options for a path that reorders, loses and duplicates, both ways.
pub const ROUGH: &str = "delay 20ms reorder 30% loss 4% duplicate 1%";

/// Longer than any wait that [`ROUGH`] can cause.
const STALL_TIMEOUT: Duration = ms(300_000);

/// Makes `lo` an Ethernet-sized link, and `algorithm` the default of both ends.
pub fn bring_up(algorithm: &str, gso_segments: u32) {
    ip(&format!(
        "link set lo up mtu 1500 gso_max_segs {gso_segments}"
    ));
    sysctl("tcp_congestion_control", algorithm);
    sysctl("tcp_no_metrics_save", "1");
    if algorithm == "rd" {
        std::fs::write("/proc/sys/net/tcp_rd/receiver", "1").expect("enabling the receiver");
    }
}

/// Takes netem's options. Packets that are under way stay so.
pub fn shape(options: &str) {
    tc(&format!(
        "qdisc replace dev lo root netem limit 1000000 {options}"
    ));
}

pub fn address(port: u16) -> SockAddr {
    SocketAddr::from((Ipv4Addr::LOCALHOST, port)).into()
}

/// Closing it resets, so that no orphan outlives its test.
pub fn socket_of(protocol: Protocol) -> Socket {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, Some(protocol)).expect("socket");
    socket.set_linger(Some(Duration::ZERO)).expect("SO_LINGER");
    socket
        .set_read_timeout(Some(STALL_TIMEOUT))
        .expect("SO_RCVTIMEO");
    socket
        .set_write_timeout(Some(STALL_TIMEOUT))
        .expect("SO_SNDTIMEO");
    socket
}

pub fn socket() -> Socket {
    socket_of(Protocol::TCP)
}

/// Returns the address to connect to.
pub fn listen(listener: &Socket) -> SockAddr {
    listener.bind(&address(0)).expect("bind");
    listener.listen(16).expect("listen");
    listener.local_addr().expect("getsockname")
}

/// Connects `client`, and returns the other end.
pub fn connect(client: &Socket, listener: &Socket) -> Socket {
    let address = listener.local_addr().expect("getsockname");
    client.connect(&address).expect("connect");
    listener.accept().expect("accept").0
}

pub fn pair() -> (Socket, Socket) {
    let (client, listener) = (socket(), socket());
    listen(&listener);
    let server = connect(&client, &listener);
    (client, server)
}

/// Writes this part of the test pattern.
#[track_caller]
pub fn write(mut to: &Socket, bytes: Range<usize>) {
    if let Err(error) = to.write_all(&pattern::bytes(bytes.start as u64, bytes.len())) {
        violated(format!("writing {bytes:?}: {error}"));
    }
}

/// Reads this part of the test pattern, and checks every byte.
#[track_caller]
pub fn expect(mut from: &Socket, bytes: Range<usize>) {
    let mut data = vec![0; bytes.len()];
    if let Err(error) = from.read_exact(&mut data) {
        violated(format!("reading {bytes:?}: {error}"));
    }
    check!(
        pattern::matches(bytes.start as u64, &data),
        "wrong bytes in {bytes:?}"
    );
}

#[track_caller]
pub fn transfer(from: &Socket, to: &Socket, bytes: Range<usize>) {
    thread::scope(|scope| {
        scope.spawn(|| write(from, bytes.clone()));
        expect(to, bytes.clone());
    });
}
