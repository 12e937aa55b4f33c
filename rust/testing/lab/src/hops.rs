// SPDX-License-Identifier: GPL-2.0
//! Turns the stages of a scenario into qdiscs, and timed changes to them.

use crate::scenario::{
    Balance, Discipline, Distribution, Police, Red, Scenario, Slots, Stage, Stall,
};
use crate::{capacity, units::Share};
use fastrand::Rng;
use lab_agent::job::{self, Branch, Event, Hop, Recording, UserLink, FRAME_BYTES};

/// A delay or a stall must never drop.
const ENDLESS_PACKETS: u32 = 10_000_000;
const ENDLESS_BYTES: u32 = 2_000_000_000;
/// About what the kernel charges for a full packet; cake's limit is on memory.
const PACKET_MEMORY_BYTES: u64 = 2304;

pub struct Builder<'a> {
    scenario: &'a Scenario,
    random: Rng,
    devices: usize,
    pub events: Vec<Event>,
}

impl<'a> Builder<'a> {
    pub fn new(scenario: &'a Scenario, seed: u64) -> Self {
        Self {
            scenario,
            random: Rng::with_seed(seed),
            devices: 0,
            events: Vec::new(),
        }
    }

    pub fn stage(&mut self, stage: &Stage, forward: bool) -> job::Stage {
        let branch = |(share, link)| Branch {
            share,
            hops: self.hops(link),
        };
        job::Stage {
            branches: stage.branches().into_iter().map(branch).collect(),
            round_robin: stage.balance == Balance::RoundRobin,
            forward,
        }
    }

    /// The last stage to a BSD receiver, and the first one back.
    pub fn bsd_receiver(&mut self) -> [job::Stage; 2] {
        let (mut data, mut acks) = (self.hop(), self.hop());
        data.user_link = Some(UserLink::BsdData {
            ack_device: acks.device.clone(),
        });
        acks.user_link = Some(UserLink::BsdAcks);
        [(data, true), (acks, false)].map(|(hop, forward)| job::Stage {
            branches: vec![Branch {
                share: 1.0,
                hops: vec![hop],
            }],
            round_robin: false,
            forward,
        })
    }

    /// Rate and delay stay apart: in one netem, a rate undoes all reordering.
    fn hops(&mut self, link: &Stage) -> Vec<Hop> {
        let mut hops = Vec::new();
        hops.extend(link.police.map(|police| self.policer(police)));
        if let Some(recording) = &link.recording {
            hops.push(self.recorded(recording, link.queue.unwrap_or_default()));
        } else if link.rate.is_some() {
            hops.push(self.queue(link));
        }
        hops.extend(link.slots.map(|slots| self.slots(slots)));
        if !link.stalls.is_empty() {
            hops.push(self.plug(&link.stalls));
        }
        if hops.is_empty()
            || link.delay.0 + link.loss.0 + link.duplicate.0 > 0.0
            || !link.changes.is_empty()
        {
            hops.push(self.delay(link));
        }
        hops
    }

    fn hop(&mut self) -> Hop {
        self.devices += 1;
        Hop {
            device: format!("hop{}", self.devices),
            ..Hop::default()
        }
    }

    fn change(&mut self, hop: &Hop, at_s: f64, qdisc: &str, rate_bps: Option<f64>) {
        if at_s < self.scenario.end_s() {
            self.events.push(Event {
                at_s,
                device: hop.device.clone(),
                command: root("change", hop, qdisc),
                rate_bps,
            });
        }
    }

