// SPDX-License-Identifier: GPL-2.0

//! A set of byte ranges that never grows.

use core::ops::Range;

/// How many ranges are kept apart.
pub const MAX_SPANS: usize = 16;

/// Sorted ranges of offsets. When there are too many, the last also covers the
/// rest and all between them: the first ones are what the sender waits for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spans {
    bounds: [(u32, u32); MAX_SPANS],
    length: usize,
}

impl Spans {
    /// The ranges, in order.
    pub fn iter(&self) -> impl Iterator<Item = Range<u32>> + '_ {
        let used = self.bounds.get(..self.length).unwrap_or_default();
        used.iter().map(|&(start, end)| start..end)
    }

    /// Whether `offset` is in one of them.
    pub fn contains(&self, offset: u32) -> bool {
        self.iter().any(|span| span.contains(&offset))
    }

    /// The union with `new`.
    pub fn add(&mut self, new: Range<u32>) {
        let mut unplaced = Some(new);
        self.rebuild(|spans, span| {
            if let Some(new) = unplaced.take_if(|new| new.start < span.start) {
                spans.push(new);
            }
            spans.push(span);
        });
        self.push(unplaced.unwrap_or_default());
    }

    /// Takes `gone` out.
    pub fn remove(&mut self, gone: Range<u32>) {
        if !gone.is_empty() {
            self.rebuild(|spans, span| {
                spans.push(span.start..span.end.min(gone.start));
                spans.push(span.start.max(gone.end)..span.end);
            });
        }
    }

    /// Makes `origin` the new zero, and forgets what lies before it.
    pub fn rebase(&mut self, origin: u32) {
        self.rebuild(|spans, span| {
            spans.push(span.start.saturating_sub(origin)..span.end.saturating_sub(origin));
        });
    }

    fn rebuild(&mut self, mut place: impl FnMut(&mut Self, Range<u32>)) {
        if self.length > 0 {
            let old = core::mem::take(self);
            old.iter().for_each(|span| place(self, span));
        }
    }

    /// `span` starts no earlier than the last.
    fn push(&mut self, span: Range<u32>) {
        if span.is_empty() {
            return;
        }
        let is_full = self.length >= MAX_SPANS;
        match self.bounds.get_mut(self.length.wrapping_sub(1)) {
            Some((_, end)) if is_full || *end >= span.start => *end = span.end.max(*end),
            _ => {
                if let Some(free) = self.bounds.get_mut(self.length) {
                    *free = (span.start, span.end);
                    self.length = self.length.saturating_add(1);
                }
            }
        }
    }
}
