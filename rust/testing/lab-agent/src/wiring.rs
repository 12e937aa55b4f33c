// SPDX-License-Identifier: GPL-2.0
//! Builds the path. Each group of flows has a sender and a receiver namespace.
//! Between them is one router, in which every hop is a veth pair with a qdisc,
//! and tc filters carry packets from one hop to the next.

use crate::namespace::{batch, ethtool, Namespace};
use anyhow::Result;
use lab_agent::job::{Group, Hop, Job, Stage, UserLink};
use std::{collections::BTreeMap, fs, net::Ipv4Addr};

/// With one address on every device, a frame is at home wherever it is sent.
const LINK: &str = "address 02:00:00:00:00:01 arp off";

pub struct Hosts {
    pub sender: Namespace,
    pub receiver: Namespace,
    pub receiver_address: Ipv4Addr,
}

/// Make the current namespace the router.
pub fn build(job: &Job) -> Result<Vec<Hosts>> {
    fs::write("/proc/sys/net/ipv4/ip_forward", "1")?;
    let mut links = Vec::new();
    let mut hosts = Vec::new();
    // Packets are routed once, to these two devices. Routing detaches a packet
    // from its socket, which would otherwise think it still in a local queue.
    for entry in ["forward", "reverse"] {
        links.push(format!("link add name {entry} {LINK} up type dummy"));
    }
    for index in 0..job.groups.len() {
        let (sender, receiver) = (Namespace::new()?, Namespace::new()?);
        for (end, host) in [("sender", &sender), ("receiver", &receiver)] {
            let peer = format!("peer name eth0 {LINK} netns {}", host.path());
            links.push(format!("link add {end}{index} {LINK} up type veth {peer}"));
        }
        links.push(format!("route add 10.{index}.0.1 dev reverse"));
        links.push(format!("route add 10.{index}.0.2 dev forward"));
        hosts.push(Hosts {
            sender,
            receiver,
            receiver_address: Ipv4Addr::new(10, index.try_into()?, 0, 2),
        });
    }
    for (index, stage) in job.stages.iter().enumerate() {
        add_devices(&mut links, index, stage);
    }
    batch("ip", &links)?;
    batch("tc", &traffic_control(job))?;

    for (index, (group, hosts)) in job.groups.iter().zip(&hosts).enumerate() {
        configure_host(&hosts.sender, format!("10.{index}.0.1"), job, group)?;
        if job.split_gso {
            hosts.sender.within(|| ethtool("eth0", "tso", "off"))?;
        }
        configure_host(&hosts.receiver, format!("10.{index}.0.2"), job, group)?;
    }
    Ok(hosts)
}

fn configure_host(host: &Namespace, address: String, job: &Job, group: &Group) -> Result<()> {
    // netem would take a GSO burst for one packet.
    let gso = if job.gso { "" } else { "gso_max_segs 1" };
    let window = group.window_packets.map_or(String::new(), |packets| {
        format!("initcwnd {packets} cwnd lock {packets} ssthresh lock {packets}")
    });
    let lines = [
        format!("address add {address} dev eth0"),
        format!("link set eth0 {gso} up"),
        format!("route add default dev eth0 {window}"),
    ];
    host.within(|| batch("ip", &lines))
}

fn add_devices(links: &mut Vec<String>, index: usize, stage: &Stage) {
    let fork = entrance(index, stage);
    if stage.branches.len() > 1 {
        let kind = match stage.round_robin {
            true => "bond mode balance-rr",
            false => "dummy",
        };
        links.push(format!("link add {fork} {LINK} up type {kind}"));
    }
    for branch in &stage.branches {
        for (position, hop) in branch.hops.iter().enumerate() {
            let (device, exit) = (&hop.device, exit(hop));
            if hop.user_link.is_none() {
                links.push(format!(
                    "link add {device} {LINK} type veth peer name {exit} {LINK}"
                ));
                links.push(format!("link set {exit} up"));
            }
            if !matches!(hop.user_link, None | Some(UserLink::Swaps(_))) {
                // Packets wait here through an outage or a burst, and must not be dropped.
                links.push(format!("link set {device} txqueuelen {}", i16::MAX));
            }
            if let Some(packets) = hop.gateway_packets {
                links.push(format!("link set {device} txqueuelen {packets}"));
            }
            if stage.round_robin && stage.branches.len() > 1 && position == 0 {
                links.push(format!("link set {device} master {fork}"));
            }
            links.push(format!("link set {device} up"));
        }
    }
}

