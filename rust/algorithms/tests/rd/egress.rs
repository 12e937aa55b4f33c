// SPDX-License-Identifier: GPL-2.0

//! How far a packet may grow.

use std::num::NonZeroU32;
use tcp_pr_algorithms::rd::segment::Egress;

fn mtu_bytes(device_mtu_bytes: u32, tag_bytes: u32, route_mtu_bytes: u32) -> u32 {
    let egress = Egress {
        device_mtu_bytes,
        tag_bytes,
        route_mtu_bytes: NonZeroU32::new(route_mtu_bytes),
    };
    egress.mtu_bytes()
}

#[test]
fn the_narrower_of_the_device_and_the_route_counts() {
    assert_eq!(mtu_bytes(1500, 0, 1420), 1420);
    assert_eq!(mtu_bytes(1500, 0, 9000), 1500);
    assert_eq!(mtu_bytes(1500, 0, 0), 1500);
}

#[test]
fn tags_take_room_on_the_device_but_not_on_the_route() {
    assert_eq!(mtu_bytes(1500, 4, 1500), 1496);
    assert_eq!(mtu_bytes(1504, 4, 1500), 1500);
}
