// SPDX-License-Identifier: GPL-2.0

//! Any events, in any order, with any numbers: more than a peer can cause.

use arbitrary::{Result, Unstructured};
use tcp_pr_algorithms::algorithm::{Controller, Limits, Probe, Timeout, MAX_CWND, MAX_DEADLINE_US};
use tcp_pr_algorithms::event::{
    Ack, Event, Flight, Packet, RateSample, Restart, Scoreboard, Signal, Stall, Start,
};
use tcp_pr_algorithms::rd::dupthresh::Verdict;
use tcp_pr_algorithms::rr::histogram::{Memory, MAX_EVENTS};
use tcp_pr_algorithms::settings::{Parameter, Settings, PARAMETERS};
use tcp_pr_algorithms::{dclor::Dclor, pr::Pr, rd, rr::Rr};

struct Heap(Box<[u32; MAX_EVENTS]>);

impl AsMut<[u32; MAX_EVENTS]> for Heap {
    fn as_mut(&mut self) -> &mut [u32; MAX_EVENTS] {
        &mut self.0
    }
}

impl Memory for Heap {
    fn allocate() -> Option<Self> {
        Some(Self(Box::new([0; MAX_EVENTS])))
    }
}

struct Input<'a> {
    bytes: Unstructured<'a>,
    now_us: u64,
}

pub fn check(bytes: &[u8]) {
    let mut input = Input {
        bytes: Unstructured::new(bytes),
        now_us: 1,
    };
    input.drive_one().expect("numbers never run out");
}

