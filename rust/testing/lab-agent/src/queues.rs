// SPDX-License-Identifier: GPL-2.0
//! Backlog and drops of every hop. They are read hundreds of times in a run,
//! so over netlink and not by starting `tc`.

use crate::tap::Tap;
use anyhow::{bail, Result};
use lab_agent::job::{Event, Group, Job};
use netlink_packet_core::{parse_u32, NetlinkBuffer, NlasIterator};
use nix::net::if_::if_nametoindex;
use nix::sys::socket::{socket, AddressFamily, SockFlag, SockProtocol, SockType};
use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Write};
use std::sync::{atomic::Ordering::Relaxed, Arc};

/// `struct tcmsg`, and two of its fields.
const TCMSG_BYTES: usize = 20;
const IFINDEX_OFFSET: usize = 4;
const PARENT_OFFSET: usize = 12;
const ROOT_PARENT: u32 = u32::MAX;
/// The qdisc that holds filters, and counts what a policer drops.
const CLSACT_PARENT: u32 = 0xffff_fff1;
/// Two fields of `struct tc_stats`.
const DROPS_OFFSET: usize = 12;
const BACKLOG_OFFSET: usize = 32;

struct Queue {
    ifindex: u32,
    stage: usize,
    share: f64,
    rate_bps: Option<f64>,
    in_user_space: Option<Arc<Tap>>,
    backlog_bytes: u32,
    drops: u32,
}

pub struct Queues<'a> {
    job: &'a Job,
    netlink: File,
    by_device: HashMap<&'a str, Queue>,
}

impl<'a> Queues<'a> {
    pub fn new(job: &'a Job, mut taps: HashMap<&str, Arc<Tap>>) -> Result<Self> {
        let mut by_device = HashMap::new();
        for (index, stage) in job.stages.iter().enumerate() {
            for branch in &stage.branches {
                for hop in &branch.hops {
                    let queue = Queue {
                        ifindex: if_nametoindex(hop.device.as_str())?,
                        stage: index,
                        share: branch.share,
                        rate_bps: hop.rate_bps,
                        in_user_space: taps.remove(hop.device.as_str()),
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
        let mut request = [0; size_of::<libc::nlmsghdr>() + TCMSG_BYTES];
        request[0] = request.len() as u8;
        let mut header = NetlinkBuffer::new(&mut request)?;
        header.set_message_type(libc::RTM_GETQDISC);
        header.set_flags((libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16);
        self.netlink.write_all(&request)?;

        for queue in self.by_device.values_mut() {
            (queue.backlog_bytes, queue.drops) = (0, 0);
        }
        let mut buffer = [0; 32768];
        loop {
            let length = self.netlink.read(&mut buffer)?;
            let mut rest = &buffer[..length];
            while !rest.is_empty() {
                let message = NetlinkBuffer::new(rest)?;
                match message.message_type() {
                    libc::RTM_NEWQDISC => self.record(message.payload())?,
                    kind if i32::from(kind) == libc::NLMSG_DONE => return Ok(()),
                    _ => bail!("the kernel would not list its qdiscs"),
                }
                rest = &rest[message.length() as usize..];
            }
        }
    }

    fn record(&mut self, qdisc: &[u8]) -> Result<()> {
        let field = |bytes: &[u8], offset: usize| parse_u32(&bytes[offset..][..4]);
        let ifindex = field(qdisc, IFINDEX_OFFSET)?;
        let Some(queue) = self.by_device.values_mut().find(|q| q.ifindex == ifindex) else {
            return Ok(());
        };
        if let Some(tap) = &queue.in_user_space {
            queue.backlog_bytes = tap.backlog_bytes.load(Relaxed);
            queue.drops = tap.drops.load(Relaxed);
        } else if [ROOT_PARENT, CLSACT_PARENT].contains(&field(qdisc, PARENT_OFFSET)?) {
            let attributes = NlasIterator::new(&qdisc[TCMSG_BYTES..])?;
            for stats in attributes.filter(|found| found.kind() == libc::TCA_STATS) {
                queue.drops += field(stats.value(), DROPS_OFFSET)?;
                queue.backlog_bytes += field(stats.value(), BACKLOG_OFFSET)?;
            }
        }
        Ok(())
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
