// SPDX-License-Identifier: GPL-2.0

//! What the `rd` qdisc calls.

use core::ffi::c_void;

use super::namespace::Counter;
use super::packet::Packet;
use super::table;
use crate::algorithms::rd::gateway::{self, Records};
use crate::bindings::{sk_buff, tcp_rd_net};
use crate::socket::clock_us;

/// # Safety
///
/// The caller may sleep.
#[no_mangle]
unsafe extern "C" fn tcp_rd_new_records() -> *mut c_void {
    // SAFETY: The contract is the same.
    let records: *mut Records = unsafe { table::allocate() };
    records.cast()
}

/// # Safety
///
/// `rd` is valid, and `records` is from [`tcp_rd_new_records`]. The caller holds the
/// qdisc's lock, which makes `records` and `skb` its own.
#[no_mangle]
unsafe extern "C" fn tcp_rd_on_enqueue(
    rd: *mut tcp_rd_net,
    records: *mut c_void,
    skb: *mut sk_buff,
    device_mtu_bytes: u32,
    is_dropped: bool,
) {
    // SAFETY: By the contract both are valid, and the skb is ours.
    let (namespace, packet) = unsafe { Packet::in_namespace(rd, skb) };
    let Some(packet) = &packet else { return };
    let Some(segment) = packet.leaving(device_mtu_bytes) else {
        return;
    };
    // SAFETY: The index is inside the table, which the qdisc's lock guards.
    let records = unsafe {
        &mut *records
            .cast::<Records>()
            .add(table::index_of(&segment.flow))
    };

    if !is_dropped {
        match gateway::on_forward(records, clock_us(), &segment, |new| packet.rewrite(new)) {
            Some(true) => namespace.count(Counter::NoticesWritten),
            Some(false) => namespace.count(Counter::NoticesPutOff),
            None => {}
        }
    } else if gateway::on_drop(records, clock_us(), &segment) {
        namespace.count(Counter::DropsRecorded);
    }
}