fn entrance(index: usize, stage: &Stage) -> String {
    match &stage.branches[..] {
        [only] => only.hops[0].device.clone(),
        _ => format!("fork{index}"),
    }
}

/// The device on which packets arrive once they have passed a hop.
fn exit(hop: &Hop) -> String {
    match hop.user_link {
        Some(_) => hop.device.clone(),
        None => format!("{}out", hop.device),
    }
}

/// Filters by the device and direction they attach to, in order of priority.
#[derive(Default)]
struct Filters(BTreeMap<(String, &'static str), Vec<String>>);

impl Filters {
    fn add(&mut self, from: &(String, &'static str), condition: &str, to: &str) {
        let filter = format!("{condition} action mirred egress redirect dev {to}");
        self.0.entry(from.clone()).or_default().push(filter);
    }
}

fn traffic_control(job: &Job) -> Vec<String> {
    let mut lines = Vec::new();
    let mut filters = Filters::default();
    for (index, stage) in job.stages.iter().enumerate() {
        for branch in &stage.branches {
            lines.extend(branch.hops.iter().flat_map(|hop| hop.qdiscs.clone()));
            for pair in branch.hops.windows(2) {
                filters.add(&(exit(&pair[0]), "ingress"), "matchall", &pair[1].device);
            }
        }
        if stage.branches.len() > 1 && !stage.round_robin {
            choose_at_random(&mut filters, index, stage);
        }
    }
    for (index, group) in job.groups.iter().enumerate() {
        let condition = format!("u32 match ip dst 10.{index}.0.0/16");
        for (entry, route, end) in [
            ("forward", &group.forward, "receiver"),
            ("reverse", &group.reverse, "sender"),
        ] {
            let mut sources = vec![(entry.to_string(), "egress")];
            for &next in route {
                let stage = &job.stages[next];
                for source in &sources {
                    filters.add(source, &condition, &entrance(next, stage));
                }
                let last_hops = stage.branches.iter().filter_map(|b| b.hops.last());
                sources = last_hops.map(|hop| (exit(hop), "ingress")).collect();
            }
            for source in &sources {
                filters.add(source, &condition, &format!("{end}{index}"));
            }
        }
    }
    for ((device, direction), filters) in filters.0 {
        lines.push(format!("qdisc add dev {device} clsact"));
        for (priority, filter) in (1..).zip(filters) {
            lines.push(format!(
                "filter add dev {device} {direction} protocol ip prio {priority} {filter}"
            ));
        }
    }
    lines
}

fn choose_at_random(filters: &mut Filters, index: usize, stage: &Stage) {
    let fork = (entrance(index, stage), "egress");
    let mut share_left = 1.0;
    for (position, branch) in stage.branches.iter().enumerate() {
        let device = &branch.hops[0].device;
        if position + 1 == stage.branches.len() {
            filters.add(&fork, "matchall", device);
        } else {
            for odds in one_in_n_draws(branch.share / share_left) {
                let draw = format!("matchall action gact continue random netrand pipe {odds}");
                filters.add(&fork, &draw, device);
            }
            share_left -= branch.share;
        }
    }
}

/// tc can only pick one packet in N. These draws, each among the packets that
/// the earlier ones left, pick `share` of them to within 0.01%.
fn one_in_n_draws(mut share: f64) -> Vec<u32> {
    const LONGEST_ODDS: f64 = 10_000.0;
    let mut draws = Vec::new();
    let mut left = 1.0;
    while share * LONGEST_ODDS > 1.0 {
        let odds = (left / share - 1e-9).ceil().max(2.0);
        draws.push(odds as u32);
        share -= left / odds;
        left -= left / odds;
    }
    draws
}

#[cfg(test)]
mod tests {
    #[test]
    fn draws_add_up_to_any_share() {
        for share in [0.001, 0.25, 1.0 / 3.0, 0.47, 0.9, 0.9999] {
            let draws = super::one_in_n_draws(share);
            let missed: f64 = draws.iter().map(|&n| 1.0 - 1.0 / f64::from(n)).product();
            assert!((1.0 - missed - share).abs() <= 1e-4, "{share}: {draws:?}");
        }
    }
}
