// SPDX-License-Identifier: GPL-2.0
//! A kernel socket, as NFS or NBD would open, holds no reference to its
//! namespace. TCP therefore stops all its timers when such a socket is closed.

use crate::case::Case;
use crate::flight::{next_packet, show_reordering, twin_of};
use crate::property;
use nix::libc;
use socket2::{Domain, Socket, Type};
use std::fs::{self, File};
use std::os::fd::{AsRawFd, FromRawFd};
use std::thread::sleep;
use tcp_pr_peer::{check, check_eq, ms, namespace, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(a_closed_socket_is_silent_towards_a_dead_peer, IPV6, NO_SACK),
    property!(a_closed_socket_is_silent_after_a_loss_was_shown),
    property!(a_closed_socket_that_gets_acks_finishes_sending, NO_SACK),
    property!(a_closed_socket_that_gets_acks_repairs_a_loss, NO_SACK),
];

/// Linux never frees these sockets, so their modules cannot be unloaded afterwards.
pub const LAST_CASES: &[Case] = &[property!(nothing_runs_once_the_namespace_is_gone)];

/// See selftests/kernel_socket/kernel_socket.c.
const CONTROL_FILE: &str = "/proc/kernel_socket";
const CREATE: libc::Ioctl = 0x6b00;
const WATCH: libc::Ioctl = 0x6b01;

fn request(request: libc::Ioctl, argument: i32) -> i32 {
    let control = File::open(CONTROL_FILE).expect(CONTROL_FILE);
    // SAFETY: Both requests take an integer.
    let result = unsafe { libc::ioctl(control.as_raw_fd(), request, libc::c_long::from(argument)) };
    assert!(
        result >= 0,
        "{CONTROL_FILE}: {}",
        std::io::Error::last_os_error()
    );
    result
}

fn kernel_flow(setup: Setup) -> Connection {
    let mut flow = Setup {
        // SAFETY: The descriptor is new, and nobody else's.
        new_socket: |domain| unsafe { Socket::from_raw_fd(request(CREATE, domain.into())) },
        ..setup
    }
    .connect();
    // Without SACK a wrapper never wakes, and reordering would only lower bbr's rate.
    if setup.sack || twin_of(setup.algorithm).is_none() {
        show_reordering(&mut flow);
    }
    flow
}

/// Closes the socket with its data still to be delivered.
fn close(flow: &mut Connection) {
    flow.socket.set_linger(None).expect("SO_LINGER");
    flow.socket = Socket::new(Domain::IPV4, Type::STREAM, None).expect("socket");
}

/// No timer would ever end the socket, and it would hold its module.
struct Resetting(Connection);

impl Drop for Resetting {
    fn drop(&mut self) {
        self.0.reset();
    }
}

#[track_caller]
fn check_silent_after_close(flow: &mut Connection) {
    close(flow);
    flow.run_for(ms(20));
    let start = flow.now();
    flow.run_for(ms(8000));
    check_eq!(flow.trace.since(start).count(), 0);
    let empty_segments = flow.trace.empty_segments_at.iter();
    check_eq!(empty_segments.filter(|&&at| at >= start).count(), 0);
}

fn a_closed_socket_is_silent_towards_a_dead_peer(setup: Setup) {
    let flow = &mut Resetting(kernel_flow(setup)).0;
    flow.path.down = true;
    flow.write(6);
    flow.run_for(ms(40));
    check_silent_after_close(flow);
}

/// Leaves a deadline running, and the peer dead.
fn show_a_loss(flow: &mut Connection) {
    flow.path.lose([next_packet(flow)]);
    flow.write(2);
    flow.run_for(ms(110));
    flow.path.down = true;
}

fn a_closed_socket_is_silent_after_a_loss_was_shown(setup: Setup) {
    let flow = &mut Resetting(kernel_flow(setup)).0;
    show_a_loss(flow);
    check_silent_after_close(flow);
}

fn a_closed_socket_that_gets_acks_finishes_sending(setup: Setup) {
    let flow = &mut Resetting(kernel_flow(setup)).0;
    flow.write(100);
    close(flow);
    flow.deliver_within(ms(3000));
}

fn a_closed_socket_that_gets_acks_repairs_a_loss(setup: Setup) {
    let flow = &mut Resetting(kernel_flow(setup)).0;
    flow.path.lose([next_packet(flow) + 20]);
    flow.write(100);
    close(flow);
    flow.deliver_within(ms(10_000));
}

/// Whether the watched socket's namespace is gone, and what TCP has done with the socket.
fn watched() -> (bool, String) {
    let text = fs::read_to_string(CONTROL_FILE).expect(CONTROL_FILE);
    let (namespace, activity) = text.split_once(' ').expect("a socket is watched");
    (namespace == "deleted", activity.trim().into())
}

/// A use of the freed namespace also shows as a crash, or in KASAN's report.
fn nothing_runs_once_the_namespace_is_gone(setup: Setup) {
    let mut flow = kernel_flow(setup);
    request(WATCH, flow.socket.as_raw_fd());
    show_a_loss(&mut flow);
    close(&mut flow);
    let (_, at_close) = watched();
    drop(flow);
    namespace::isolate();
    sleep(ms(8000));
    let (is_deleted, later) = watched();
    check!(is_deleted, "the namespace lives on");
    check_eq!(later, at_close);
}
