// SPDX-License-Identifier: GPL-2.0

//! Reading and writing headers with no way to panic.

use core::ops::Deref;

/// Up to `N` bytes.
#[derive(Clone, Copy, Debug)]
pub struct Bytes<const N: usize> {
    bytes: [u8; N],
    length: usize,
}

impl<const N: usize> Bytes<N> {
    /// No bytes.
    pub const EMPTY: Self = Self {
        bytes: [0; N],
        length: 0,
    };

    /// Appends `more`, if there is room.
    pub fn push(&mut self, more: &[u8]) -> Option<()> {
        self.put(self.length, more)?;
        self.length = self.length.saturating_add(more.len());
        Some(())
    }

    /// Overwrites the bytes from `offset`.
    pub fn put(&mut self, offset: usize, new: &[u8]) -> Option<()> {
        let old = self.bytes.get_mut(offset..)?.get_mut(..new.len())?;
        old.copy_from_slice(new);
        Some(())
    }
}

impl<const N: usize> Deref for Bytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.bytes.get(..self.length).unwrap_or_default()
    }
}

/// The field of `N` bytes at `offset`.
pub fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// The big-endian number at `offset`.
pub fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    field(bytes, offset).map(u16::from_be_bytes)
}

/// The big-endian number at `offset`.
pub fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    field(bytes, offset).map(u32::from_be_bytes)
}

/// Addition in ones' complement, as for the Internet checksum.
pub fn add(left: u16, right: u16) -> u16 {
    let (sum, carry) = left.overflowing_add(right);
    sum.wrapping_add(carry.into())
}

/// The sum, in ones' complement, of an even number of bytes.
pub fn sum(mut bytes: &[u8]) -> u16 {
    let mut total = 0;
    while let [high, low, rest @ ..] = bytes {
        total = add(total, u16::from_be_bytes([*high, *low]));
        bytes = rest;
    }
    total
}
