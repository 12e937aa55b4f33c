// SPDX-License-Identifier: GPL-2.0

//! Any events, in any order, with any numbers: more than a peer can cause.

use arbitrary::{Result, Unstructured};
use tcp_pr_algorithms::algorithm::{Algorithm, Limits, MAX_CWND, MAX_DEADLINE_US};
use tcp_pr_algorithms::detector::dupthresh::histogram::{Memory, MAX_EVENTS};
use tcp_pr_algorithms::detector::marked::Verdict;
use tcp_pr_algorithms::event::{
    Ack, Flight, Packet, RateSample, Restart, RoutineAcks, Scoreboard, Signal, Stall, Start,
};
use tcp_pr_algorithms::settings::{Parameter, Settings, PARAMETERS};
use tcp_pr_algorithms::{dclor::Dclor, pr::Pr, pr_bbr::PrBbr, rd, rr::Rr};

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
        match self.bytes.int_in_range(0..=4)? {
            0 => self.drive::<Pr>(&settings, |_, _, _| {}),
            1 => self.drive::<PrBbr>(&settings, |_, _, _| {}),
            2 => self.drive::<Rr<Heap>>(&settings, |_, _, _| {}),
            3 => self.drive::<Dclor>(&settings, |_, _, _| {}),
            _ => self.drive(&rd_settings, rd::sender::Rd::on_verdict),
        }
    }

    fn drive<A: Algorithm>(
        &mut self,
        settings: &A::Settings,
        on_verdict: fn(&mut A, Verdict, u32),
    ) -> Result<()> {
        let mut limits = Limits {
            cwnd: self.number().clamp(1, MAX_CWND),
            ssthresh: self.number(),
        };
        let start = Start {
            now_us: self.now_us,
            rtt_us: self.maybe(),
            initial_cwnd: self.number(),
            total_retransmitted: self.number(),
            validate_cwnd: self.flag(),
        };
        let mut algorithm = A::new(settings, &start, &mut limits);
        while !self.bytes.is_empty() {
            // As the socket does.
            limits.cwnd = limits.cwnd.clamp(1, MAX_CWND);
            self.now_us += u64::from(self.number());
            let now_us = self.now_us;
            match self.bytes.int_in_range(0..=15)? {
                0 | 1 => algorithm.on_drop(now_us, &self.packet(), &mut limits),
                2 | 3 => algorithm.on_signal(now_us, self.signal()?, &mut limits),
                4 => {
                    let restart = Restart {
                        now_us,
                        idle_us: self.number(),
                        rto_us: self.number(),
                    };
                    algorithm.on_restart(&restart, &mut limits);
                }
                5 => drop(algorithm.on_stall(&self.stall(), &mut limits)),
                6 => on_verdict(
                    &mut algorithm,
                    *self.bytes.choose(&[Verdict::Dropped, Verdict::Reordered])?,
                    self.number(),
                ),
                7 => {
                    let acks = self.routine_acks(&algorithm, &limits);
                    algorithm.on_routine_acks(&acks, limits.cwnd);
                }
                _ => algorithm.on_ack(&self.ack(), &mut limits),
            }
            self.check_caps(&algorithm, &limits);
        }
        Ok(())
    }

    fn check_caps(&mut self, algorithm: &impl Algorithm, limits: &Limits) {
        let status = algorithm.status(limits);
        assert!(status.deadline_us <= MAX_DEADLINE_US, "{status:?}");
        assert!(status.dupthresh <= 1003, "{status:?}");
        for timer_us in [algorithm.waits_until_us(), algorithm.stalls_at_us()] {
            assert!(timer_us <= Some(self.now_us + u64::from(MAX_DEADLINE_US)));
        }
        if let Some(pacing) = algorithm.pacing() {
            assert!(pacing.rate.bytes_per_second(u16::MAX) > 0);
        }
        let flight = Flight {
            beyond_gap: self.number(),
            is_lone: self.flag(),
            newest_delivered_sent_us: self.instant_us(),
        };
        std::hint::black_box((
            algorithm.due_us(&self.packet(), &flight),
            algorithm.min_rto_us(),
        ));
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

    fn routine_acks(&mut self, algorithm: &impl Algorithm, limits: &Limits) -> RoutineAcks {
        let may_grow = self.flag();
        let room = algorithm.routine_segments(&self.ack(), limits, may_grow);
        RoutineAcks {
            delivered: self.number().min(room),
            slowest_rtt_us: self.number(),
            reordered: self.flag(),
            may_grow,
        }
    }

    fn ack(&mut self) -> Ack {
        Ack {
            now_us: self.now_us,
            delivered: self.number(),
            acked_without_sack: self.maybe(),
            lost: self.number(),
            duplicates: self.number(),
            reordered: self.flag(),
            ecn_echo: self.flag(),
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
                is_window_full: self.flag(),
                outstanding: self.number(),
                beyond_gap: self.number(),
                total_retransmitted: self.number(),
                total_answered: self.number(),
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
