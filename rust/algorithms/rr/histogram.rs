// SPDX-License-Identifier: GPL-2.0

//! The reordering lengths of the last 80 seconds (section 4.1.2).

/// The paper's limit. With a word for each, they fit in a page.
pub const MAX_EVENTS: usize = 1_000;

/// Longer reorderings count as this long.
pub const MAX_LENGTH: u32 = 63;

const LENGTH_BITS: u32 = 6;
const LIFETIME_US: u64 = 80_000_000;

/// A tick of 65 ms. The 26 bits beside a length then wrap after 50 days.
const TICK_SHIFT: u32 = 16;

/// Memory for the events. Only a connection that sees reordering asks for it.
pub trait Memory: AsMut<[u32; MAX_EVENTS]> + Sized + Send {
    /// Must not sleep. If it fails, a sample is lost and nothing more.
    fn allocate() -> Option<Self>;
}

/// How many packets were overtaken by how many others.
#[derive(Clone, Debug)]
pub struct Histogram<M> {
    /// A ring of events, each a tick and a length.
    events: Option<M>,
    oldest: usize,
    len: usize,
    by_length: [u16; MAX_LENGTH as usize + 1],
}

impl<M> Default for Histogram<M> {
    fn default() -> Self {
        Self {
            events: None,
            oldest: 0,
            len: 0,
            by_length: [0; MAX_LENGTH as usize + 1],
        }
    }
}

fn stamp(time_us: u64) -> u32 {
    ((time_us >> TICK_SHIFT) as u32) << LENGTH_BITS
}

impl<M: Memory> Histogram<M> {
    /// Records that a packet was overtaken by `length` others.
    pub fn insert(&mut self, now_us: u64, length: u32) {
        if self.len >= MAX_EVENTS {
            self.remove_oldest_if(|_| true);
        }
        if self.events.is_none() {
            self.events = M::allocate();
        }
        if let Some(events) = &mut self.events {
            let length = length.min(MAX_LENGTH);
            events.as_mut()[self.oldest.wrapping_add(self.len) % MAX_EVENTS] =
                stamp(now_us) | length;
            self.len = self.len.saturating_add(1);
            let count = &mut self.by_length[length as usize];
            *count = count.saturating_add(1);
        }
    }

    /// Forgets the events that have had their time. Returns whether there were any.
    pub fn expire(&mut self, now_us: u64) -> bool {
        let len = self.len;
        while self.remove_oldest_if(|then| stamp(now_us).wrapping_sub(then) > stamp(LIFETIME_US)) {}
        self.len != len
    }

    fn remove_oldest_if(&mut self, condition: impl Fn(u32) -> bool) -> bool {
        let (Some(events), Some(len)) = (&mut self.events, self.len.checked_sub(1)) else {
            return false;
        };
        let index = self.oldest % MAX_EVENTS;
        let event = events.as_mut()[index];
        if !condition(event & !MAX_LENGTH) {
            return false;
        }
        let count = &mut self.by_length[(event & MAX_LENGTH) as usize];
        *count = count.saturating_sub(1);
        self.oldest = index + 1;
        self.len = len;
        true
    }

    /// The least length that `share_millionths` of the events do not exceed.
    pub fn percentile(&self, share_millionths: u32) -> u32 {
        let wanted = (self.len as u64)
            .saturating_mul(share_millionths.into())
            .div_ceil(1_000_000);
        let mut covered = 0u64;
        for (length, &count) in (0..MAX_LENGTH).zip(&self.by_length) {
            covered = covered.saturating_add(count.into());
            if covered >= wanted {
                return length;
            }
        }
        MAX_LENGTH
    }
}
