// SPDX-License-Identifier: GPL-2.0
//! Changes to the plain setup that a rule must survive.

use tcp_pr_peer::{ms, Selection, Setup};

pub type Variant = (&'static str, fn(Setup) -> Setup);

pub const IPV6: Variant = ("IPv6", |setup| Setup {
    ipv6: true,
    ..setup
});
pub const GSO: Variant = ("GSO", |setup| Setup { gso: true, ..setup });
pub const NO_SACK: Variant = ("no SACK", |setup| Setup {
    sack: false,
    ..setup
});
pub const GSO_NO_SACK: Variant = ("GSO, no SACK", |setup| GSO.1(NO_SACK.1(setup)));
pub const NO_TIMESTAMPS: Variant = ("no timestamps", |setup| Setup {
    timestamps: false,
    ..setup
});
pub const NO_RACK: Variant = ("tcp_recovery=0", |setup| Setup {
    sysctls: &[("tcp_recovery", "0")],
    ..setup
});
pub const DELAYED_ACKS: Variant = ("delayed ACKs", |setup| Setup {
    ack_delay: Some(ms(40)),
    ..setup
});
pub const WINDOW_40: Variant = ("window of 40", |setup| Setup {
    initial_window: 40,
    ..setup
});

pub const ECN: Variant = ("ECN", |setup| Setup { ecn: true, ..setup });
pub const TINY_MSS: Variant = ("MSS of 36", |setup| Setup {
    segment_bytes: 36,
    ..GSO.1(setup)
});
pub const SEQUENCE_WRAP: Variant = ("sequence wrap", |setup| Setup {
    initial_sequence: Some(u32::MAX - 30_000),
    ..setup
});

pub const BY_SYSCTL: Variant = ("by sysctl", |setup| Setup {
    selection: Selection::Sysctl,
    ..setup
});
pub const BY_ROUTE: Variant = ("by route", |setup| Setup {
    selection: Selection::Route,
    ..setup
});
pub const ACCEPTED: Variant = ("accepted", |setup| Setup {
    accepted: true,
    ..setup
});
pub const ACCEPTED_IPV6: Variant = ("accepted, IPv6", |setup| ACCEPTED.1(IPV6.1(setup)));
pub const ACCEPTED_BY_SYSCTL: Variant = ("accepted, by sysctl", |setup| {
    ACCEPTED.1(BY_SYSCTL.1(setup))
});
pub const ACCEPTED_BY_ROUTE: Variant =
    ("accepted, by route", |setup| ACCEPTED.1(BY_ROUTE.1(setup)));
