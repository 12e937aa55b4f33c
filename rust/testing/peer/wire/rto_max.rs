// SPDX-License-Identifier: GPL-2.0
//! The operator's bound on the timeout, which Linux has had since 6.15.

use crate::case::Case;
use crate::flight::{first_is_late, show_reordering};
use crate::other_timers::shown_rto;
use crate::property;
use std::time::Duration;
use tcp_pr_peer::{check, check_timeout, ms, sockopt, Connection, Setup};

pub const CASES: &[Case] = &[
    property!(the_sysctl_bounds_the_silence, NO_SACK),
    property!(the_socket_option_bounds_the_silence),
    property!(it_bounds_a_deadline_that_is_longer),
];

const TCP_RTO_MAX_MS: i32 = 44;
/// The least that Linux accepts.
const RTO_MAX: Duration = ms(1000);

fn bounded_flow(setup: Setup) -> Connection {
    Setup {
        sysctls: &[("tcp_rto_max_ms", "1000")],
        ..setup
    }
    .connect()
}

#[track_caller]
fn check_bounded_towards_a_dead_peer(mut flow: Connection) {
    let start = flow.now();
    flow.path.down = true;
    flow.write(4);
    let mut longest_rto = Duration::ZERO;
    while flow.now() < start + 8 * RTO_MAX {
        flow.run_for(ms(50));
        longest_rto = longest_rto.max(shown_rto(&flow));
    }
    let times = flow.trace.since(start).map(|sent| sent.at);
    let times: Vec<_> = times.chain([flow.now()]).collect();
    check!(times.len() > 8, "it sent only at {times:.1?}");
    let silences = times.windows(2).map(|pair| pair[1] - pair[0]);
    check_timeout(silences.fold(RTO_MAX, Ord::max), RTO_MAX);
    check!(longest_rto <= RTO_MAX, "tcpi_rto was {longest_rto:?}");
}

fn the_sysctl_bounds_the_silence(setup: Setup) {
    let mut flow = bounded_flow(setup);
    show_reordering(&mut flow);
    check_bounded_towards_a_dead_peer(flow);
}

fn the_socket_option_bounds_the_silence(setup: Setup) {
    let mut flow = setup.connect();
    show_reordering(&mut flow);
    sockopt::set(&flow.socket, TCP_RTO_MAX_MS, &[RTO_MAX.as_millis() as u32]);
    check_bounded_towards_a_dead_peer(flow);
}

fn it_bounds_a_deadline_that_is_longer(setup: Setup) {
    let mut flow = bounded_flow(Setup {
        rtt: ms(400),
        ..setup
    });
    for rtt_ms in [480, 560, 660, 780, 920] {
        first_is_late(&mut flow, 2, ms(rtt_ms));
    }
    check_bounded_towards_a_dead_peer(flow);
}
