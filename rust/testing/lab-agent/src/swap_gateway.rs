// SPDX-License-Identifier: GPL-2.0
//! RD-TCP's gateway for the queue that swaps packets. That queue is in user
//! space, so it runs the qdisc's Rust here.

use std::collections::HashMap;
use tcp_pr_algorithms::rd::gateway::{self, Records};
use tcp_pr_algorithms::rd::segment::{Envelope, FlowKey, Segment};

const ETHERNET_BYTES: usize = 14;
const MTU_BYTES: u32 = 1500;

#[derive(Default)]
pub struct Gateway(HashMap<FlowKey, Records>);

impl Gateway {
    /// Records `frame` if it `is_dropped`, and else writes any notice into it.
    pub fn on_enqueue(&mut self, now_s: f64, frame: &mut Vec<u8>, is_dropped: bool) -> Option<()> {
        let packet = frame.get(ETHERNET_BYTES..)?;
        let envelope = Envelope {
            packet_bytes: packet.len() as u32,
            mtu_bytes: MTU_BYTES,
            ..Envelope::default()
        };
        let segment = Segment::parse(packet, envelope)?;
        let records = self.0.entry(segment.flow).or_insert(Records::EMPTY);
        let (now_us, mut rewrite) = ((now_s * 1e6) as u64, None);
        if is_dropped {
            gateway::on_drop(records, now_us, &segment);
        } else {
            gateway::on_forward(records, now_us, &segment, |new| {
                rewrite.replace(*new).is_none()
            });
        }
        let new = rewrite?;
        frame.splice(
            ETHERNET_BYTES..ETHERNET_BYTES + new.old_bytes,
            new.headers.iter().copied(),
        );
        Some(())
    }
}