    fn queue(&mut self, link: &Stage) -> Hop {
        let mut hop = self.hop();
        let rate_bps = link.rate.unwrap_or_default().0;
        let packets = link.queue.unwrap_or_default();
        hop.rate_bps = Some(rate_bps);
        hop.gateway_packets = (link.discipline == Discipline::Rd).then_some(packets);
        if let Some(swaps) = link.swaps {
            hop.user_link = Some(UserLink::Swaps(job::Swaps {
                rate_bps,
                every_s: swaps.every.0,
                count: swaps.count,
                queue_packets: packets,
                is_gateway: hop.gateway_packets.is_some(),
            }));
            return hop;
        }
        let shaper = |rate_bps: f64| match link.discipline {
            Discipline::DropTail => format!("netem rate {rate_bps:.0}bit limit {packets}"),
            // A child of netem would never see the queue.
            Discipline::Red | Discipline::Step | Discipline::Rd | Discipline::FqCodel => format!(
                "tbf rate {rate_bps:.0}bit burst {} limit 1",
                2.0 * FRAME_BYTES
            ),
            Discipline::Cake => format!(
                "cake bandwidth {rate_bps:.0}bit besteffort memlimit {}",
                u64::from(packets) * PACKET_MEMORY_BYTES
            ),
        };
        hop.qdiscs.push(root("add", &hop, &shaper(rate_bps)));
        let child = match link.discipline {
            Discipline::DropTail | Discipline::Cake => None,
            Discipline::FqCodel => Some(format!("fq_codel limit {packets}")),
            Discipline::Red => Some(red(link.red, packets, rate_bps, self.scenario.ecn)),
            Discipline::Step => Some(step(link.threshold.unwrap_or_default(), packets, rate_bps)),
            Discipline::Rd => Some("rd".into()),
        };
        let device = &hop.device;
        hop.qdiscs
            .extend(child.map(|child| format!("qdisc add dev {device} parent 1:1 {child}")));
        for change in &link.changes {
            if let Some(rate) = change.rate {
                self.change(&hop, change.at.0, &shaper(rate.0), Some(rate.0));
            }
        }
        hop
    }

    fn recorded(&mut self, recording: &Recording, queue_packets: u32) -> Hop {
        let recording = recording.clone();
        Hop {
            rate_bps: Some(capacity::recorded_bps(&recording, self.scenario)),
            user_link: Some(UserLink::Recorded {
                recording,
                queue_packets,
            }),
            ..self.hop()
        }
    }

    fn policer(&mut self, Police { rate, burst }: Police) -> Hop {
        let mut hop = self.hop();
        let device = &hop.device;
        let action = format!(
            "police rate {:.0}bit burst {:.0} mtu 128k drop",
            rate.0, burst.0
        );
        hop.qdiscs = vec![
            format!("qdisc add dev {device} clsact"),
            format!("filter add dev {device} egress matchall action {action}"),
        ];
        hop
    }

    fn slots(&mut self, Slots { min, max, packets }: Slots) -> Hop {
        let mut hop = self.hop();
        let qdisc = format!(
            "netem limit {ENDLESS_PACKETS} slot {:.3}us {:.3}us packets {}",
            min.0 * 1e6,
            max.0 * 1e6,
            packets.unwrap_or(ENDLESS_PACKETS)
        );
        hop.qdiscs.push(root("add", &hop, &qdisc));
        hop
    }

    fn plug(&mut self, stalls: &[Stall]) -> Hop {
        const OPEN: &str = "plug release_indefinite";
        let mut hop = self.hop();
        hop.qdiscs
            .push(root("add", &hop, &format!("plug limit {ENDLESS_BYTES}")));
        hop.qdiscs.push(root("change", &hop, OPEN));
        for (start_s, end_s) in stall_times(stalls, self.scenario.end_s(), &mut self.random) {
            self.change(&hop, start_s, "plug block", None);
            self.change(&hop, end_s, OPEN, None);
        }
        hop
    }

    fn delay(&mut self, link: &Stage) -> Hop {
        let mut hop = self.hop();
        hop.qdiscs
            .push(root("add", &hop, &netem(link, self.random.u32(..))));
        for change in &link.changes {
            let qdisc = netem(&link.at(change.at.0), self.random.u32(..));
            self.change(&hop, change.at.0, &qdisc, None);
        }
        hop
    }
}

fn root(verb: &str, hop: &Hop, qdisc: &str) -> String {
    format!("qdisc {verb} dev {} root handle 1: {qdisc}", hop.device)
}

