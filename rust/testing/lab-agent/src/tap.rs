// SPDX-License-Identifier: GPL-2.0
//! A hop whose queue is in user space, behind a TAP device.

use anyhow::Result;
use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::{collections::VecDeque, fs::File};

pub struct Tap {
    file: File,
    pub backlog_bytes: AtomicU32,
    pub drops: AtomicU32,
}

impl Tap {
    /// Create the device. It lasts as long as this does.
    pub fn open(device: &str) -> Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NONBLOCK)
            .open("/dev/net/tun")?;
        let mut request = [0u8; size_of::<libc::ifreq>()];
        request[..device.len()].copy_from_slice(device.as_bytes());
        let flags = (libc::IFF_TAP | libc::IFF_NO_PI) as u16;
        request[libc::IFNAMSIZ..][..2].copy_from_slice(&flags.to_ne_bytes());
        // SAFETY: TUNSETIFF reads and writes one `ifreq`, which is the size of `request`.
        let status =
            unsafe { libc::ioctl(file.as_raw_fd(), libc::TUNSETIFF, request.as_mut_ptr()) };
        Errno::result(status)?;
        Ok(Self {
            file,
            backlog_bytes: 0.into(),
            drops: 0.into(),
        })
    }

    /// Sleep until there is a frame to receive.
    pub fn wait(&self) -> Result<()> {
        Self::wait_for_any(&[self])
    }

    pub fn wait_for_any(taps: &[&Self]) -> Result<()> {
        let mut readable = Vec::from_iter(
            taps.iter()
                .map(|tap| PollFd::new(tap.file.as_fd(), PollFlags::POLLIN)),
        );
        match ppoll(&mut readable, None, None) {
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    pub fn receive(&self) -> Result<Option<Vec<u8>>> {
        let mut buffer = [0; 2048];
        match (&self.file).read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            length => Ok(Some(buffer[..length?].to_vec())),
        }
    }

    pub fn enqueue(&self, queue: &mut VecDeque<Vec<u8>>, limit_packets: u32, frame: Vec<u8>) {
        if queue.len() >= limit_packets as usize {
            self.drops.fetch_add(1, Relaxed);
        } else {
            self.backlog_bytes.fetch_add(frame.len() as u32, Relaxed);
            queue.push_back(frame);
        }
    }

    pub fn send_head(&self, queue: &mut VecDeque<Vec<u8>>) -> Result<()> {
        let head = queue.pop_front().unwrap_or_default();
        self.backlog_bytes.fetch_sub(head.len() as u32, Relaxed);
        self.send(&head)
    }

    pub fn send(&self, frame: &[u8]) -> Result<()> {
        Ok((&self.file).write_all(frame)?)
    }
}
