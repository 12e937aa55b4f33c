// SPDX-License-Identifier: GPL-2.0

//! Any packets, through RD-TCP's parser, gateway and receiver.

use arbitrary::{Result, Unstructured};
use tcp_pr_algorithms::rd::gateway::{self, Records};
use tcp_pr_algorithms::rd::options;
use tcp_pr_algorithms::rd::receiver::{self, Flows};
use tcp_pr_algorithms::rd::segment::{Envelope, Rewrite, Segment};

/// The start of each option that the roles know, and its length.
const OPTIONS: [(&[u8], usize); 7] = [
    (&[1], 1),
    (&[2, 4], 4),
    (&[5, 10], 10),
    (&[8, 10], 10),
    (&[254, 4, b'R', b'D'], 4),
    (&[253, 12, b'R', b'D'], 12),
    (&[], 3),
];

pub fn check(bytes: &[u8]) {
    std::hint::black_box(options::read(bytes));
    let mut input = Unstructured::new(bytes);
    let (mut records, mut flows, mut now_us) = (Records::EMPTY, Flows::EMPTY, 0);
    while !input.is_empty() {
        let (headers, envelope) = packet(&mut input).expect("numbers never run out");
        let Some(segment) = Segment::parse(&headers, envelope) else {
            continue;
        };
        now_us += u64::from(segment.seq % 1_000_000);
        let write = |new: &Rewrite| check_rewrite(&segment, envelope, new);
        match input.int_in_range(0..=3).unwrap_or(0) {
            0 => drop(gateway::on_drop(&mut records, now_us, &segment)),
            1 => drop(gateway::on_forward(&mut records, now_us, &segment, write)),
            2 => receiver::on_arrival(&mut flows, now_us, &segment),
            _ => {
                let option = receiver::on_departure(&mut flows, now_us, &segment);
                option
                    .and_then(|option| segment.with(option))
                    .as_ref()
                    .map(write);
            }
        }
    }
}

/// The packet is the same but for its options, and still fits its link.
fn check_rewrite(old: &Segment<'_>, envelope: Envelope, new: &Rewrite) -> bool {
    let growth = (new.headers.len() - new.old_bytes) as u32;
    let packet_bytes = envelope.packet_bytes + growth;
    assert!(growth == 0 || envelope.gso_bytes > 0 || packet_bytes <= envelope.mtu_bytes);
    let new = Segment::parse(
        &new.headers,
        Envelope {
            packet_bytes,
            ..envelope
        },
    )
    .unwrap();
    let essence = |it: &Segment<'_>| {
        (
            it.flow,
            it.seq,
            it.ack_seq,
            it.payload_bytes,
            it.is_syn,
            it.found.has_sack,
        )
    };
    assert_eq!(essence(&new), essence(old));
    true
}

/// Well-formed headers of a flow that is its own reverse, with a few bytes spoilt.
fn packet(input: &mut Unstructured<'_>) -> Result<(Vec<u8>, Envelope)> {
    let mut tcp = vec![0; 20];
    input.fill_buffer(&mut tcp[4..12])?;
    tcp[13] = *input.choose(&[0x10, 0x10, 0x10, 0x12])?;
    for _ in 0..input.int_in_range(0..=4)? {
        let &(start, length) = input.choose(&OPTIONS)?;
        let rest: [u8; 12] = input.arbitrary()?;
        tcp.extend(start.iter().chain(&rest).take(length));
    }
    tcp.resize(tcp.len().next_multiple_of(4).min(60), 0);
    tcp[12] = (tcp.len() / 4 * 16) as u8;

    let is_ipv6 = input.arbitrary()?;
    let mut headers = vec![0; if is_ipv6 { 40 } else { 20 }];
    let payload_bytes = *input.choose(&[0, 0, 1, 1436, 1448, 65_470])?;
    let packet_bytes = headers.len() + tcp.len() + payload_bytes;
    let (version, protocol_offset, length_offset, length) = match is_ipv6 {
        true => (0x60, 6, 4, packet_bytes - 40),
        false => (0x45, 9, 2, packet_bytes),
    };
    (headers[0], headers[protocol_offset]) = (version, 6);
    headers[length_offset..][..2].copy_from_slice(&(length as u16).to_be_bytes());
    headers.extend(tcp);
    for _ in 0..*input.choose(&[0, 0, 1, 5])? {
        let offset = input.choose_index(headers.len())?;
        headers[offset] = input.arbitrary()?;
    }
    let envelope = Envelope {
        packet_bytes: packet_bytes as u32,
        gso_bytes: *input.choose(&[0, 0, 1000, u32::MAX])?,
        mtu_bytes: *input.choose(&[1500, 68, u32::MAX])?,
        is_checksum_partial: input.arbitrary()?,
    };
    Ok((headers, envelope))
}
