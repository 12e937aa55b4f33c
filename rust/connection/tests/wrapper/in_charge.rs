// SPDX-License-Identifier: GPL-2.0

//! What the inner algorithm and the peer see while the wrapper is in charge.

use tcp_pr_algorithms::algorithm::State;

use super::flow::{every, prior, skewed, Flow, GAP_US, SECOND_US, SKEW_US};
use super::inner::{window, Kind, KINDS, MAX_WINDOW};
use crate::fake::{RTO_US, RTT_US};

const STRAGGLING_US: u64 = 800_000;

/// It has measured the skew, and its trial is over.
fn settled(kind: Kind) -> Flow {
    let mut flow = Flow::new(kind, skewed, prior(SKEW_US));
    flow.run_for(2 * SECOND_US);
    flow
}

/// It has seen one straggler and several losses, so it resends a missing packet early.
fn suspicious() -> Flow {
    let path = |n| match n {
        10 => Some(STRAGGLING_US),
        ..200 => Some(0),
        300..500 if n % 50 == 0 => None,
        _ => every(4, 60_000, n),
    };
    let mut flow = Flow::new(Kind::Reno, path, prior(STRAGGLING_US));
    assert!(flow.run_until(60 * SECOND_US, |flow| flow.socket.tcp.snd_una > 800));
    (flow.copies, flow.inner.reductions) = (Vec::new(), 0);
    flow
}

#[test]
fn the_inner_algorithm_sees_neither_the_room_nor_a_late_packets_round_trip() {
    for kind in KINDS {
        let (mut flow, mut most_cwnd) = (settled(kind), 0);
        // A loss, and then a mistake that is undone.
        for fate in [None, Some(3 * SKEW_US)] {
            flow.fates = vec![fate];
            flow.run_until(3 * SECOND_US, |flow| {
                most_cwnd = most_cwnd.max(flow.socket.tcp.snd_cwnd);
                false
            });
        }
        assert!(most_cwnd > MAX_WINDOW + 4, "{kind:?} got no room");
        let inner = &flow.inner;
        assert_eq!(
            (inner.foreign_windows, inner.reductions),
            (0, 2),
            "{kind:?}"
        );
        assert_eq!(inner.longest_rtt_us, Some(RTT_US as u32));
        assert!(inner.most_in_flight <= MAX_WINDOW + 1, "{inner:?}");
    }
}

#[test]
fn what_was_counted_as_delivered_early_is_not_counted_again() {
    let mut flow = settled(Kind::Reno);
    flow.unsent = 0;
    flow.run_for(SECOND_US);
    assert_eq!(flow.socket.tcp.totals.delivered, flow.socket.tcp.snd_nxt);
}

#[test]
fn an_undo_puts_back_the_inner_algorithms_state() {
    let mut flow = settled(Kind::Reno);
    (flow.fates, flow.socket.inner[12]) = (vec![Some(2 * SKEW_US)], 1);
    assert!(flow.run_until(SECOND_US, |flow| window(&flow.socket) < MAX_WINDOW));
    flow.socket.inner[12] = 2;
    assert!(flow.run_until(SECOND_US, |flow| !flow.socket.can_undo));
    assert_eq!(
        (flow.socket.inner[12], window(&flow.socket)),
        (1, MAX_WINDOW)
    );
}

#[test]
fn early_copies_cost_one_reduction_if_they_repair_losses_and_none_if_needless() {
    for (fates, lost) in [
        (vec![Some(STRAGGLING_US)], 0),
        (vec![None], 1),
        (vec![None; 2], 2),
    ] {
        let mut flow = suspicious();
        let (copies, lost_before) = (fates.len(), flow.socket.tcp.totals.lost);
        flow.fates = fates;
        flow.run_for(3 * SECOND_US);
        assert_eq!(flow.copies.len(), copies);
        assert!(
            flow.copies
                .iter()
                .all(|&(_, wait_us)| wait_us < STRAGGLING_US / 2),
            "{:?}",
            flow.copies
        );
        assert_eq!(flow.socket.tcp.totals.lost - lost_before, lost);
        assert_eq!(flow.inner.reductions, lost.min(1));
    }
}

