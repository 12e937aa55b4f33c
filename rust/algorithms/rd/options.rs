// SPDX-License-Identifier: GPL-2.0

//! RD-TCP's experimental TCP options (RFC 6994), and the list that holds them.

use super::bytes::Bytes;
use super::dupthresh::Verdict;
use crate::event::is_before;
use crate::options::{walk, PADDING, SACK};

/// The room for options in a TCP header.
pub const MAX_BYTES: usize = 40;

/// The room that a [`Notice`] takes.
pub const NOTICE_BYTES: u8 = 12;

/// No TCP window is larger.
pub const MAX_WINDOW_BYTES: u32 = 1 << 30;

const MSS: u8 = 2;
const MD5: u8 = 19;
const AUTHENTICATION: u8 = 29;
const EXPERIMENT: u8 = 253;
const OTHER_EXPERIMENT: u8 = 254;

/// The sequence numbers from the least that was dropped to just after the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notice {
    /// The paper's min:PNO.
    pub start_seq: u32,
    /// The end of the paper's max:PNO.
    pub end_seq: u32,
}

impl Notice {
    /// `None` unless that is some data, and no more than a window.
    pub fn new(start_seq: u32, end_seq: u32) -> Option<Self> {
        (1..=MAX_WINDOW_BYTES)
            .contains(&end_seq.wrapping_sub(start_seq))
            .then_some(Self { start_seq, end_seq })
    }

    /// The least that covers both; `self` if they cannot be of one window.
    pub fn merged(self, other: Option<Self>) -> Self {
        let Some(mut both) = other else { return self };
        if is_before(self.start_seq, both.start_seq) {
            both.start_seq = self.start_seq;
        }
        if is_before(both.end_seq, self.end_seq) {
            both.end_seq = self.end_seq;
        }
        Self::new(both.start_seq, both.end_seq).unwrap_or(self)
    }
}

/// An option that RD-TCP writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    /// On data, by a gateway.
    Notice(Notice),
    /// On an ACK, by the receiver. Beside a timestamp and three SACK blocks there
    /// are four bytes to spare, so the option's kind has to carry it.
    Verdict(Verdict),
    /// On a SYN, by the receiver.
    Mss(u16),
}

impl Written {
    fn decode(option: &[u8]) -> Option<Self> {
        match *option {
            [MSS, _, high, low] => Some(Self::Mss(u16::from_be_bytes([high, low]))),
            [EXPERIMENT, _, b'R', b'D'] => Some(Self::Verdict(Verdict::Dropped)),
            [OTHER_EXPERIMENT, _, b'R', b'D'] => Some(Self::Verdict(Verdict::Reordered)),
            [EXPERIMENT, _, b'R', b'D', s0, s1, s2, s3, e0, e1, e2, e3] => {
                let [start_seq, end_seq] =
                    [[s0, s1, s2, s3], [e0, e1, e2, e3]].map(u32::from_be_bytes);
                Notice::new(start_seq, end_seq).map(Self::Notice)
            }
            _ => None,
        }
    }

    fn encode(self, list: &mut Bytes<MAX_BYTES>) -> Option<()> {
        match self {
            Self::Mss(bytes) => {
                list.push(&[MSS, 4])?;
                list.push(&bytes.to_be_bytes())
            }
            Self::Verdict(Verdict::Dropped) => list.push(&[EXPERIMENT, 4, b'R', b'D']),
            Self::Verdict(Verdict::Reordered) => list.push(&[OTHER_EXPERIMENT, 4, b'R', b'D']),
            Self::Notice(notice) => {
                list.push(&[EXPERIMENT, NOTICE_BYTES, b'R', b'D'])?;
                list.push(&notice.start_seq.to_be_bytes())?;
                list.push(&notice.end_seq.to_be_bytes())
            }
        }
    }

    fn replaces(self, option: &[u8]) -> bool {
        Self::decode(option)
            .is_some_and(|old| core::mem::discriminant(&old) == core::mem::discriminant(&self))
    }
}

/// What a list of options says to RD-TCP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Found {
    /// What gateways have dropped.
    pub notice: Option<Notice>,
    /// What the receiver makes of its first gap.
    pub verdict: Option<Verdict>,
    /// The largest payload that the segment's sender accepts.
    pub mss_bytes: Option<u16>,
    /// Whether there are SACK blocks.
    pub has_sack: bool,
}

/// `None` if the list is malformed, or the segment is signed and so not ours to touch.
pub fn read(list: &[u8]) -> Option<Found> {
    let mut found = Found::default();
    walk(list, |option| {
        match (*option.first()?, Written::decode(option)) {
            (MD5 | AUTHENTICATION, _) => return None,
            (SACK, _) => found.has_sack = true,
            (_, Some(Written::Notice(notice))) => found.notice = Some(notice),
            (_, Some(Written::Verdict(verdict))) => found.verdict = Some(verdict),
            (_, Some(Written::Mss(bytes))) => found.mss_bytes = Some(bytes),
            (_, None) => {}
        }
        Some(())
    })?;
    Some(found)
}

/// `list` with `new` in place of its like, or at the end; never shorter. Padding
/// gives way only if it must, since receivers have a fast path for the usual layout.
pub fn with(list: &[u8], new: Written) -> Option<Bytes<MAX_BYTES>> {
    let mut rebuilt = rebuild(list, new, true).or_else(|| rebuild(list, new, false))?;
    while rebuilt.len() < list.len() || rebuilt.len() % 4 != 0 {
        rebuilt.push(&[PADDING])?;
    }
    Some(rebuilt)
}

fn rebuild(list: &[u8], new: Written, keeps_padding: bool) -> Option<Bytes<MAX_BYTES>> {
    let mut rebuilt = Bytes::EMPTY;
    let mut unwritten = Some(new);
    let mut write_once = |list: &mut _| unwritten.take().map_or(Some(()), |new| new.encode(list));
    walk(list, |option| match option {
        [PADDING] if !keeps_padding => Some(()),
        _ if new.replaces(option) => write_once(&mut rebuilt),
        _ => rebuilt.push(option),
    })?;
    write_once(&mut rebuilt)?;
    Some(rebuilt)
}
