// SPDX-License-Identifier: GPL-2.0
//! The byte stream that every test sends. Each word depends on its offset, so
//! bytes that are missing, repeated or out of place show.

const WORD_BYTES: usize = 8;

fn word(index: u64) -> [u8; WORD_BYTES] {
    // An odd multiplier maps no two indices to one word.
    (index + 1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .to_le_bytes()
}

pub fn bytes(offset: u64, length: usize) -> Vec<u8> {
    let skipped = offset as usize % WORD_BYTES;
    let words: Vec<_> = (offset / WORD_BYTES as u64..)
        .take((skipped + length).div_ceil(WORD_BYTES))
        .map(word)
        .collect();
    words.as_flattened()[skipped..][..length].to_vec()
}

pub fn matches(offset: u64, data: &[u8]) -> bool {
    data == bytes(offset, data.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_matches_at_its_own_offset_only() {
        let stream = bytes(0, 4000);
        let offsets: Vec<_> = (0..4000)
            .filter(|&at| matches(at, &stream[1003..1020]))
            .collect();
        assert_eq!(offsets, [1003]);
    }
}
