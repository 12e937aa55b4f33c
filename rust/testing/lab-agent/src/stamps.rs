// SPDX-License-Identifier: GPL-2.0
//! When the last segment of each write left the sender, from the kernel's
//! transmit timestamps. A retransmission is stamped again.

use crate::clock::Clock;
use anyhow::Result;
use nix::errno::Errno;
use nix::sys::socket::{
    recvmsg, setsockopt, sockopt, ControlMessageOwned, MsgFlags, TimestampingFlag,
};
use std::{collections::BTreeMap, net::TcpStream, os::fd::AsRawFd};

pub struct Departure {
    pub first_s: f64,
    pub resent: bool,
}

#[derive(Default)]
pub struct Stamps {
    /// By the number of the write.
    pub departures: BTreeMap<usize, Departure>,
    latest_offset: i64,
}

pub fn enable(stream: &TcpStream) -> Result<()> {
    // Stamps wait in the receive buffer, and are dropped if that is full.
    setsockopt(stream, sockopt::RcvBufForce, &(64 << 20))?;
    let flags = TimestampingFlag::SOF_TIMESTAMPING_SOFTWARE
        | TimestampingFlag::SOF_TIMESTAMPING_TX_SOFTWARE
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_ID
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_TSONLY;
    Ok(setsockopt(stream, sockopt::Timestamping, &flags)?)
}

impl Stamps {
    pub fn collect(&mut self, stream: &TcpStream, write_bytes: usize, clock: Clock) -> Result<()> {
        let mut control = vec![0; 256];
        loop {
            let (fd, flags) = (stream.as_raw_fd(), MsgFlags::MSG_ERRQUEUE);
            let message = match recvmsg::<()>(fd, &mut [], Some(&mut control), flags) {
                Err(Errno::EAGAIN) => return Ok(()),
                other => other?,
            };
            let mut first_s = 0.0;
            for part in message.cmsgs()? {
                match part {
                    ControlMessageOwned::ScmTimestampsns(stamps) => {
                        first_s = clock.stamp_s(stamps.system);
                    }
                    ControlMessageOwned::Ipv4RecvErr(report, _) => {
                        // The kernel's offset wraps at 4 GiB.
                        let step = report.ee_data.wrapping_sub(self.latest_offset as u32);
                        self.latest_offset += i64::from(step as i32);
                        let resent = false;
                        self.departures
                            .entry(self.latest_offset as usize / write_bytes)
                            .and_modify(|departure| departure.resent = true)
                            .or_insert(Departure { first_s, resent });
                    }
                    _ => {}
                }
            }
        }
    }
}
