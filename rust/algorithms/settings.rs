// SPDX-License-Identifier: GPL-2.0

//! The parameters of tcp_pr.ko, and the text of any module's.

use core::ffi::CStr;

const MILLION: u32 = 1_000_000;

/// Defines a module's `Settings`, and the list of its parameters with their names.
macro_rules! parameters {
    ($($(#[$doc:meta])* $name:ident as $field:ident: $type:ty = $parameter:expr;)*) => {
        /// The parameters' values, as a connection reads them when it starts.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct Settings {
            $($(#[$doc])* pub $field: $type,)*
        }

        /// What users call each of [`PARAMETERS`].
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];

        /// The range and the default of each field of [`Settings`].
        pub const PARAMETERS: [Parameter; NAMES.len()] = [$($parameter),*];

        impl Settings {
            /// Collects the value of each of [`PARAMETERS`], in order.
            pub fn from_values([$($field),*]: [u32; NAMES.len()]) -> Self {
                Self { $($field: $crate::settings::Value::of($field)),* }
            }
        }

        impl Default for Settings {
            fn default() -> Self {
                Self::from_values(PARAMETERS.map(|parameter| parameter.default))
            }
        }
    };
}
#[cfg(not(tcp_pr))]
pub(crate) use parameters;

parameters! {
    /// α: what is left of the peak round trip after one window.
    alpha as alpha_millionths: u32 = Parameter::decimal(
        999_000, 1_000, 999_999,
        c"alpha must be a decimal from 0.001 to 0.999999, with up to 6 places",
    );
    /// β: the deadline over the peak round trip.
    beta as beta_millionths: u32 = Parameter::decimal(
        3 * MILLION, 1_010_000, 100 * MILLION,
        c"beta must be a decimal from 1.01 to 100, with up to 6 places",
    );
    /// The shortest wait after extreme loss: the rival's least timeout, 1 s in the paper.
    backoff_floor_ms as backoff_floor_ms: u32 = Parameter::whole(
        200, 1, 60_000,
        c"backoff_floor_ms must be a whole number from 1 to 60000",
    );
    /// Whether heavy loss is followed by a wait.
    extreme_loss as extreme_loss: bool =
        Parameter::switch(true, c"extreme_loss must be 0 or 1 (or n, y, off, on)");
    /// The share of reorderings that `rr` sets out to wait for.
    rr_fa_ratio as rr_fa_ratio_millionths: u32 = Parameter::decimal(
        900_000, 10_000, MILLION,
        c"rr_fa_ratio must be a decimal from 0.01 to 1, with up to 6 places",
    );
    /// Whether that share follows the cost of `rr`'s mistakes.
    rr_adapt as rr_adapt: bool =
        Parameter::switch(true, c"rr_adapt must be 0 or 1 (or n, y, off, on)");
    /// Whether `rr` times the packets that it resent spuriously.
    rr_extra_samples as rr_extra_samples: bool =
        Parameter::switch(true, c"rr_extra_samples must be 0 or 1 (or n, y, off, on)");
    /// Whether `pr_bbr` backdates retransmissions, and every other wrapped algorithm that sets a rate.
    pr_bbr_backdate as pr_bbr_backdate: bool =
        Parameter::switch(true, c"pr_bbr_backdate must be 0 or 1 (or n, y, off, on)");
    /// Whether `pr` does.
    pr_backdate as pr_backdate: bool =
        Parameter::switch(true, c"pr_backdate must be 0 or 1 (or n, y, off, on)");
    /// Whether `pr` keeps Table III's slow start and its triggers of extreme loss.
    pr_literal as pr_literal: bool =
        Parameter::switch(false, c"pr_literal must be 0 or 1 (or n, y, off, on)");
    /// Whether `pr_cubic` does, and every other wrapped algorithm that sets only a window.
    pr_cubic_backdate as pr_cubic_backdate: bool =
        Parameter::switch(true, c"pr_cubic_backdate must be 0 or 1 (or n, y, off, on)");
    /// Whether the module may take charge of a connection that a wrapped algorithm runs.
    enabled as enabled: bool =
        Parameter::switch(true, c"enabled must be 0 or 1 (or n, y, off, on)");
}

/// What a field of `Settings` can be.
pub(crate) trait Value {
    fn of(value: u32) -> Self;
}

impl Value for u32 {
    fn of(value: u32) -> Self {
        value
    }
}

impl Value for bool {
    fn of(value: u32) -> Self {
        value != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Notation {
    /// Written as a decimal, held in millionths.
    Decimal,
    Whole,
    Switch,
}

/// One module parameter.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Its value until a user sets another.
    pub default: u32,
    /// What to tell a user whose value was refused.
    pub rule: &'static CStr,
    notation: Notation,
    min: u32,
    max: u32,
}

/// A value as it is printed: `whole`, then, unless `places` is 0, a point and
/// `fraction` padded to `places` digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digits {
    /// What stands before the point.
    pub whole: u32,
    /// What stands after it.
    pub fraction: u32,
    /// How many digits that takes.
    pub places: u32,
}

impl Parameter {
    /// A whole number from `min` to `max`.
    pub const fn whole(default: u32, min: u32, max: u32, rule: &'static CStr) -> Self {
        Self {
            default,
            rule,
            notation: Notation::Whole,
            min,
            max,
        }
    }

    /// The same in millionths, written with a point.
    const fn decimal(default: u32, min: u32, max: u32, rule: &'static CStr) -> Self {
        Self {
            notation: Notation::Decimal,
            ..Self::whole(default, min, max, rule)
        }
    }

    const fn switch(default: bool, rule: &'static CStr) -> Self {
        Self {
            default: default as u32,
            rule,
            notation: Notation::Switch,
            min: 0,
            max: 1,
        }
    }

    /// The value that `text` stands for, if it keeps [`Self::rule`].
    pub fn parse(&self, text: &[u8]) -> Option<u32> {
        let text = text.trim_ascii();
        let value = match self.notation {
            Notation::Decimal => parse_millionths(text)?,
            Notation::Whole => parse_whole(text)?,
            Notation::Switch => parse_switch(text)?.into(),
        };
        (self.min..=self.max).contains(&value).then_some(value)
    }

    /// The shortest way to write `value`.
    pub fn digits(&self, value: u32) -> Digits {
        let (whole, mut fraction, mut places) = match self.notation {
            Notation::Decimal => (value / MILLION, value % MILLION, 6),
            Notation::Whole | Notation::Switch => (value, 0, 0),
        };
        while places > 0 && fraction % 10 == 0 {
            fraction /= 10;
            places -= 1;
        }
        Digits {
            whole,
            fraction,
            places,
        }
    }
}

fn parse_whole(text: &[u8]) -> Option<u32> {
    text.first()?;
    text.iter().try_fold(0u32, |value, &byte| {
        value.checked_mul(10)?.checked_add(digit(byte)?)
    })
}

fn digit(byte: u8) -> Option<u32> {
    char::from(byte).to_digit(10)
}

fn parse_millionths(text: &[u8]) -> Option<u32> {
    let mut millionths = 0u32;
    // What the next digit is worth, once the point has been seen.
    let mut place: Option<u32> = None;
    for &byte in text {
        millionths = match (byte, place) {
            (b'.', None) => {
                place = Some(MILLION / 10);
                millionths
            }
            (_, None) => millionths
                .checked_mul(10)?
                .checked_add(digit(byte)? * MILLION)?,
            (_, Some(0)) => return None,
            (_, Some(worth)) => {
                place = Some(worth / 10);
                millionths.checked_add(digit(byte)?.checked_mul(worth)?)?
            }
        };
    }
    Some(millionths)
}

fn parse_switch(text: &[u8]) -> Option<bool> {
    let mut word = [0; 5];
    let word = word.get_mut(..text.len())?;
    word.copy_from_slice(text);
    word.make_ascii_lowercase();
    match &*word {
        b"1" | b"y" | b"yes" | b"on" | b"true" => Some(true),
        b"0" | b"n" | b"no" | b"off" | b"false" => Some(false),
        _ => None,
    }
}
