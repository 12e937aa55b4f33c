#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading and unloading leaves nothing behind.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

CYCLES=1000

kernel_memory_kb() {
	# RCU and namespace clean-up free memory late.
	sleep 5
	awk '/^(SUnreclaim|VmallocUsed|Percpu):/ { sum += $2 } END { print sum }' /proc/meminfo
}

# cycle MODULE COUNT
cycle() {
	local file count options=()
	[[ $1 != tcp_pr ]] || options=("$(wrap_all)")
	file=$(modinfo -n "$1")
	for ((count = 0; count < $2; count++)); do
		insmod "$file" "${options[@]}"
		if ((count % 100 == 0)); then
			start_senders --bytes 50000
			expect_senders_to_finish
			ss -N "$sender" -K -t >/dev/null
		fi
		unload "$1"
	done
}

a_thousand_loads_leak_no_memory() {
	local before_kb grown_kb
	make_rough_path
	unload "$1"
	cycle "$1" 20
	before_kb=$(kernel_memory_kb)
	cycle "$1" "$CYCLES"
	grown_kb=$(($(kernel_memory_kb) - before_kb))
	echo "kernel memory grew by $grown_kb kB"
	((grown_kb < CYCLES / 4)) || fail "that is over 256 bytes for each load"
}

for module in $(modules); do
	add_test a_thousand_loads_leak_no_memory "$module"
done
run_tests
