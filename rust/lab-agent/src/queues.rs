// SPDX-License-Identifier: GPL-2.0
//! Backlog and drops of every hop. They are read hundreds of times in a run,
//! so over netlink and not by starting `tc`.

use crate::swap_queue::Gauges;
use anyhow::{ensure, Result};
use lab_agent::job::{Event, Group, Job};
use nix::libc;
use nix::net::if_::if_nametoindex;
use nix::sys::socket::{socket, AddressFamily, SockFlag, SockProtocol, SockType};
use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Write};
use std::sync::{atomic::Ordering::Relaxed, Arc};

/// `struct nlmsghdr` and `struct tcmsg`, and two fields of the latter.
const HEADER_BYTES: usize = 36;
const IFINDEX_OFFSET: usize = 20;
const PARENT_OFFSET: usize = 28;
const ROOT_PARENT: u32 = u32::MAX;
/// Two fields of `struct tc_stats`, from the start of its attribute.
const DROPS_OFFSET: usize = 16;
const BACKLOG_OFFSET: usize = 36;

struct Queue {
    ifindex: u32,
    stage: usize,
    share: f64,
    rate_bps: Option<f64>,
    in_user_space: Option<Arc<Gauges>>,
    backlog_bytes: u32,
    drops: u32,
}

pub struct Queues<'a> {
    job: &'a Job,
    netlink: File,
    by_device: HashMap<&'a str, Queue>,
}

impl<'a> Queues<'a> {
    pub fn new(job: &'a Job, mut gauges: HashMap<&str, Arc<Gauges>>) -> Result<Self> {
        let mut by_device = HashMap::new();
        for (index, stage) in job.stages.iter().enumerate() {
            for branch in &stage.branches {
                for hop in &branch.hops {
                    let queue = Queue {
                        ifindex: if_nametoindex(hop.device.as_str())?,
                        stage: index,
                        share: branch.share,
                        rate_bps: hop.rate_bps,
                        in_user_space: gauges.remove(hop.device.as_str()),
                        backlog_bytes: 0,
                        drops: 0,
                    };
                    by_device.insert(hop.device.as_str(), queue);
                }
            }
        }
        let (flags, protocol) = (SockFlag::SOCK_CLOEXEC, SockProtocol::NetlinkRoute);
        let netlink = socket(AddressFamily::Netlink, SockType::Raw, flags, protocol)?.into();
        Ok(Self {
            job,
            netlink,
            by_device,
        })
    }

    pub fn note(&mut self, event: &Event) {
        if let Some(queue) = self.by_device.get_mut(event.device.as_str()) {
            queue.rate_bps = event.rate_bps;
        }
    }

    pub fn refresh(&mut self) -> Result<()> {
        let mut request = [0; HEADER_BYTES];
        request[..4].copy_from_slice(&(HEADER_BYTES as u32).to_ne_bytes());
        request[4..6].copy_from_slice(&libc::RTM_GETQDISC.to_ne_bytes());
        let flags = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
        request[6..8].copy_from_slice(&flags.to_ne_bytes());
        self.netlink.write_all(&request)?;

        let mut buffer = [0; 32768];
        loop {
            let length = self.netlink.read(&mut buffer)?;
            let mut rest = &buffer[..length];
            while !rest.is_empty() {
                let (message, later) = rest.split_at(u32_at(rest, 0) as usize);
                let kind = u16_at(message, 4);
                if i32::from(kind) == libc::NLMSG_DONE {
                    return Ok(());
                }
                ensure!(
                    kind == libc::RTM_NEWQDISC,
                    "the kernel would not list its qdiscs"
                );
                self.record(message);
                rest = later;
            }
        }
    }

    fn record(&mut self, message: &[u8]) {
        let ifindex = u32_at(message, IFINDEX_OFFSET);
        let Some(queue) = self.by_device.values_mut().find(|q| q.ifindex == ifindex) else {
            return;
        };
        if let Some(gauges) = &queue.in_user_space {
            queue.backlog_bytes = gauges.backlog_bytes.load(Relaxed);
            queue.drops = gauges.drops.load(Relaxed);
        } else if u32_at(message, PARENT_OFFSET) == ROOT_PARENT {
            let mut attributes = &message[HEADER_BYTES..];
            while !attributes.is_empty() {
                if u16_at(attributes, 2) == libc::TCA_STATS {
                    queue.drops = u32_at(attributes, DROPS_OFFSET);
                    queue.backlog_bytes = u32_at(attributes, BACKLOG_OFFSET);
                }
                attributes = &attributes[usize::from(u16_at(attributes, 0)).next_multiple_of(4)..];
            }
        }
    }

    pub fn forward_drops(&self) -> u64 {
        let queues = self.by_device.values();
        let forward = queues.filter(|queue| self.job.stages[queue.stage].forward);
        forward.map(|queue| u64::from(queue.drops)).sum()
    }

    /// How long a data packet of `group` would wait now, on average over its paths.
    pub fn delay_ms(&self, group: &Group) -> f64 {
        let queues = self.by_device.values();
        queues
            .filter(|queue| group.forward.contains(&queue.stage))
            .filter_map(|q| Some(q.share * f64::from(q.backlog_bytes) * 8e3 / q.rate_bps?))
            .sum()
    }
}

fn u16_at(bytes: &[u8], offset: usize) -> u16 {
    u16::from_ne_bytes([bytes[offset], bytes[offset + 1]])
}

fn u32_at(bytes: &[u8], offset: usize) -> u32 {
    u32::from_ne_bytes(std::array::from_fn(|index| bytes[offset + index]))
}
