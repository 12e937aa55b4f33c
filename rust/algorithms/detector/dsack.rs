// SPDX-License-Identifier: GPL-2.0

//! Which data a DSACK names (RFC 2883), and how that gets from an ACK to its socket.
//!
//! TCP tells an algorithm only how many duplicates there were. So a packet filter notes
//! the range of each DSACK in a log, and a connection reads its part of the log once TCP
//! has counted one. There is no lock. Connections whose ports collide see each other's
//! ranges, which match nothing that they resent, and a flood only overwrites some.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::event::{is_before, SeqRange};
use crate::options::{walk, SACK};

/// A duplicate is one packet, and no offload makes a larger one.
const MAX_DUPLICATE_BYTES: u32 = 1 << 19;

const BUCKETS: usize = 256;
const RANGES: usize = 8;

/// The duplicate that an ACK for `ack_seq` with these `options` reports, if any.
pub fn find(ack_seq: u32, options: &[u8]) -> Option<SeqRange> {
    let mut blocks = [None; 2];
    walk(options, |option| {
        if let [SACK, _, rest @ ..] = option {
            blocks = [rest, rest.get(8..).unwrap_or_default()].map(first_block);
        }
        Some(())
    })?;
    let first = blocks[0]?;
    let bytes = first.end_seq.wrapping_sub(first.start_seq);
    // Section 5: it lies below the cumulative ACK, or inside the second block.
    let is_dsack = is_before(first.start_seq, ack_seq)
        || blocks[1].is_some_and(|second| second.overlaps(first));
    (is_dsack && (1..=MAX_DUPLICATE_BYTES).contains(&bytes)).then_some(first)
}

fn first_block(blocks: &[u8]) -> Option<SeqRange> {
    Some(unpack(u64::from_be_bytes(*blocks.first_chunk()?)))
}

fn unpack(word: u64) -> SeqRange {
    SeqRange {
        start_seq: (word >> 32) as u32,
        end_seq: word as u32,
    }
}

struct Bucket {
    /// How many ranges it has been given. It wraps.
    posted: AtomicU32,
    ranges: [AtomicU64; RANGES],
}

/// The latest DSACKs of all connections. `ports` is any number that names a connection.
pub struct DsackLog([Bucket; BUCKETS]);

impl DsackLog {
    /// An empty one.
    #[allow(clippy::new_without_default, reason = "it is too large for a stack")]
    pub const fn new() -> Self {
        Self(
            [const {
                Bucket {
                    posted: AtomicU32::new(0),
                    ranges: [const { AtomicU64::new(0) }; RANGES],
                }
            }; BUCKETS],
        )
    }

    fn bucket(&self, ports: u32) -> &Bucket {
        const GOLDEN_RATIO: u32 = 0x9e37_79b1;
        &self.0[(ports.wrapping_mul(GOLDEN_RATIO) >> 24) as usize % BUCKETS]
    }

    /// Notes a DSACK.
    pub fn post(&self, ports: u32, range: SeqRange) {
        let bucket = self.bucket(ports);
        let index = bucket.posted.fetch_add(1, Relaxed) as usize % RANGES;
        let word = (u64::from(range.start_seq) << 32) | u64::from(range.end_seq);
        bucket.ranges[index].store(word, Relaxed);
    }

    /// The ranges that have come since `cursor`, which it moves on.
    pub fn read(&self, ports: u32, cursor: &mut u32) -> impl Iterator<Item = SeqRange> + '_ {
        let bucket = self.bucket(ports);
        let posted = bucket.posted.load(Relaxed);
        let unread = posted.wrapping_sub(core::mem::replace(cursor, posted));
        (0..unread.min(RANGES as u32)).rev().map(move |age| {
            let index = posted.wrapping_sub(age).wrapping_sub(1) as usize % RANGES;
            unpack(bucket.ranges[index].load(Relaxed))
        })
    }
}
