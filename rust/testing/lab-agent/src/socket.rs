// SPDX-License-Identifier: GPL-2.0
//! TCP sockets: making them, and asking the kernel about them.

use anyhow::{bail, ensure, Context, Result};
use libc::tcp_info;
use nix::errno::Errno;
use nix::sys::socket::{self, sockopt, AddressFamily, MsgFlags, SockFlag, SockType, SockaddrIn};
use std::net::{SocketAddrV4, TcpStream};
use std::os::fd::{AsFd, AsRawFd};

/// A socket that is not connected yet.
pub fn with_algorithm(algorithm: &str) -> Result<TcpStream> {
    let flags = SockFlag::SOCK_CLOEXEC;
    let socket = socket::socket(AddressFamily::Inet, SockType::Stream, flags, None)?;
    set_algorithm(&socket, algorithm)?;
    Ok(socket.into())
}

pub fn set_algorithm(socket: &impl AsFd, algorithm: &str) -> Result<()> {
    Ok(socket::setsockopt(
        socket,
        sockopt::TcpCongestion,
        &algorithm.into(),
    )?)
}

/// TCP marks a socket's packets as ECN-capable as soon as it gets such an algorithm.
pub fn needs_ecn(algorithm: &str) -> Result<bool> {
    let tos = socket::getsockopt(&with_algorithm(algorithm)?, sockopt::Ipv4Tos)?;
    Ok(tos & i32::from(libc::IPTOS_ECN_MASK) != 0)
}

pub fn connect(stream: &TcpStream, address: SocketAddrV4) -> Result<()> {
    socket::connect(stream.as_raw_fd(), &SockaddrIn::from(address)).context("cannot connect")
}

/// Unsent data would keep the connection running into the next job.
pub fn reset_on_close(stream: &TcpStream) -> Result<()> {
    let at_once = libc::linger {
        l_onoff: 1,
        l_linger: 0,
    };
    Ok(socket::setsockopt(stream, sockopt::Linger, &at_once)?)
}

/// Take up to `room.len()` bytes as they arrive, in one system call and with no
/// copy. Returns how many came before any read timeout.
pub fn discard_until_timeout(stream: &TcpStream, room: &mut [u8]) -> Result<usize> {
    let flags = MsgFlags::MSG_WAITALL | MsgFlags::MSG_TRUNC;
    match socket::recv(stream.as_raw_fd(), room, flags) {
        Ok(0) => bail!("cannot receive: the connection ended early"),
        Err(Errno::EAGAIN | Errno::EINTR) => Ok(0),
        taken => taken.context("cannot receive"),
    }
}

/// Send `data` so that no later write joins its last segment and takes over its stamp.
pub fn send_record(stream: &TcpStream, data: &[u8]) -> Result<()> {
    let send = |done| socket::send(stream.as_raw_fd(), &data[done..], MsgFlags::MSG_EOR);
    until_done(data.len(), send).context("cannot send")
}

/// The SIGCHLD from a run of `tc` can cut any thread's system call short.
fn until_done(bytes: usize, mut call: impl FnMut(usize) -> nix::Result<usize>) -> Result<()> {
    let mut done = 0;
    while done < bytes {
        let more = call(done)?;
        ensure!(more > 0, "the connection ended early");
        done += more;
    }
    Ok(())
}

pub fn info(stream: &TcpStream) -> Result<tcp_info> {
    // SAFETY: `tcp_info` holds only integers.
    unsafe { option(stream, libc::SOL_TCP, libc::TCP_INFO) }
}

/// Segments that arrived and were thrown away, each segment of a GSO burst too.
pub fn discarded_segments(stream: &TcpStream) -> Result<u64> {
    const DROPS: usize = libc::SK_MEMINFO_DROPS as usize;
    // SAFETY: the array holds only integers.
    let memory: [u32; DROPS + 1] = unsafe { option(stream, libc::SOL_SOCKET, libc::SO_MEMINFO) }?;
    Ok(memory[DROPS].into())
}

/// # Safety
///
/// Any bytes must be a valid `T`.
unsafe fn option<T>(stream: &TcpStream, level: i32, name: i32) -> Result<T> {
    // SAFETY: the caller allows any bytes.
    let mut value: T = unsafe { std::mem::zeroed() };
    let mut length = size_of::<T>() as libc::socklen_t;
    let buffer = (&raw mut value).cast();
    // SAFETY: the kernel writes at most `length` bytes, and the caller allows any.
    let status = unsafe { libc::getsockopt(stream.as_raw_fd(), level, name, buffer, &mut length) };
    Errno::result(status)?;
    Ok(value)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_short_call_is_continued_where_it_stopped() {
        let mut offsets = Vec::new();
        let call = |done| {
            offsets.push(done);
            Ok(4)
        };
        super::until_done(12, call).unwrap();
        assert_eq!(offsets, [0, 4, 8]);
        assert!(super::until_done(1, |_| Ok(0)).is_err());
    }
}