impl Input<'_> {
    fn drive_one(&mut self) -> Result<()> {
        let settings = Settings::from_values(self.values(PARAMETERS));
        let rd_settings =
            rd::settings::Settings::from_values(self.values(rd::settings::PARAMETERS));
        // The caps on dupthresh are those of docs/safety.md.
        match self.bytes.int_in_range(0..=3)? {
            0 => self.drive::<Pr>(&settings, 0, |_, _, _| {}),
            1 => self.drive::<Rr<Heap>>(&settings, 64, |_, _, _| {}),
            2 => self.drive::<Dclor>(&settings, 0, |_, _, _| {}),
            _ => {
                let max_dupthresh = 3 + rd_settings.k.max(rd_settings.max_k);
                self.drive(&rd_settings, max_dupthresh, rd::sender::Rd::on_verdict)
            }
        }
    }

    fn drive<C: Controller>(
        &mut self,
        settings: &C::Settings,
        max_dupthresh: u32,
        on_verdict: fn(&mut C, Verdict, u32),
    ) -> Result<()> {
        let start = Start {
            now_us: self.now_us,
            rtt_us: self.maybe(),
            initial_cwnd: self.number(),
            total_retransmitted: self.number(),
            validate_cwnd: self.flag(),
        };
        let mut controller = C::new(settings, &start, self.limits());
        while !self.bytes.is_empty() {
            self.now_us += u64::from(self.number());
            let (now_us, limits) = (self.now_us, controller.policy().limits);
            match self.bytes.int_in_range(0..=16)? {
                0 | 1 => controller.on_event(
                    &Event::Loss {
                        now_us,
                        packet: &self.packet(),
                    },
                    limits,
                ),
                2 | 3 => controller.on_event(
                    &Event::Signal {
                        now_us,
                        signal: self.signal()?,
                    },
                    limits,
                ),
                4 => controller.on_event(&Event::Restart(&self.restart()), limits),
                5 => controller.on_event(&Event::Stall(&self.stall()), limits),
                6 => on_verdict(
                    &mut controller,
                    *self.bytes.choose(&[Verdict::Dropped, Verdict::Reordered])?,
                    self.number(),
                ),
                // TCP, or a BPF program, has changed the limits.
                7 => controller.on_event(&Event::Ack(&self.ack()), self.limits()),
                _ => controller.on_event(&Event::Ack(&self.ack()), limits),
            }
            self.check_caps(&controller, max_dupthresh);
        }
        Ok(())
    }

    fn check_caps(&mut self, controller: &impl Controller, max_dupthresh: u32) {
        let (status, policy) = (controller.status(), controller.policy());
        assert!(status.deadline_us <= MAX_DEADLINE_US, "{status:?}");
        assert!(status.dupthresh <= max_dupthresh, "{status:?}");
        assert!((1..=MAX_CWND).contains(&policy.limits.cwnd), "{policy:?}");
        let latest_us = self.now_us + u64::from(MAX_DEADLINE_US);
        if let Timeout::At { time_us } = policy.timeout {
            assert!(time_us <= latest_us, "{policy:?}");
        }
        if let Probe::At { time_us } = policy.probe {
            assert!(time_us <= latest_us, "{policy:?}");
        }
        if let Some(rate) = policy.pacing {
            assert!(rate.bytes_per_second(1) > 0, "{policy:?}");
        }
        let flight = Flight {
            beyond_gap: self.number(),
            is_lone: self.flag(),
            newest_delivered_sent_us: self.instant_us(),
        };
        std::hint::black_box(controller.loss_time_us(&self.packet(), &flight));
    }

    /// Each parameter from text that it takes, else its default.
    fn values<const N: usize>(&mut self, parameters: [Parameter; N]) -> [u32; N] {
        parameters.map(|parameter| {
            let digits = parameter.digits(self.number());
            let text = match digits.places as usize {
                0 => digits.whole.to_string(),
                places => format!("{}.{:0places$}", digits.whole, digits.fraction),
            };
            parameter
                .parse(text.as_bytes())
                .unwrap_or(parameter.default)
        })
    }

    /// Of any magnitude, and often at either end of the range.
    fn number(&mut self) -> u32 {
        match self.bytes.arbitrary::<u8>().unwrap_or(0) {
            small @ 0..=127 => u32::from(small / 8).saturating_sub(5),
            large @ 128..=135 => u32::MAX - u32::from(large - 128),
            shift => self.bytes.arbitrary::<u32>().unwrap_or(0) >> (shift % 32),
        }
    }

    fn flag(&mut self) -> bool {
        self.bytes.arbitrary().unwrap_or(false)
    }

    fn maybe(&mut self) -> Option<u32> {
        self.flag().then(|| self.number())
    }

    fn instant_us(&mut self) -> u64 {
        // Pacing gives a packet a send time that is yet to come.
        (self.now_us + 10).saturating_sub(self.number().into())
    }

    fn packet(&mut self) -> Packet {
        Packet {
            sent_us: self.instant_us(),
            cwnd_when_sent: self.number() & MAX_CWND,
            end_seq: self.number(),
            segments: self.number(),
            is_retransmission: self.flag(),
        }
    }

    fn signal(&mut self) -> Result<Signal> {
        let recovery = Signal::Recovery {
            in_flight: self.number(),
        };
        self.bytes
            .choose(&[Signal::Congestion, recovery, Signal::Timeout, Signal::Undo])
            .copied()
    }

    fn stall(&mut self) -> Stall {
        Stall {
            now_us: self.now_us,
            in_flight: self.number(),
            can_probe: self.flag(),
            patience_us: self.number(),
        }
    }

    fn restart(&mut self) -> Restart {
        Restart {
            now_us: self.now_us,
            idle_us: self.number(),
            rto_us: self.number(),
        }
    }

    fn limits(&mut self) -> Limits {
        Limits {
            cwnd: self.number(),
            ssthresh: self.number(),
        }
    }

    fn ack(&mut self) -> Ack {
        Ack {
            now_us: self.now_us,
            delivered: self.number(),
            acked_without_sack: self.maybe(),
            duplicates: self.number(),
            reordered: self.flag(),
            rtt_us: self.maybe(),
            slowest_rtt_us: self.number(),
            rate: self.flag().then(|| RateSample {
                delivered: self.number(),
                interval_us: self.number(),
                app_limited: self.flag(),
            }),
            in_flight: self.number(),
            oldest_sent_us: self.flag().then(|| self.instant_us()),
            cwnd_limited: self.flag(),
            app_limited: self.flag(),
            rto_us: self.number(),
            scoreboard: Scoreboard {
                has_sack: self.flag(),
                is_reducing: self.flag(),
                owes_retransmission: self.flag(),
                outstanding: self.number(),
                beyond_gap: self.number(),
                total_retransmitted: self.number(),
                smoothed_rtt_us: self.number(),
                segment_bytes: self.number(),
                sent_seq: self.number(),
                highest_acked_seq: self.number(),
                newest_end_seq: self.number(),
                newest_was_retransmitted: self.flag(),
            },
        }
    }
}