fn netem(link: &Stage, seed: u32) -> String {
    let percent = |share: f64| format!("{:.6}%", share * 100.0);
    let loss = match link.loss_burst {
        // Gilbert's model: the chances that a run of losses begins, and that it ends.
        Some(burst) => {
            let begins = link.loss.0 / (1.0 - link.loss.0) / burst;
            format!("gemodel {} {}", percent(begins), percent(1.0 / burst))
        }
        None => percent(link.loss.0),
    };
    let mut qdisc = format!(
        "netem limit {ENDLESS_PACKETS} seed {seed} loss {loss} delay {:.3}us {:.3}us",
        link.delay.0 * 1e6,
        link.jitter.0 * 1e6
    );
    if link.jitter.0 > 0.0 {
        qdisc += match link.distribution {
            Distribution::Uniform => "",
            Distribution::Normal => " distribution normal",
            Distribution::Pareto => " distribution pareto",
            Distribution::ParetoNormal => " distribution paretonormal",
        };
    }
    if link.duplicate.0 > 0.0 {
        qdisc += &format!(" duplicate {}", percent(link.duplicate.0));
    }
    if link.keeps_order {
        // With any rate, netem lets no packet leave before the one ahead of it.
        qdisc += " rate 10tbit";
    }
    if let Some(late) = link.late.filter(|late| late.0 < 1.0 && link.delay.0 > 0.0) {
        // netem counts the packets that skip the delay.
        qdisc += &format!(
            " reorder {} {}",
            percent(1.0 - late.0),
            percent(link.late_correlation.0)
        );
    }
    qdisc
}

fn red(limits: Option<Red>, queue_packets: u32, rate_bps: f64, ecn: bool) -> String {
    let Red {
        min,
        max,
        probability,
    } = limits.unwrap_or(Red {
        min: queue_packets / 5,
        max: queue_packets / 5 * 3,
        probability: Share(0.1),
    });
    let bytes = |packets: u32| f64::from(packets) * FRAME_BYTES;
    // The averaging that tc-red(8) recommends, as far as the kernel's 32 bits can hold it.
    let span = (max - min).div_ceil(3);
    let burst = min + span.min(((1 << 29) as f64 / bytes(max)) as u32);
    format!(
        "red limit {} min {} max {} avpkt {FRAME_BYTES} burst {burst} probability {} bandwidth {rate_bps:.0}bit {}",
        bytes(queue_packets),
        bytes(min),
        bytes(max),
        probability.0,
        if ecn { "ecn" } else { "" }
    )
}

/// RED with no ramp. This `burst` makes tc choose the shortest average that it can, in
/// which each packet weighs a half, so the average trails the queue by one packet.
fn step(threshold_packets: u32, queue_packets: u32, rate_bps: f64) -> String {
    let bytes = |packets: u32| f64::from(packets) * FRAME_BYTES;
    format!(
        "red limit {} min {} max {} avpkt {FRAME_BYTES} burst {threshold_packets} probability 1 bandwidth {rate_bps:.0}bit ecn nodrop",
        bytes(queue_packets),
        bytes(threshold_packets),
        bytes(threshold_packets) + 1.0,
    )
}

/// Starts and ends. A stall that would begin during another does not happen.
fn stall_times(stalls: &[Stall], end_s: f64, random: &mut Rng) -> Vec<(f64, f64)> {
    let mut drawn = Vec::new();
    for stall in stalls {
        let mut start_s = stall.at.or(stall.every).unwrap_or_default().0;
        while start_s < end_s {
            if stall.chance.is_none_or(|chance| random.f64() < chance.0) {
                drawn.push((start_s, start_s + stall.length.0));
            }
            start_s += stall.every.map_or(f64::INFINITY, |every| every.0);
        }
    }
    drawn.sort_by(|a, b| a.0.total_cmp(&b.0));
    drawn.dedup_by(|later, earlier| later.0 < earlier.1);
    drawn
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Time;

    #[test]
    fn stalls_repeat_but_never_overlap() {
        let stall = Stall {
            length: Time(2.5),
            at: None,
            every: Some(Time(1.0)),
            chance: None,
        };
        let times = stall_times(&[stall], 7.0, &mut Rng::with_seed(1));
        assert_eq!(times, [(1.0, 3.5), (4.0, 6.5)]);
    }
}
