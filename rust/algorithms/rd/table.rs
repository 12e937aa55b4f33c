// SPDX-License-Identifier: GPL-2.0

//! One bucket of a table of flows that never grows. The caller picks the bucket,
//! by a hash that a stranger cannot predict.

use super::segment::FlowKey;

/// How many flows a bucket holds.
pub const WAYS: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Entry<T> {
    flow: FlowKey,
    written_us: u64,
    value: T,
}

/// A few flows, each forgotten `LIFETIME_US` after it was last written.
#[derive(Clone, Copy, Debug)]
pub struct Bucket<T, const LIFETIME_US: u64>([Option<Entry<T>>; WAYS]);

impl<T: Copy, const LIFETIME_US: u64> Bucket<T, LIFETIME_US> {
    /// No flows.
    pub const EMPTY: Self = Self([None; WAYS]);

    /// What is known of `flow`.
    pub fn get(&mut self, flow: &FlowKey, now_us: u64) -> Option<&mut T> {
        let entry = self.slot_of(flow)?.as_mut()?;
        (now_us.saturating_sub(entry.written_us) < LIFETIME_US).then_some(&mut entry.value)
    }

    /// The same, with its lifetime renewed. A new flow starts from `first`, and
    /// may evict the flow that was written longest ago.
    pub fn renew(
        &mut self,
        flow: &FlowKey,
        now_us: u64,
        first: impl FnOnce() -> T,
    ) -> Option<&mut T> {
        if self.get(flow, now_us).is_none() {
            self.remove(flow);
            let slots = self.0.iter_mut();
            *slots.min_by_key(|slot| slot.as_ref().map(|entry| entry.written_us))? = Some(Entry {
                flow: *flow,
                written_us: now_us,
                value: first(),
            });
        }
        let entry = self.slot_of(flow)?.as_mut()?;
        entry.written_us = now_us;
        Some(&mut entry.value)
    }

    /// Forgets `flow`.
    pub fn remove(&mut self, flow: &FlowKey) {
        if let Some(slot) = self.slot_of(flow) {
            *slot = None;
        }
    }

    fn slot_of(&mut self, flow: &FlowKey) -> Option<&mut Option<Entry<T>>> {
        let mut slots = self.0.iter_mut();
        slots.find(|slot| slot.as_ref().is_some_and(|entry| entry.flow == *flow))
    }
}
