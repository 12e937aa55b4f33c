// SPDX-License-Identifier: GPL-2.0

//! The text of the module's parameters.

use tcp_pr_algorithms::settings::{Digits, Parameter, PARAMETERS};

const ALPHA: Parameter = PARAMETERS[0];
const BETA: Parameter = PARAMETERS[1];
const FLOOR: Parameter = PARAMETERS[2];
const SWITCH: Parameter = PARAMETERS[3];

#[test]
fn values_are_read_as_people_write_them() {
    for (parameter, text, value) in [
        (ALPHA, "0.999\n", 999_000),
        (ALPHA, ".5", 500_000),
        (ALPHA, "0.999999", 999_999),
        (BETA, "3", 3_000_000),
        (BETA, " 1.01 ", 1_010_000),
        (BETA, "100.0", 100_000_000),
        (FLOOR, "200\n", 200),
        (SWITCH, "Off", 0),
        (SWITCH, "Y\n", 1),
    ] {
        assert_eq!(parameter.parse(text.as_bytes()), Some(value), "{text:?}");
    }
}

#[test]
fn what_is_malformed_or_out_of_range_is_refused() {
    let refused: [(_, &[&str]); 4] = [
        (
            ALPHA,
            &[
                "",
                ".",
                "0",
                "1",
                "0.0009",
                "0.9999999",
                "-0.5",
                "0,9",
                "0.9.9",
                "1e-1",
            ],
        ),
        (
            BETA,
            &["1", "100.000001", "4297.967296", "99999999999", "3x", "3 3"],
        ),
        (FLOOR, &["", "0", "60001", "1.5", "1s", "4294967297"]),
        (SWITCH, &["", "2", "maybe"]),
    ];
    for (parameter, texts) in refused {
        for text in texts {
            assert_eq!(parameter.parse(text.as_bytes()), None, "{text:?}");
        }
    }
}

#[test]
fn values_are_printed_without_trailing_zeros() {
    let digits = |whole, fraction, places| Digits {
        whole,
        fraction,
        places,
    };
    assert_eq!(ALPHA.digits(999_000), digits(0, 999, 3));
    assert_eq!(ALPHA.digits(50_000), digits(0, 5, 2));
    assert_eq!(BETA.digits(3_000_000), digits(3, 0, 0));
    assert_eq!(FLOOR.digits(1_000), digits(1_000, 0, 0));
}
