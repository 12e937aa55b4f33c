#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Linux starts jiffies so that their low 32 bits wrap five minutes after boot.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

transfers_cross_the_wrap_of_jiffies() {
	make_rough_path
	(($(uptime_s) < 295)) || fail "this program must start within 295 s of the boot"
	sleep $((296 - $(uptime_s)))
	start_senders --bytes 400000 --write-bytes 10000 --pause-ms 250
	expect_senders_to_finish
	(($(uptime_s) > 303)) || fail "the transfers ended too soon"
	expect_counted "$sender" TcpRetransSegs
}

load_modules || exit
add_test transfers_cross_the_wrap_of_jiffies
run_tests
