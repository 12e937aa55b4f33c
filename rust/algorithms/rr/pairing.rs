// SPDX-License-Identifier: GPL-2.0

//! A packet that was resent spuriously is answered twice, the second time by a
//! DSACK. Which copy caused which answer is unknown, but the means of the two
//! lengths and of the two round trips do not depend on it (4.1.1 and 4.4).

use crate::algorithm::{elapsed_us, narrow};

/// The retransmissions that are followed at once; more would not be fast ones.
const FOLLOWED: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Resent {
    /// Unknown for a timeout's, until it is answered.
    end_seq: Option<u32>,
    sent_us: u64,
    resent_us: u64,
    first_answer: Option<FirstAnswer>,
}

#[derive(Clone, Copy, Debug)]
struct FirstAnswer {
    at_us: u64,
    length: u32,
}

/// The means for one spurious retransmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Paired {
    /// Of the two reordering lengths.
    pub length: u32,
    /// Of the two round trips.
    pub rtt_us: u32,
}

/// The latest retransmissions.
#[derive(Clone, Debug, Default)]
pub struct Pairing {
    resent: [Option<Resent>; FOLLOWED],
    next: usize,
}

impl Pairing {
    /// A packet that was sent at `sent_us` is about to be resent.
    pub fn on_resend(&mut self, now_us: u64, sent_us: u64, end_seq: Option<u32>) {
        let index = self.next % FOLLOWED;
        self.resent[index] = Some(Resent {
            end_seq,
            sent_us,
            resent_us: now_us,
            first_answer: None,
        });
        self.next = index + 1;
    }

    /// A resent packet was acknowledged, behind `length` later ones.
    pub fn on_first_answer(&mut self, now_us: u64, end_seq: u32, length: u32) {
        let awaits = |resent: &&mut Resent| {
            resent.first_answer.is_none() && resent.end_seq.unwrap_or(end_seq) == end_seq
        };
        if let Some(resent) = self.resent.iter_mut().flatten().find(awaits) {
            resent.end_seq = Some(end_seq);
            resent.first_answer = Some(FirstAnswer {
                at_us: now_us,
                length,
            });
        }
    }

    /// A DSACK came. The kernel does not say for what, so it is paired with the
    /// earliest first answer that is at most `max_wait_us` old. `length_of`
    /// gives how many packets lie beyond a sequence number now.
    pub fn on_duplicate(
        &mut self,
        now_us: u64,
        max_wait_us: u32,
        length_of: impl Fn(u32) -> u32,
    ) -> Option<Paired> {
        let (_, slot) = self
            .resent
            .iter_mut()
            .filter_map(|slot| Some((slot.as_ref()?.first_answer?.at_us, slot)))
            .filter(|&(at_us, _)| elapsed_us(at_us, now_us) <= max_wait_us)
            .min_by_key(|&(at_us, _)| at_us)?;
        let resent = slot.take()?;
        let first = resent.first_answer?;
        let mean = |a: u32, b: u32| narrow((u64::from(a) + u64::from(b)) / 2);
        Some(Paired {
            length: mean(first.length, length_of(resent.end_seq?)),
            rtt_us: mean(
                elapsed_us(resent.sent_us, first.at_us),
                elapsed_us(resent.resent_us, now_us),
            ),
        })
    }
}
