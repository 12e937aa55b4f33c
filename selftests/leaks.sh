#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# kmemleak's verdict on the programs that ran before.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

KMEMLEAK=/sys/kernel/debug/kmemleak

no_memory_has_leaked() {
	local module
	for module in $(modules); do
		unload "$module"
	done
	# It reports only what is five seconds old, and unchanged since its last scan.
	sleep 6
	echo scan >$KMEMLEAK
	echo scan >$KMEMLEAK
	expect_equal "kmemleak's report" "$(head -n 100 $KMEMLEAK)" ""
}

mount_debugfs
add_test no_memory_has_leaked
run_tests