#[test]
fn only_a_rate_based_algorithm_resends_the_stragglers_that_fill_a_buffer() {
    for kind in KINDS {
        let mut flow = Flow::new(kind, |n| every(50, STRAGGLING_US, n), prior(STRAGGLING_US));
        flow.run_for(20 * SECOND_US);
        assert!(flow.copies.is_empty());
        flow.socket.is_buffer_limited = true;
        flow.run_for(5 * SECOND_US);
        assert_eq!(!flow.copies.is_empty(), kind == Kind::RateBased);
        assert_eq!(flow.inner.reductions, 0);
    }
}

#[test]
fn an_early_repair_before_a_pause_costs_no_reduction_minutes_later() {
    let mut flow = suspicious();
    (flow.fates, flow.unsent) = (vec![None], 4);
    flow.run_for(300 * SECOND_US);
    assert_eq!((flow.copies.len(), flow.socket.queue.len()), (1, 0));
    assert!(flow.copies[0].1 < STRAGGLING_US / 2, "it was not early");
    (flow.unsent, flow.inner.reductions) = (10, 0);
    flow.run_for(SECOND_US);
    assert_eq!(flow.inner.reductions, 0);
}

#[test]
fn a_resent_packets_ack_is_no_sample_of_lateness_or_of_the_round_trip() {
    let mut flow = settled(Kind::Reno);
    (flow.fates, flow.unsent) = (vec![None], 4);
    assert!(flow.run_until(SECOND_US, |flow| !flow.copies.is_empty()));
    let (copy, before) = (
        flow.copies[0].0,
        (flow.status().peak_rtt_us, flow.socket.tcp.rtt),
    );
    assert!(copy.stamp_us < copy.sent_us, "it is not backdated");
    // TCP counts reordering if the same ACK covers a packet that no SACK had room for.
    flow.socket.tcp.totals.reord_seen += 1;
    assert!(flow.run_until(RTT_US, |flow| flow.socket.queue.is_empty()));
    assert_eq!((flow.status().peak_rtt_us, flow.socket.tcp.rtt), before);
}

#[test]
fn a_copy_that_arrives_has_overtaken_the_tail_and_a_late_original_has_not() {
    for (first, copies) in [(None, 2), (Some(SKEW_US * 3 / 2), 1)] {
        let mut flow = settled(Kind::Reno);
        flow.unsent = 0;
        flow.run_for(SECOND_US);
        (flow.fates, flow.unsent) = (vec![None, Some(0), first], 3);
        let first_seq = flow.socket.tcp.snd_una;
        assert!(flow.run_until(SECOND_US, |flow| flow.socket.tcp.snd_una > first_seq));
        flow.run_for(GAP_US / 2);
        assert_eq!(flow.copies.len(), copies, "{:?}", flow.copies);
    }
}

#[test]
fn tcps_timeout_waits_for_a_packet_that_is_within_the_deadline() {
    let lateness_us = 2 * u64::from(RTO_US);
    let mut flow = Flow::new(Kind::Reno, skewed, prior(lateness_us));
    flow.fates = vec![Some(lateness_us)];
    flow.run_for(2 * SECOND_US);
    assert_eq!((flow.timeouts_us.len(), flow.copies.len()), (0, 0));
}

#[test]
fn an_outage_draws_timeouts_that_back_off_and_the_flow_outlives_it() {
    for kind in KINDS {
        let mut flow = settled(kind);
        flow.is_down = true;
        flow.run_for(20 * SECOND_US);
        let gaps_us = Vec::from_iter(flow.timeouts_us.windows(2).map(|pair| pair[1] - pair[0]));
        assert!(
            gaps_us.len() >= 2 && gaps_us.windows(2).all(|pair| pair[1] > pair[0] * 3 / 2),
            "{gaps_us:?}"
        );
        flow.is_down = false;
        assert!(flow.run_until(40 * SECOND_US, |flow| window(&flow.socket) == MAX_WINDOW));
        assert_eq!(
            (flow.stage(), flow.inner.foreign_windows),
            (State::InCharge, 0)
        );
    }
}
