// SPDX-License-Identifier: GPL-2.0

//! What the packet filters call, for a host's own connections.

use core::ffi::c_void;

use super::namespace::Counter;
use super::packet::Packet;
use super::table;
use crate::algorithms::rd::dupthresh::Verdict;
use crate::algorithms::rd::mailbox::Gap;
use crate::algorithms::rd::options::Written;
use crate::algorithms::rd::receiver::{self, Flows};
use crate::bindings::{sk_buff, tcp_rd_net};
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

/// The sender's filter.
///
/// # Safety
///
/// `rd` is valid, and `skb` is the caller's own.
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_ack(rd: *mut tcp_rd_net, skb: *mut sk_buff) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { Packet::in_namespace(rd, skb) };
    let Some(segment) = packet.as_ref().and_then(Packet::arriving) else {
        return;
    };
    if let Some((verdict, gap)) = segment.found.verdict.zip(Gap::of(&segment)) {
        namespace.post(gap, verdict);
    }
}

/// The receiver's first filter.
///
/// # Safety
///
/// `rd` is valid, `skb` is the caller's own, and the caller is in an RCU read-side section.
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_arrival(rd: *mut tcp_rd_net, skb: *mut sk_buff) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { Packet::in_namespace(rd, skb) };
    let Some(segment) = packet.as_ref().and_then(Packet::arriving) else {
        return;
    };
    let sort = |flows: &mut _| receiver::on_arrival(flows, clock_us(), &segment);
    // SAFETY: By the contract this is under RCU.
    let sorted = unsafe { namespace.with_flows(&segment.flow, sort) };
    if sorted.is_some() && segment.found.notice.is_some() {
        namespace.count(Counter::NoticesReceived);
    }
}

/// The receiver's second filter.
///
/// # Safety
///
/// As for [`tcp_rd_on_arrival`].
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_departure(
    rd: *mut tcp_rd_net,
    skb: *mut sk_buff,
    device_mtu_bytes: u32,
) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { Packet::in_namespace(rd, skb) };
    let written = packet.as_ref().and_then(|packet| {
        let segment = packet.leaving(device_mtu_bytes)?;
        let choose = |flows: &mut _| receiver::on_departure(flows, clock_us(), &segment);
        // SAFETY: By the contract this is under RCU.
        let option = unsafe { namespace.with_flows(&segment.flow.reversed(), choose) }??;
        packet.rewrite(&segment.with(option)?).then_some(option)
    });
    match written {
        Some(Written::Verdict(Verdict::Reordered)) => namespace.count(Counter::AcksMarkedReordered),
        Some(Written::Verdict(Verdict::Dropped)) => namespace.count(Counter::AcksMarkedDropped),
        _ => {}
    }
}
