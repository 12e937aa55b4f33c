// SPDX-License-Identifier: GPL-2.0
//! The function graph tracer's events, from raw pages laid out as tracefs
//! describes in `events/header_page` and `events/header_event`.

pub const PAGE_BYTES: usize = 4096;
const PAGE_HEADER_BYTES: usize = 16;
/// The bits above these flag lost events.
const PAGE_LENGTH_MASK: u64 = 0xfffff;
const KIND_BITS: u32 = 5;
const DELTA_BITS: u32 = 27;
/// Kinds 1 to 28 are data of that many words.
const PADDING: u64 = 29;
const TIME_EXTEND: u64 = 30;
const TIME_STAMP: u64 = 31;
const GRAPH_RETURN: u64 = 10;
const GRAPH_ENTRY: u64 = 11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub time_ns: u64,
    pub task: u64,
    /// An address within the function.
    pub function: u64,
    pub is_entry: bool,
}

fn little_endian(bytes: &[u8]) -> u64 {
    let append = |number, &byte| (number << 8) | u64::from(byte);
    bytes.iter().rev().fold(0, append)
}

pub fn events(pages: &[u8]) -> Vec<Event> {
    let mut events = Vec::new();
    for page in pages.chunks_exact(PAGE_BYTES) {
        let mut time_ns = little_endian(&page[..8]);
        let length = (little_endian(&page[8..16]) & PAGE_LENGTH_MASK) as usize;
        let mut rest = &page[PAGE_HEADER_BYTES..][..length];
        while rest.len() >= 8 {
            let (header, word) = (little_endian(&rest[..4]), little_endian(&rest[4..8]));
            let (kind, delta_ns) = (header % (1 << KIND_BITS), header >> KIND_BITS);
            time_ns = match kind {
                TIME_STAMP => (word << DELTA_BITS) | delta_ns,
                TIME_EXTEND => time_ns + ((word << DELTA_BITS) | delta_ns),
                _ => time_ns + delta_ns,
            };
            let data_bytes = match kind {
                TIME_STAMP | TIME_EXTEND => 4,
                0 | PADDING => word as usize,
                words => 4 * words as usize,
            };
            let data = &rest[4..rest.len().min(4 + data_bytes)];
            let id = word & 0xffff;
            if (1..PADDING).contains(&kind) && [GRAPH_ENTRY, GRAPH_RETURN].contains(&id) {
                events.push(Event {
                    time_ns,
                    task: little_endian(&data[4..8]),
                    function: little_endian(&data[8..16]),
                    is_entry: id == GRAPH_ENTRY,
                });
            }
            rest = &rest[4 + data.len()..];
        }
    }
    events
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_add_up_across_extensions_and_stamps() {
        let header = |delta_ns: u32, kind: u32| (delta_ns << KIND_BITS) | kind;
        let entry = |delta_ns: u32| [header(delta_ns, 5), 11, 7, 0xabc, 0, 1];
        let words = [
            &[1000, 0, 88, 0][..],
            &entry(5),
            &[header(3, 30), 1],
            &entry(0),
            &[header(9, 31), 2],
            &[header(1, 5), 10, 8, 0xdef, 0, 1],
        ];
        let mut page = Vec::from_iter(words.concat().into_iter().flat_map(u32::to_le_bytes));
        page.resize(PAGE_BYTES, 0);
        let fields = |event: Event| (event.time_ns, event.task, event.function, event.is_entry);
        assert_eq!(
            Vec::from_iter(events(&page).into_iter().map(fields)),
            [
                (1005, 7, 0xabc, true),
                (1008 + (1 << 27), 7, 0xabc, true),
                (10 + (2 << 27), 8, 0xdef, false)
            ]
        );
    }
}
