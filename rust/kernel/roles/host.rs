// SPDX-License-Identifier: GPL-2.0

//! What the packet filters call, for a host's own connections.

use core::ffi::c_void;

use super::namespace::{Counter, Namespace};
use super::packet::Packet;
use super::table;
use crate::bindings::{sk_buff, tcp_rd_net};
use crate::detector::marked::Verdict;
use crate::rd::mailbox::Gap;
use crate::rd::options::Written;
use crate::rd::receiver::{self, Flows};
use crate::socket::clock_us;

/// # Safety
///
/// The caller may sleep.
#[no_mangle]
unsafe extern "C" fn tcp_rd_new_flows() -> *mut c_void {
    // SAFETY: The contract is the same.
    let flows: *mut Flows = unsafe { table::allocate() };
    flows.cast()
}

/// # Safety
///
/// `rd` is valid, and `skb` is the caller's own.
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_arrival(rd: *mut tcp_rd_net, skb: *mut sk_buff) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { (Namespace::from_raw(rd), Packet::read(skb)) };
    let Some(segment) = packet.as_ref().and_then(|packet| packet.segment(0)) else {
        return;
    };
    if let Some((verdict, gap)) = segment.found.verdict.zip(Gap::of(&segment)) {
        namespace.post(gap, verdict);
    }
    let sorted = namespace.with_flows(&segment.flow, |flows| {
        receiver::on_arrival(flows, clock_us(), &segment);
    });
    if sorted.is_some() && segment.found.notice.is_some() {
        namespace.count(Counter::NoticesReceived);
    }
}

/// # Safety
///
/// `rd` is valid, and `skb` is the caller's own.
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_departure(rd: *mut tcp_rd_net, skb: *mut sk_buff, mtu_bytes: u32) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { (Namespace::from_raw(rd), Packet::read(skb)) };
    match packet
        .as_ref()
        .and_then(|packet| write_option(namespace, packet, mtu_bytes))
    {
        Some(Written::Verdict(Verdict::Reordered)) => namespace.count(Counter::AcksMarkedReordered),
        Some(Written::Verdict(Verdict::Dropped)) => namespace.count(Counter::AcksMarkedDropped),
        _ => {}
    }
}

fn write_option(namespace: Namespace, packet: &Packet, mtu_bytes: u32) -> Option<Written> {
    let segment = packet.segment(mtu_bytes)?;
    let option = namespace.with_flows(&segment.flow.reversed(), |flows| {
        receiver::on_departure(flows, clock_us(), &segment)
    })??;
    packet.rewrite(&segment.with(option)?).then_some(option)
}
