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
        Self::is_live(entry, now_us).then_some(&mut entry.value)
    }

    /// The same, with its lifetime renewed. A new flow starts from `first`, and
    /// may evict the flow that was written longest ago.
    pub fn renew(
        &mut self,
        flow: &FlowKey,
        now_us: u64,
        first: impl FnOnce() -> T,
    ) -> Option<&mut T> {
        let own_way = self.0.iter().position(|slot| holds(slot, flow));
        let slot = match own_way {
            Some(way) => self.0.get_mut(way),
            None => self
                .0
                .iter_mut()
                .min_by_key(|slot| slot.as_ref().map(|entry| entry.written_us)),
        }?;
        if own_way.is_none()
            || !slot
                .as_ref()
                .is_some_and(|entry| Self::is_live(entry, now_us))
        {
            *slot = None;
        }
        let entry = slot.get_or_insert_with(|| Entry {
            flow: *flow,
            written_us: now_us,
            value: first(),
        });
        entry.written_us = now_us;
        Some(&mut entry.value)
    }

    /// Forgets `flow`.
    pub fn remove(&mut self, flow: &FlowKey) {
        if let Some(slot) = self.slot_of(flow) {
            *slot = None;
        }
    }

    fn is_live(entry: &Entry<T>, now_us: u64) -> bool {
        now_us.saturating_sub(entry.written_us) < LIFETIME_US
    }

    fn slot_of(&mut self, flow: &FlowKey) -> Option<&mut Option<Entry<T>>> {
        self.0.iter_mut().find(|slot| holds(slot, flow))
    }
}

fn holds<T>(slot: &Option<Entry<T>>, flow: &FlowKey) -> bool {
    slot.as_ref().is_some_and(|entry| entry.flow == *flow)
}
