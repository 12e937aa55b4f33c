// SPDX-License-Identifier: GPL-2.0
//! Quantities as people write them: `20mbit`, `1.5 Gbit/s`, `40ms`, `1%`, `10kB`.

use serde::de::{Deserialize, Deserializer, Error};
use std::str::FromStr;
use toml::Value;

/// Units in lower case, with what one of each is worth.
type Units = &'static [(&'static [&'static str], f64)];

const RATES: Units = &[
    (&["bit", "bit/s", "bps", "b/s"], 1.0),
    (&["kbit", "kbit/s", "kbps", "kb/s"], 1e3),
    (&["mbit", "mbit/s", "mbps", "mb/s"], 1e6),
    (&["gbit", "gbit/s", "gbps", "gb/s"], 1e9),
];
const TIMES: Units = &[
    (&["us", "µs", "μs", "usec"], 1e-6),
    (&["ms", "msec"], 1e-3),
    (&["s", "sec"], 1.0),
    (&["min"], 60.0),
];
const SIZES: Units = &[
    (&["b"], 1.0),
    (&["kb"], 1e3),
    (&["mb"], 1e6),
    (&["gb"], 1e9),
    (&["kib"], 1024.0),
    (&["mib"], 1_048_576.0),
    (&["gib"], 1_073_741_824.0),
];
const SHARES: Units = &[(&["%"], 0.01)];

fn parse(text: &str, units: Units) -> Result<f64, String> {
    let text = text.trim();
    let digits = text.find(|c: char| !(c.is_ascii_digit() || ".,-+".contains(c)));
    let (number, unit) = text.split_at(digits.unwrap_or(text.len()));
    let unit = unit.trim();
    if number.contains(',') {
        return Err("write it with a decimal point and no comma".into());
    }
    let number: f64 = number.parse().map_err(|_| "it must start with a number")?;
    let known = units
        .iter()
        .find(|(names, _)| names.contains(&&*unit.to_lowercase()));
    match known {
        _ if unit.ends_with("B/s") || unit.ends_with("Bps") => {
            Err("give bits, not bytes, per second".into())
        }
        Some((_, worth)) => Ok(number * worth),
        None if unit.is_empty() && number == 0.0 => Ok(0.0),
        None if unit.is_empty() => Err("it needs a unit".into()),
        None => Err(format!("unknown unit '{unit}'")),
    }
}

/// A value as the user wrote it, without quotes.
pub fn plain_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(truth) => u8::from(*truth).to_string(),
        Value::Array(values) => Vec::from_iter(values.iter().map(plain_text)).join(" "),
        Value::Datetime(_) | Value::Table(_) => format!("a {}", value.type_str()),
    }
}

/// Three significant digits keep a generated scenario readable.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $units:expr, $range:expr, $wanted:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                let in_range = |value| match $range.contains(&value) {
                    true => Ok(Self(value)),
                    false => Err("out of range".to_string()),
                };
                let value = parse(text, $units).and_then(in_range);
                value.map_err(|why| format!("'{text}' is not {}: {why}", $wanted))
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let text = plain_text(&Value::deserialize(input)?);
                text.parse().map_err(D::Error::custom)
            }
        }
    };
}

quantity!(
    /// Bits per second.
    Rate, RATES, 1e3..=1e11, "a rate from 1kbit to 100gbit"
);
quantity!(
    /// Seconds.
    Time, TIMES, 0.0..=86_400.0, "a time from 0ms to 86400s"
);
quantity!(
    /// Bytes.
    Size, SIZES, 1.0..=1e12, "a size from 1B to 1000GB"
);
quantity!(
    /// A fraction of 1.
    Share, SHARES, 0.0..=1.0, "a share from 0% to 100%"
);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_are_understood() {
        for text in ["1500mbit", "1.5 Gbit/s", " 1.5Gbps", "1500000 kbit"] {
            assert_eq!(text.parse(), Ok(Rate(1.5e9)));
        }
        assert_eq!("250 ms".parse(), Ok(Time(0.25)));
        assert_eq!("50%".parse(), Ok(Share(0.5)));
        assert_eq!("2KiB".parse(), Ok(Size(2048.0)));
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_the_reason() {
        for (text, reason) in [
            ("20", "needs a unit"),
            ("20 MB/s", "not bytes"),
            ("1,500mbit", "no comma"),
            ("20mbot", "unknown unit 'mbot'"),
            ("-1mbit", "out of range"),
        ] {
            let message = text.parse::<Rate>().unwrap_err();
            assert!(message.contains(reason), "{message}");
        }
    }
}
