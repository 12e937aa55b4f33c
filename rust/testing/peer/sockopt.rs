// SPDX-License-Identifier: GPL-2.0
//! The TCP options that socket2 lacks.

use nix::libc::{self, c_int, socklen_t};
use socket2::Socket;
use std::io;
use std::mem::{size_of, size_of_val, zeroed};
use std::os::fd::AsRawFd;

/// Sets an option that is made of 32-bit words.
pub fn set(socket: &Socket, option: c_int, words: &[u32]) {
    set_at(socket, libc::SOL_TCP, option, words);
}

pub fn set_max_pacing_rate(socket: &Socket, bytes_per_second: u32) {
    let option = libc::SO_MAX_PACING_RATE;
    set_at(socket, libc::SOL_SOCKET, option, &[bytes_per_second]);
}

fn set_at(socket: &Socket, level: c_int, option: c_int, words: &[u32]) {
    let (value, length) = (words.as_ptr().cast(), size_of_val(words) as socklen_t);
    // SAFETY: The pointer and the length are those of `words`.
    let status = unsafe { libc::setsockopt(socket.as_raw_fd(), level, option, value, length) };
    assert_eq!(status, 0, "option {option}: {}", io::Error::last_os_error());
}

pub fn info(socket: &Socket) -> libc::tcp_info {
    let mut length = size_of::<libc::tcp_info>() as socklen_t;
    // SAFETY: The structure holds only integers, and `length` is its size.
    let (status, info) = unsafe {
        let mut info: libc::tcp_info = zeroed();
        let (descriptor, value) = (socket.as_raw_fd(), (&raw mut info).cast());
        let status = libc::getsockopt(
            descriptor,
            libc::SOL_TCP,
            libc::TCP_INFO,
            value,
            &mut length,
        );
        (status, info)
    };
    assert_eq!(status, 0, "TCP_INFO: {}", io::Error::last_os_error());
    info
}

/// `connect(AF_UNSPEC)`: resets the connection, and leaves the socket for reuse.
pub fn disconnect(socket: &Socket) {
    let nowhere = libc::sockaddr {
        sa_family: libc::AF_UNSPEC as _,
        sa_data: [0; 14],
    };
    let length = size_of_val(&nowhere) as socklen_t;
    // SAFETY: The pointer and the length are those of `nowhere`.
    let status = unsafe { libc::connect(socket.as_raw_fd(), &nowhere, length) };
    assert_eq!(status, 0, "AF_UNSPEC: {}", io::Error::last_os_error());
}

pub fn set_repair(socket: &Socket, on: bool) {
    set(socket, libc::TCP_REPAIR, &[on.into()]);
}

pub enum Queue {
    Receive = 1,
    Send = 2,
}

/// Under repair: selects `queue`, and says where it starts.
pub fn set_sequence(socket: &Socket, queue: Queue, sequence: u32) {
    set(socket, libc::TCP_REPAIR_QUEUE, &[queue as u32]);
    set(socket, libc::TCP_QUEUE_SEQ, &[sequence]);
}
