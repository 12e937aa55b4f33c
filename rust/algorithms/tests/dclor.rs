// SPDX-License-Identifier: GPL-2.0

//! DCLOR against the draft's steps and its examples, which have 20 packets in flight.

mod common;

use common::deliver;
use tcp_pr_algorithms::algorithm::{Controller, Limits, LossDetection, Policy, Probe, Timeout};
use tcp_pr_algorithms::dclor::Dclor;
use tcp_pr_algorithms::event::{Ack, Event, Flight, Packet, Scoreboard, Signal, Stall, Start};
use tcp_pr_algorithms::settings::Settings;

const RTO_US: u64 = 1_000_000;
const SSTHRESH: u32 = 64;

struct Flow {
    dclor: Dclor,
    limits: Limits,
}

impl Flow {
    fn new(has_seen_sack: bool) -> Self {
        let limits = Limits {
            cwnd: 20,
            ssthresh: SSTHRESH,
        };
        let dclor = Dclor::new(&Settings::default(), &Start::default(), limits);
        let mut flow = Self { dclor, limits };
        flow.ack(0, 0, has_seen_sack.into(), 0);
        flow
    }

    fn stall(&mut self, can_probe: bool) {
        let Probe::At { time_us } = self.dclor.policy().probe else {
            panic!("no probe is due")
        };
        let stall = Stall {
            now_us: time_us,
            in_flight: 20,
            can_probe,
            patience_us: 20_000_000,
        };
        deliver(&mut self.dclor, Event::Stall(&stall), &mut self.limits);
    }

    /// The draft's A(`cumulative`), with `sacked` packets up to `highest`.
    fn ack(&mut self, now_us: u64, cumulative: u32, sacked: u32, highest: u32) {
        let ack = Ack {
            now_us,
            delivered: 1,
            in_flight: 21 - cumulative - sacked,
            oldest_sent_us: Some(0),
            rto_us: RTO_US as u32,
            scoreboard: Scoreboard {
                has_sack: true,
                outstanding: 21 - cumulative,
                beyond_gap: sacked,
                sent_seq: 21,
                highest_acked_seq: highest,
                ..Scoreboard::default()
            },
            ..Ack::default()
        };
        deliver(&mut self.dclor, Event::Ack(&ack), &mut self.limits);
    }

    fn calls_the_old_packets_lost(&self) -> bool {
        self.dclor
            .loss_time_us(&Packet::default(), &Flight::default())
            .is_some()
    }

    fn assert_silent(&self) {
        assert_eq!(
            self.limits,
            Limits {
                cwnd: 1,
                ssthresh: SSTHRESH
            }
        );
        let policy = self.dclor.policy();
        assert!(!policy.samples_rtt && policy.loss_detection == LossDetection::Controller);
        assert!(!self.calls_the_old_packets_lost());
    }

    fn assert_repairs_from_a_window_of_two(&mut self) {
        assert!(self.calls_the_old_packets_lost());
        deliver(
            &mut self.dclor,
            Event::Loss {
                now_us: 2 * RTO_US,
                packet: &Packet::default(),
            },
            &mut self.limits,
        );
        deliver(
            &mut self.dclor,
            Event::Signal {
                now_us: 2 * RTO_US,
                signal: Signal::Recovery { in_flight: 0 },
            },
            &mut self.limits,
        );
        assert_eq!(
            self.limits,
            Limits {
                cwnd: 2,
                ssthresh: 10
            }
        );
    }
}

fn probing_flow() -> Flow {
    let mut flow = Flow::new(true);
    flow.stall(true);
    flow.assert_silent();
    flow
}

#[test]
fn example_7_1_a_sack_of_the_probe_condemns_the_window() {
    let mut flow = probing_flow();
    flow.ack(2 * RTO_US, 0, 1, 21);
    flow.assert_repairs_from_a_window_of_two();
}

#[test]
fn example_7_2_a_pure_stall_leaves_ssthresh_alone() {
    let mut flow = probing_flow();
    for packet in 1..=20 {
        flow.ack(2 * RTO_US, packet, 0, packet);
        flow.assert_silent();
    }
    flow.ack(2 * RTO_US, 21, 0, 21);
    assert_eq!(
        flow.limits,
        Limits {
            cwnd: 2,
            ssthresh: SSTHRESH
        }
    );
    let policy = flow.dclor.policy();
    assert!(policy.samples_rtt && policy.loss_detection == LossDetection::Kernel);
}

#[test]
fn example_7_3_stale_sacks_start_no_repair() {
    let mut flow = probing_flow();
    for packet in 11..=20 {
        flow.ack(2 * RTO_US, 9, packet - 10, packet);
        flow.assert_silent();
    }
    flow.ack(2 * RTO_US, 9, 11, 21);
    flow.assert_repairs_from_a_window_of_two();
}

#[test]
fn probes_back_off_and_then_give_way_to_the_kernels_timeout() {
    let mut flow = probing_flow();
    for at_rtos in [3, 7, 15] {
        assert_eq!(
            flow.dclor.policy().probe,
            Probe::At {
                time_us: at_rtos * RTO_US
            }
        );
        flow.stall(true);
    }
    assert_eq!(
        flow.dclor.policy().timeout,
        Timeout::At {
            time_us: 21 * RTO_US
        }
    );

    deliver(
        &mut flow.dclor,
        Event::Signal {
            now_us: 21 * RTO_US,
            signal: Signal::Timeout,
        },
        &mut flow.limits,
    );
    assert_eq!(
        flow.limits,
        Limits {
            cwnd: 1,
            ssthresh: 10
        }
    );
    assert_eq!(
        (flow.dclor.policy().probe, flow.dclor.policy().timeout),
        (Probe::Off, Timeout::AtLeast { rto_us: 0 })
    );
}

#[test]
fn with_nothing_to_probe_with_the_timeout_is_ordinary() {
    let mut flow = Flow::new(true);
    flow.stall(false);
    assert_eq!(flow.dclor.policy().timeout, Timeout::At { time_us: RTO_US });
}

#[test]
fn section_6_a_peer_without_sacks_is_left_to_the_kernel() {
    let flow = Flow::new(false);
    assert_eq!(flow.dclor.policy(), Policy::stock(flow.limits));
}

#[test]
fn probing_ends_once_nothing_is_outstanding_though_a_dsack_hides_the_delivery() {
    let mut flow = probing_flow();
    let ack = Ack {
        now_us: 2 * RTO_US,
        duplicates: 1,
        ..Ack::default()
    };
    deliver(&mut flow.dclor, Event::Ack(&ack), &mut flow.limits);
    assert!(matches!(
        flow.dclor.policy().timeout,
        Timeout::AtLeast { .. }
    ));
    assert_eq!(flow.limits.cwnd, 2);
}
