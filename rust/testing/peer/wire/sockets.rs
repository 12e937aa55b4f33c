// SPDX-License-Identifier: GPL-2.0
//! Every way in which a socket comes by, changes or loses its algorithm, with a
//! real stack at each end.

use crate::case::Case;
use crate::flight::twin_of;
use crate::property;
use crate::table::rows_of;
use nix::libc;
use socket2::{Protocol, Socket};
use std::collections::BTreeSet;
use std::net::Shutdown;
use std::thread::sleep;
use tcp_pr_peer::loopback::{self, expect, shape, transfer, write, ROUGH};
use tcp_pr_peer::namespace::{counter, ip, sysctl};
use tcp_pr_peer::sockopt::{self, Queue};
use tcp_pr_peer::{check, check_eq, ms, Setup};

pub const CASES: &[Case] = &[
    property!(fast_open_carries_data_both_ways_before_the_handshake_ends),
    property!(a_route_may_replace_the_algorithm_of_a_deferred_connect),
    property!(a_syn_cookie_opens_a_connection),
    property!(a_socket_is_reused_after_a_disconnect_or_a_reset_in_flight),
    property!(the_algorithm_changes_in_every_state),
    property!(a_repaired_connection_resends_what_was_in_flight),
    property!(every_setting_of_loss_recovery_delivers),
];

/// Apart, since not every kernel has MPTCP.
pub const MPTCP_CASES: &[Case] = &[property!(it_runs_the_subflows_of_mptcp)];

/// About 70 packets: a few windows, and a few losses.
const BYTES: usize = 100_000;

#[track_caller]
fn check_counted(name: &str) {
    check!(
        counter(name) > 0,
        "{name} is 0: the test missed its subject"
    );
}

/// The algorithm runs both ends, and gets the rest of `BYTES` through either way.
#[track_caller]
fn check_carries_on(setup: Setup, ends: [&Socket; 2], done_bytes: [usize; 2]) {
    shape(ROUGH);
    transfer(ends[0], ends[1], done_bytes[0]..BYTES);
    transfer(ends[1], ends[0], done_bytes[1]..BYTES);
    check_eq!(rows_of(setup.algorithm), 2);
}

/// A listener that takes data in a SYN, and a client whose `connect` waits for some.
fn deferred_connection() -> (Socket, Socket) {
    const BOTH_ENDS_WITHOUT_COOKIES: u32 = 0x1 | 0x2 | 0x4 | 0x200 | 0x400;
    sysctl("tcp_fastopen", &BOTH_ENDS_WITHOUT_COOKIES.to_string());
    let (client, listener) = (loopback::socket(), loopback::socket());
    sockopt::set(&client, libc::TCP_FASTOPEN_CONNECT, &[1]);
    client
        .connect(&loopback::listen(&listener))
        .expect("connect");
    (client, listener)
}

fn switch(socket: &Socket, algorithm: &str) {
    socket
        .set_tcp_congestion(algorithm.as_bytes())
        .expect("TCP_CONGESTION");
}

fn fast_open_carries_data_both_ways_before_the_handshake_ends(setup: Setup) {
    loopback::bring_up(setup.algorithm, 1);
    shape("delay 50ms");
    let (client, listener) = deferred_connection();
    client.set_nonblocking(true).expect("O_NONBLOCK");
    write(&client, 0..500);
    client.set_nonblocking(false).expect("O_NONBLOCK");
    let server = listener.accept().expect("accept").0;
    // The server's first flight is lost, and so is the end of the handshake.
    shape("delay 50ms loss 100%");
    write(&server, 0..5000);
    sleep(ms(500));
    shape("delay 50ms");
    expect(&server, 0..500);
    expect(&client, 0..5000);
    check_counted("TcpExtTCPFastOpenPassive");
    check_carries_on(setup, [&client, &server], [500, 5000]);
}

/// TCP initialises the first algorithm, and never releases it.
fn a_route_may_replace_the_algorithm_of_a_deferred_connect(setup: Setup) {
    loopback::bring_up("reno", 1);
    ip(&format!(
        "route replace local 127.0.0.1 dev lo table local congctl {}",
        setup.algorithm
    ));
    // TCP also leaves the first one's state in the socket, and the kernel's bbr warns about that.
    // Reno has no state to leave.
    let firsts: &[&str] = match twin_of(setup.algorithm) {
        Some(_) => &["reno"],
        None => &["pr", "rr", "cubic"],
    };
    for first in firsts {
        let (client, listener) = deferred_connection();
        switch(&client, first);
        check_eq!(rows_of(first), 0);
        write(&client, 0..500);
        let server = listener.accept().expect("accept").0;
        expect(&server, 0..500);
        check_carries_on(setup, [&client, &server], [500, 0]);
    }
}

fn a_syn_cookie_opens_a_connection(setup: Setup) {
    loopback::bring_up(setup.algorithm, 1);
    sysctl("tcp_syncookies", "2");
    let (client, server) = loopback::pair();
    check_counted("TcpExtSyncookiesRecv");
    check_carries_on(setup, [&client, &server], [0, 0]);
}

