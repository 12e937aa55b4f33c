#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Hours of virtual time, for all the algorithms side by side.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

an_hour_of_reordering_loss_duplication_and_outages() {
	local outages=0 lengths_s=(0.3 1 4 15) start_s
	start_s=$(uptime_s)
	make_rough_path
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_sack="${1#tcp_sack=}"
	start_senders --bytes 24000000 --write-bytes 20000 --pause-ms 3000
	while senders_are_running; do
		sleep 150
		ip -n "$router" route add blackhole 10.0.2.2
		sleep "${lengths_s[outages++ % 4]}"
		ip -n "$router" route delete blackhole 10.0.2.2
	done
	expect_senders_to_finish
	(($(uptime_s) - start_s >= 3600)) || fail "it took less than an hour"
	expect_counted "$sender" TcpExtTCPTimeouts
	expect_counted "$receiver" TcpExtTCPOFOQueue
}

# 32 bits of microseconds last 4,295 s.
connections_resume_after_more_idle_time_than_32_bits_hold() {
	make_rough_path
	start_senders --bytes 400000 --write-bytes 200000 --pause-ms 4400000
	expect_senders_to_finish
}

transfers_cross_a_32_bit_wrap_of_the_microsecond_clock() {
	local wrap_s
	make_rough_path
	wrap_s=$((((($(uptime_s) + 10) * 1000000 >> 32) + 1 << 32) / 1000000))
	sleep $((wrap_s - 4 - $(uptime_s)))
	start_senders --bytes 400000 --write-bytes 10000 --pause-ms 250
	expect_senders_to_finish
	(($(uptime_s) > wrap_s + 3)) || fail "the transfers ended too soon"
}

load_modules || exit
add_test an_hour_of_reordering_loss_duplication_and_outages tcp_sack=1
add_test an_hour_of_reordering_loss_duplication_and_outages tcp_sack=0
add_test connections_resume_after_more_idle_time_than_32_bits_hold
add_test transfers_cross_a_32_bit_wrap_of_the_microsecond_clock
run_tests
