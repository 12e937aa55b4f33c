// SPDX-License-Identifier: GPL-2.0
//! A test, the variants it runs in, and its control.

use crate::variant::Variant;
use std::{panic, thread};
use tcp_pr_peer::{namespace, Setup, Trace, Violation};

const CONTROL_ALGORITHM: &str = "reno";

pub struct Case {
    pub name: &'static str,
    pub test: fn(Setup),
    /// Besides the plain setup.
    pub variants: &'static [Variant],
    /// Reno must fail it: else it would pass with the rule left out.
    pub controlled: bool,
}

/// A rule that sets the algorithm apart from reno.
#[macro_export]
macro_rules! rule {
    ($test:ident $(, $variant:ident)*) => {
        $crate::case::Case { controlled: true, ..$crate::property!($test $(, $variant)*) }
    };
}

/// Something that reno may do as well.
#[macro_export]
macro_rules! property {
    ($test:ident $(, $variant:ident)*) => {
        $crate::case::Case {
            name: stringify!($test),
            test: $test,
            variants: &[$($crate::variant::$variant),*],
            controlled: false,
        }
    };
}

pub struct Run {
    pub name: String,
    case: &'static Case,
    setup: Setup,
}

enum Outcome {
    Held,
    Violated(String),
    CouldNotRun,
}

impl Case {
    pub fn runs(&'static self, algorithm: &'static str) -> Vec<Run> {
        let (name, setup) = (
            format!("{algorithm}: {}", self.name.replace('_', " ")),
            Setup::new(algorithm),
        );
        let mut runs = vec![Run {
            name: name.clone(),
            case: self,
            setup,
        }];
        runs.extend(self.variants.iter().map(|(label, vary)| Run {
            name: format!("{name} ({label})"),
            case: self,
            setup: vary(setup),
        }));
        runs
    }
}

impl Run {
    pub fn judge(&self) -> Result<(), String> {
        match self.under(self.setup.algorithm) {
            Outcome::Held if self.case.controlled => {}
            Outcome::Held => return Ok(()),
            Outcome::Violated(report) => return Err(report),
            Outcome::CouldNotRun => return Err("the test could not run".into()),
        }
        match self.under(CONTROL_ALGORITHM) {
            Outcome::Violated(_) => Ok(()),
            Outcome::Held => Err(format!(
                "the control failed: {CONTROL_ALGORITHM} passes too"
            )),
            Outcome::CouldNotRun => Err("the control could not run".into()),
        }
    }

    /// In a thread, and so a namespace, of its own.
    fn under(&self, algorithm: &'static str) -> Outcome {
        let (test, setup) = (
            self.case.test,
            Setup {
                algorithm,
                ..self.setup
            },
        );
        namespace::wait_for_teardown();
        let isolated = thread::spawn(move || {
            namespace::isolate();
            let Err(payload) = panic::catch_unwind(|| test(setup)) else {
                return Outcome::Held;
            };
            let Ok(violation) = payload.downcast::<Violation>() else {
                return Outcome::CouldNotRun;
            };
            let traces: Vec<_> = Trace::take_failed().iter().map(Trace::to_string).collect();
            Outcome::Violated(format!("{}\n{}", violation.0, traces.join("\n")))
        });
        isolated.join().unwrap_or(Outcome::CouldNotRun)
    }
}

/// Controls violate rules by design, so only other panics are printed.
pub fn silence_violations() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic.payload().is::<Violation>() {
            print(panic);
        }
    }));
}
