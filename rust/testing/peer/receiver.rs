// SPDX-License-Identifier: GPL-2.0
//! An honest receiver: cumulative ACKs, SACK (RFC 2018), DSACK (RFC 2883),
//! ECN echo (RFC 3168) and, on request, delayed ACKs and PAWS (RFC 7323).

use crate::Ack;
use std::ops::Range;
use std::time::Duration;

#[derive(Default)]
pub struct Arrival {
    pub bytes: Range<u64>,
    pub timestamp: Option<u32>,
    pub congestion_marked: bool,
    pub window_reduced: bool,
}

/// Which timestamp a segment may not be older than. One that is draws an ACK, but no DSACK.
#[derive(Clone, Copy, Default)]
pub enum Paws {
    #[default]
    Off,
    /// That of the data in sequence, as in RFC 7323 and FreeBSD.
    InSequence,
    /// The newest of all, as in some middleboxes.
    Newest,
}

#[derive(Default)]
pub struct Receiver {
    ack_delay: Option<Duration>,
    pub in_order_bytes: u64,
    /// Data beyond a hole, the most recently changed block first.
    blocks: Vec<Range<u64>>,
    echoes_congestion: bool,
    /// When the ACK that is being held back must leave.
    pub ack_due: Option<Duration>,
    timestamp_echo: Option<u32>,
    newest_timestamp: Option<u32>,
    pub paws: Paws,
    pub paws_drops: usize,
}

impl Receiver {
    pub fn new(ack_delay: Option<Duration>) -> Self {
        Self {
            ack_delay,
            ..Self::default()
        }
    }

    /// The ACK to send now, unless it is held back.
    pub fn receive(&mut self, now: Duration, arrival: Arrival) -> Option<Ack> {
        if self.is_too_old(arrival.timestamp) {
            self.paws_drops += 1;
            return Some(self.acknowledge());
        }
        self.newest_timestamp = self.newest_timestamp.max(arrival.timestamp);
        let bytes = arrival.bytes;
        let duplicate = self.holds(&bytes).then(|| bytes.clone());
        let in_sequence = bytes.start == self.in_order_bytes && self.blocks.is_empty();
        // RFC 7323: echo the earliest segment that this ACK newly covers.
        if bytes.start <= self.in_order_bytes && self.ack_due.is_none() {
            self.timestamp_echo = self.timestamp_echo.max(arrival.timestamp);
        }
        self.echoes_congestion &= !arrival.window_reduced;
        self.echoes_congestion |= arrival.congestion_marked;
        self.store(bytes);

        if let (Some(delay), None, true) = (self.ack_delay, self.ack_due, in_sequence) {
            self.ack_due = Some(now + delay);
            return None;
        }
        let mut ack = self.acknowledge();
        ack.blocks.splice(..0, duplicate);
        Some(ack)
    }

    pub fn acknowledge(&mut self) -> Ack {
        self.ack_due = None;
        Ack {
            blocks: self.blocks.clone(),
            echoes_congestion: self.echoes_congestion,
            timestamp_echo: self.timestamp_echo,
            ..Ack::up_to_byte(self.in_order_bytes)
        }
    }

    fn is_too_old(&self, timestamp: Option<u32>) -> bool {
        match self.paws {
            Paws::Off => false,
            Paws::InSequence => timestamp < self.timestamp_echo,
            Paws::Newest => timestamp < self.newest_timestamp,
        }
    }

    fn holds(&self, bytes: &Range<u64>) -> bool {
        let covers = |block: &Range<u64>| block.start <= bytes.start && bytes.end <= block.end;
        bytes.end <= self.in_order_bytes || self.blocks.iter().any(covers)
    }

    pub fn store(&mut self, mut bytes: Range<u64>) {
        self.blocks.retain(|block| {
            let apart = block.end < bytes.start || bytes.end < block.start;
            if !apart {
                bytes = bytes.start.min(block.start)..bytes.end.max(block.end);
            }
            apart
        });
        if bytes.start <= self.in_order_bytes {
            self.in_order_bytes = self.in_order_bytes.max(bytes.end);
        } else {
            self.blocks.insert(0, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ms;

    fn receive(receiver: &mut Receiver, bytes: Range<u64>) -> Option<(u64, Vec<(u64, u64)>)> {
        let ack = receiver.receive(
            ms(0),
            Arrival {
                bytes,
                ..Arrival::default()
            },
        )?;
        Some((
            ack.cumulative,
            ack.blocks
                .iter()
                .map(|block| (block.start, block.end))
                .collect(),
        ))
    }

    #[test]
    fn the_newest_block_comes_first_and_filled_holes_merge() {
        let receiver = &mut Receiver::new(None);
        assert_eq!(receive(receiver, 1..2), Some((0, vec![(1, 2)])));
        assert_eq!(receive(receiver, 3..4), Some((0, vec![(3, 4), (1, 2)])));
        assert_eq!(receive(receiver, 2..3), Some((0, vec![(1, 4)])));
        assert_eq!(receive(receiver, 0..1), Some((4, vec![])));
    }

    #[test]
    fn a_duplicate_is_reported_ahead_of_the_block_that_holds_it() {
        let receiver = &mut Receiver::new(None);
        receive(receiver, 1..3);
        assert_eq!(receive(receiver, 2..3), Some((0, vec![(2, 3), (1, 3)])));
    }

    #[test]
    fn only_the_stricter_paws_counts_timestamps_beyond_a_hole() {
        for (paws, in_order_bytes, drops) in [(Paws::InSequence, 3, 1), (Paws::Newest, 1, 2)] {
            let mut receiver = Receiver {
                paws,
                ..Receiver::default()
            };
            for (bytes, timestamp) in [(0..1, 10), (2..3, 30), (1..2, 20), (3..4, 5)] {
                let arrival = Arrival {
                    bytes,
                    timestamp: Some(timestamp),
                    ..Arrival::default()
                };
                receiver.receive(ms(0), arrival);
            }
            assert_eq!(receiver.in_order_bytes, in_order_bytes);
            assert_eq!(receiver.paws_drops, drops);
        }
    }

    #[test]
    fn only_every_other_packet_in_sequence_has_its_ack_delayed() {
        let receiver = &mut Receiver::new(Some(ms(40)));
        assert_eq!(receive(receiver, 0..1), None);
        assert_eq!(receiver.ack_due, Some(ms(40)));
        assert_eq!(receive(receiver, 1..2), Some((2, vec![])));
        assert_eq!(receive(receiver, 3..4), Some((2, vec![(3, 4)])));
    }
}
