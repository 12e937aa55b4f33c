// SPDX-License-Identifier: GPL-2.0

//! How `pr_bbr` ends a silence during a recovery.

use tcp_pr_algorithms::algorithm::{Controller, Probe, State, Timeout};
use tcp_pr_algorithms::event::{Ack, Event, Signal, Stall};

use crate::bbr_script::{delivery, Flow, RTT_US, SECOND_US};

impl Flow {
    /// In a recovery without SACK, after five partial ACKs, of which the first came at that time.
    fn repairing() -> (Self, u64) {
        let mut flow = Self::cruising(0);
        (flow.books.has_sack, flow.books.is_reducing) = (false, true);
        flow.books.outstanding = 100;
        let first_us = flow.now_us + 1_000;
        for _ in 0..5 {
            flow.books.sent_seq += 1;
            flow.acknowledge(2, 1);
        }
        (flow, first_us)
    }

    fn acknowledge(&mut self, acked: u32, lost: u32) {
        self.feed(Ack {
            acked_without_sack: Some(acked),
            lost,
            ..delivery()
        });
    }

    fn timer_start_us(&self) -> Option<u64> {
        match self.controller.policy().timeout {
            Timeout::At { time_us } => Some(time_us - u64::from(SECOND_US)),
            Timeout::AtLeast { .. } => None,
        }
    }
}

#[test]
fn without_sack_a_repair_restarts_the_timeout_only_once_new_data_has_left() {
    let (mut flow, first_us) = Flow::repairing();
    assert_eq!(flow.timer_start_us(), Some(first_us));
    let last_us = flow.now_us;
    flow.books.sent_seq += flow.cwnd();
    flow.acknowledge(0, 0);
    assert_eq!(flow.timer_start_us(), Some(last_us));
    flow.signal(Signal::Timeout);
    assert_eq!(flow.timer_start_us(), None);
}

#[test]
fn without_sack_a_flow_that_idles_in_a_recovery_keeps_no_timeout() {
    let (mut flow, _) = Flow::repairing();
    flow.books.outstanding = 0;
    flow.acknowledge(100, 0);
    assert_eq!(flow.timer_start_us(), None);
}

impl Flow {
    /// After the first ACK of a reduction that began with `signal`.
    fn reducing(signal: Signal, has_sack: bool) -> Self {
        let mut flow = Self::cruising(0);
        (flow.books.has_sack, flow.books.is_reducing) = (has_sack, true);
        flow.books.smoothed_rtt_us = RTT_US;
        flow.signal(signal);
        flow.feed(delivery());
        flow
    }

    fn probe_in_ms(&self) -> Option<u64> {
        match self.controller.policy().probe {
            Probe::At { time_us } => Some((time_us - self.now_us + 500) / 1_000),
            _ => None,
        }
    }

    fn probe(&mut self) {
        self.tell(Event::Stall(&Stall {
            now_us: self.now_us,
            can_probe: true,
            ..Stall::default()
        }));
    }
}

/// Two round trips, 2 ms, and four packets' time.
const PROBE_MS: u64 = 26;

const RECOVERY: Signal = Signal::Recovery { in_flight: 9 };

#[test]
fn only_a_fast_recovery_with_sack_gets_a_probe_of_its_own() {
    assert_eq!(Flow::reducing(RECOVERY, true).probe_in_ms(), Some(PROBE_MS));
    assert_eq!(Flow::reducing(RECOVERY, false).probe_in_ms(), None);
    assert_eq!(Flow::reducing(Signal::Congestion, true).probe_in_ms(), None);
}

#[test]
fn only_progress_earns_another_probe() {
    let mut flow = Flow::reducing(RECOVERY, true);
    flow.probe();
    flow.feed(Ack::default());
    assert_eq!(flow.probe_in_ms(), None);
    flow.feed(delivery());
    assert_eq!(flow.probe_in_ms(), Some(PROBE_MS));
}

#[test]
fn the_probe_is_the_kernels_again_however_the_recovery_ends() {
    let mut flows = [(); 3].map(|_| Flow::reducing(RECOVERY, true));
    flows[0].books.is_reducing = false;
    flows[0].feed(delivery());
    flows[1].signal(Signal::Timeout);
    flows[2].signal(Signal::Congestion);
    for flow in flows {
        assert_eq!(flow.controller.policy().probe, Probe::Kernel);
    }
}

#[test]
fn an_undo_that_a_probes_dsack_may_have_caused_restores_no_window() {
    for is_probed in [false, true] {
        let mut flow = Flow::reducing(RECOVERY, true);
        let cwnd = flow.cwnd();
        if is_probed {
            flow.probe();
        }
        flow.signal(Signal::Undo);
        assert_eq!(flow.cwnd() == cwnd, is_probed);
    }
}

#[test]
fn after_a_timeout_the_peers_own_data_opens_no_window() {
    for is_probing_rtt in [false, true] {
        let mut flow = Flow::cruising(0);
        if is_probing_rtt {
            assert!((0..20_000).any(|_| {
                flow.deliver(2 * RTT_US, false);
                flow.controller.status().state == State::ProbeRtt
            }));
        }
        flow.signal(Signal::Timeout);
        flow.set_cwnd(1);
        flow.books.total_retransmitted += 1;
        for _ in 0..3 {
            flow.now_us += u64::from(SECOND_US);
            flow.feed(Ack::default());
            assert_eq!(flow.cwnd(), 1, "{is_probing_rtt}");
        }
        flow.feed(delivery());
        assert_eq!(flow.cwnd(), 4, "{is_probing_rtt}");
    }
}
