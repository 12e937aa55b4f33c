// SPDX-License-Identifier: GPL-2.0
//! Changing the algorithm mid-connection leaves nothing behind.

use crate::case::Case;
use crate::life_cycle::{check_fast_retransmit, check_no_reordering_saved_by, flow_after_timeout};
use crate::parameter::Parameter;
use crate::property;
use tcp_pr_peer::{check, check_eq, ms, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(
        fast_retransmit_repairs_a_packet_sent_before_the_switch,
        GSO,
        NO_SACK,
        NO_RACK
    ),
    property!(rack_repairs_a_packet_that_too_few_sacks_follow),
    property!(the_tail_loss_probe_works_after_the_switch),
    property!(the_timeout_is_the_kernels_own_after_the_switch),
    property!(a_switch_ends_a_long_wait),
    property!(no_reordering_is_saved_after_the_switch),
    property!(
        a_switch_away_at_any_stage_of_a_repair_loses_nothing,
        NO_SACK
    ),
    property!(
        a_switch_to_it_at_any_stage_of_a_repair_loses_nothing,
        NO_SACK
    ),
];

/// Changes to reno with packets 1 to 9 in flight, just after the ACK of packet 0
/// has let the first algorithm take hold of them. A deadline of two seconds
/// makes any trace of that algorithm plain to see.
fn switch_to_reno_in_flight(setup: Setup, lost: impl IntoIterator<Item = u64>) -> Connection {
    let _beta = Parameter::set("beta", "20");
    let mut flow = setup.connect();
    flow.path.lose(lost);
    flow.write(1);
    flow.run_until(ms(50));
    flow.write(9);
    flow.run_until(ms(120));
    flow.switch_to("reno");
    flow.deliver_within(ms(10_000));
    flow
}

fn fast_retransmit_repairs_a_packet_sent_before_the_switch(setup: Setup) {
    check_fast_retransmit(&switch_to_reno_in_flight(setup, [2]), 2);
}

fn rack_repairs_a_packet_that_too_few_sacks_follow(setup: Setup) {
    check_fast_retransmit(&switch_to_reno_in_flight(setup, [8]), 8);
}

/// A probe resends the last packet, where a timeout would resend the first.
fn the_tail_loss_probe_works_after_the_switch(setup: Setup) {
    check_eq!(
        switch_to_reno_in_flight(setup, [8, 9]).trace.resent(),
        [9, 8]
    );
}

fn the_timeout_is_the_kernels_own_after_the_switch(setup: Setup) {
    let without_probe = Setup {
        sysctls: &[("tcp_early_retrans", "0")],
        ..setup
    };
    let took = switch_to_reno_in_flight(without_probe, 1..10)
        .trace
        .resent_after(1);
    // Three round trips at first, counted from the switch at the latest.
    check!(
        (ms(290)..ms(450)).contains(&took),
        "the timeout came after {took:.1?}"
    );
}

fn a_switch_ends_a_long_wait(setup: Setup) {
    let _floor = Parameter::set("backoff_floor_ms", "30000");
    let mut flow = setup.connect();
    flow.path.lose([2, 2]);
    flow.write(10);
    flow.run_until(ms(800));
    flow.switch_to("reno");
    flow.deliver_within(ms(1000));
}

fn no_reordering_is_saved_after_the_switch(setup: Setup) {
    let flow = flow_after_timeout(setup);
    flow.switch_to("reno");
    check_no_reordering_saved_by(flow);
}

/// Packet 2 is lost three times, which takes either algorithm through holes,
/// recovery, a timeout or the wait, and back-off.
fn switch_at_each_stage(setup: Setup, to: &str) {
    for at_ms in [150, 350, 800, 1900] {
        let mut flow = setup.connect();
        flow.path.lose([2, 2, 2, 5]);
        flow.write(10);
        flow.run_until(ms(at_ms));
        flow.switch_to(to);
        flow.write(10);
        flow.deliver_within(ms(15_000));
        check_eq!(flow.algorithm(), to);
    }
}

fn a_switch_away_at_any_stage_of_a_repair_loses_nothing(setup: Setup) {
    switch_at_each_stage(setup, "reno");
}

fn a_switch_to_it_at_any_stage_of_a_repair_loses_nothing(setup: Setup) {
    switch_at_each_stage(
        Setup {
            algorithm: "reno",
            ..setup
        },
        setup.algorithm,
    );
}
