// SPDX-License-Identifier: GPL-2.0
//! Round-trip samples and retransmissions of one flow, read from its packets.
//! A socket tells only a smoothed round trip, which hides what reordering does.

use crate::clock::Clock;
use anyhow::Result;
use etherparse::{Ipv4HeaderSlice, TcpHeaderSlice, TcpOptionElement};
use lab_agent::outcome::Trace;
use nix::errno::Errno;
use nix::sys::socket::{
    recvmsg, setsockopt, socket, sockopt, AddressFamily, ControlMessageOwned, MsgFlags, SockFlag,
    SockProtocol, SockType,
};
use std::collections::BTreeMap;
use std::io::IoSliceMut;
use std::os::fd::{AsRawFd, OwnedFd};

pub struct Capture(OwnedFd);

impl Capture {
    /// Capture in the current namespace.
    pub fn open() -> Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let socket = socket(
            AddressFamily::Packet,
            SockType::Datagram,
            flags,
            SockProtocol::EthAll,
        )?;
        setsockopt(&socket, sockopt::RcvBufForce, &(256 << 20))?;
        setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
        Ok(Self(socket))
    }

    /// Pass the time and the headers of each waiting packet to `each`.
    pub fn drain(&self, clock: Clock, mut each: impl FnMut(f64, &[u8])) -> Result<()> {
        let (mut headers, mut control) = ([0; 80], vec![0; 64]);
        loop {
            let mut parts = [IoSliceMut::new(&mut headers)];
            let fd = self.0.as_raw_fd();
            let stamp = match recvmsg::<()>(fd, &mut parts, Some(&mut control), MsgFlags::empty()) {
                Err(Errno::EAGAIN) => return Ok(()),
                message => message?.cmsgs()?.next(),
            };
            if let Some(ControlMessageOwned::ScmTimestampns(stamp)) = stamp {
                each(clock.stamp_s(stamp), &headers);
            }
        }
    }
}

#[derive(Default)]
pub struct Scoreboard {
    /// Send times by where the segment ends. A resent segment gives no sample.
    sent_once_s: BTreeMap<i64, f64>,
    highest_end: Option<i64>,
}

impl Scoreboard {
    pub fn see(&mut self, time_s: f64, packet: &[u8], port: u16, trace: &mut Trace) -> Option<()> {
        let ip = Ipv4HeaderSlice::from_slice(packet).ok()?;
        let tcp = TcpHeaderSlice::from_slice(&packet[ip.slice().len()..]).ok()?;
        let payload_bytes = i64::from(ip.payload_len().ok()?) - tcp.slice().len() as i64;
        if tcp.destination_port() == port && payload_bytes > 0 {
            let end = self.unwrapped(tcp.sequence_number()) + payload_bytes;
            if Some(end) > self.highest_end {
                self.highest_end = Some(end);
                self.sent_once_s.insert(end, time_s);
            } else {
                self.sent_once_s.remove(&end);
                trace.retransmissions_s.push(time_s as f32);
            }
        } else if tcp.source_port() == port {
            let mut covered = vec![(i64::MIN, self.unwrapped(tcp.acknowledgment_number()))];
            for option in tcp.options_iterator().flatten() {
                if let TcpOptionElement::SelectiveAcknowledgement(first, more) = option {
                    let blocks = more.into_iter().flatten().chain([first]);
                    covered.extend(
                        blocks.map(|(start, end)| (self.unwrapped(start), self.unwrapped(end))),
                    );
                }
            }
            for (start, end) in covered {
                while let Some((&key, &sent_s)) = self.sent_once_s.range(start + 1..=end).next() {
                    self.sent_once_s.remove(&key);
                    let rtt_ms = (time_s - sent_s) * 1e3;
                    trace.rtt_samples.push((time_s as f32, rtt_ms as f32));
                }
            }
        }
        Some(())
    }

    fn unwrapped(&self, sequence: u32) -> i64 {
        let near = self.highest_end.unwrap_or(sequence.into());
        near + i64::from(sequence.wrapping_sub(near as u32) as i32)
    }
}
