#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The peer can exit while one of its threads is still dying. The fault would hang the
# sim kernel, about once in twenty runs: see proc_net in rust/testing/peer/namespace.rs.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

the_peer_exits_after_reading_counters() {
	local run results
	for ((run = 0; run < 100; run++)); do
		results=$(wire --only "an ack of a part" frto pr)
		expect_equal "the number of passes" "$(grep -c '^ok ' <<<"$results")" 2
	done
}

load_modules || exit
add_test the_peer_exits_after_reading_counters
run_tests