/// Both free the packets that the module holds, behind its back.
fn a_socket_is_reused_after_a_disconnect_or_a_reset_in_flight(setup: Setup) {
    loopback::bring_up(setup.algorithm, 1);
    let (client, listener) = (loopback::socket(), loopback::socket());
    loopback::listen(&listener);
    for is_reset in [false, true] {
        shape("delay 20ms reorder 30%");
        let server = loopback::connect(&client, &listener);
        transfer(&client, &server, 0..BYTES);
        write(&client, 0..BYTES / 2);
        if is_reset {
            drop(server);
            sleep(ms(3000));
        }
        sockopt::disconnect(&client);
        sleep(ms(3000));
        client.take_error().expect("SO_ERROR");
        check_eq!(rows_of(setup.algorithm), 0);
    }
    let server = loopback::connect(&client, &listener);
    check_carries_on(setup, [&client, &server], [0, 0]);
}

fn the_algorithm_changes_in_every_state(setup: Setup) {
    const TIME_WAIT: u8 = 6;
    let mut states = BTreeSet::new();
    let mut keep_switching = |sockets: &[&Socket], ticks: u32| {
        for _ in 0..ticks {
            for socket in sockets {
                switch(socket, "reno");
                switch(socket, setup.algorithm);
                states.insert(sockopt::info(socket).tcpi_state);
            }
            sleep(ms(25));
        }
    };
    loopback::bring_up(setup.algorithm, 1);
    shape("delay 50ms");
    for closes_at_once in [false, true] {
        let (client, listener) = deferred_connection();
        client.set_nonblocking(true).expect("O_NONBLOCK");
        write(&client, 0..500);
        client.set_nonblocking(false).expect("O_NONBLOCK");
        keep_switching(&[&client, &listener], 1);
        let server = listener.accept().expect("accept").0;
        write(&server, 0..5000);
        keep_switching(&[&client, &server], 8);
        write(&client, 500..5000);
        client.shutdown(Shutdown::Write).expect("shutdown");
        keep_switching(&[&client, &server], if closes_at_once { 0 } else { 16 });
        server.shutdown(Shutdown::Write).expect("shutdown");
        keep_switching(&[&client, &server], 16);
        expect(&server, 0..5000);
        expect(&client, 0..5000);
    }
    // No file is left of a socket in TIME_WAIT.
    check_eq!(
        states,
        (1..=11)
            .filter(|&state| state != TIME_WAIT)
            .collect::<BTreeSet<_>>()
    );
}

/// The window scale is not restored, so this also crawls along by window probes.
fn a_repaired_connection_resends_what_was_in_flight(setup: Setup) {
    const MSS_AND_SACK: [u32; 4] = [2, 1460, 4, 0];
    loopback::bring_up(setup.algorithm, 1);
    let ends = [(5001, 5002), (5002, 5001)].map(|(port, peer_port)| {
        let socket = loopback::socket();
        sockopt::set_repair(&socket, true);
        sockopt::set_sequence(&socket, Queue::Receive, u32::MAX - 2000);
        sockopt::set_sequence(&socket, Queue::Send, u32::MAX - 2000);
        socket.bind(&loopback::address(port)).expect("bind");
        socket
            .connect(&loopback::address(peer_port))
            .expect("connect");
        sockopt::set(&socket, libc::TCP_REPAIR_OPTIONS, &MSS_AND_SACK);
        socket
    });
    // Counts as sent, but never leaves.
    write(&ends[0], 0..5000);
    ends.iter()
        .for_each(|socket| sockopt::set_repair(socket, false));
    expect(&ends[1], 0..5000);
    check_counted("TcpRetransSegs");
    check_carries_on(setup, [&ends[0], &ends[1]], [5000, 0]);
}

fn it_runs_the_subflows_of_mptcp(setup: Setup) {
    loopback::bring_up(setup.algorithm, 1);
    ip("mptcp limits set subflows 2\nmptcp endpoint add 127.0.0.2 subflow");
    let [client, listener] = [Protocol::MPTCP; 2].map(loopback::socket_of);
    loopback::listen(&listener);
    let server = loopback::connect(&client, &listener);
    transfer(&client, &server, 0..1000);
    sleep(ms(100));
    check_counted("MPTcpExtMPJoinAckRx");
    shape(ROUGH);
    transfer(&client, &server, 1000..3 * BYTES);
    check_counted("TcpRetransSegs");
    check_eq!(rows_of(setup.algorithm), 4);
    // MPTCP closes gracefully whatever SO_LINGER says.
    shape("delay 1ms reorder 0%");
    drop((client, server));
    sleep(ms(5000));
}

fn every_setting_of_loss_recovery_delivers(setup: Setup) {
    /// The default comes last, and so stays.
    const SETTINGS: [(&str, &[&str]); 6] = [
        ("tcp_sack", &["0", "1"]),
        ("tcp_dsack", &["0", "1"]),
        ("tcp_timestamps", &["0", "2", "1"]),
        ("tcp_recovery", &["0", "3", "5", "7", "1"]),
        ("tcp_early_retrans", &["0", "1", "2", "4", "3"]),
        ("tcp_frto", &["0", "2"]),
    ];
    loopback::bring_up(setup.algorithm, 1);
    shape(ROUGH);
    for (name, values) in SETTINGS {
        for value in values {
            sysctl(name, value);
            let (client, server) = loopback::pair();
            transfer(&client, &server, 0..BYTES);
        }
    }
    check_counted("TcpRetransSegs");
}
