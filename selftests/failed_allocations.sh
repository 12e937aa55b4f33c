#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Allocations that fail, by the debug kernel's fault injection.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

FAILSLAB=/sys/kernel/debug/failslab

# fail_allocations PERCENT [MODULE]: the atomic ones; with MODULE, those under its code.
fail_allocations() {
	local size=0 start=0 end=-1
	if (($# > 1)); then
		read -r size < "/sys/module/$2/coresize"
		read -r start <"/sys/module/$2/sections/.text"
		end=$((start + size))
	fi
	printf '%#x' "$start" >$FAILSLAB/require-start
	printf '%#x' "$end" >$FAILSLAB/require-end
	echo 0 >$FAILSLAB/verbose
	echo -1 >$FAILSLAB/times
	defer stop_failing
	echo "$1" >$FAILSLAB/probability
}

stop_failing() {
	echo 0 >$FAILSLAB/probability
	echo Y >$FAILSLAB/ignore-gfp-wait
}

# rows ALGORITHM
rows() {
	ip netns exec "$sender" sed 1d "/proc/net/$(module_of "$1")" | wc -l
}

has_a_row() {
	(($(rows "$1") == 1))
}

without_memory_a_socket_runs_as_reno_until_there_is_some() {
	local info
	make_rough_path
	fail_allocations 100 "$(module_of "$1")"
	send 4 --algorithm "$1" --bytes 600000 --write-bytes 300000 --pause-ms 30000 &
	senders=($!)
	sleep 20
	expect_equal "the count of rows" "$(rows "$1")" 0
	info=$(ss -N "$sender" -Hti)
	[[ $info == *bytes_acked:300001* && $info == *" ssthresh:"* ]] ||
		fail "it has not delivered all and cut its window: $info"
	stop_failing
	sleep 15
	eventually has_a_row "$1"
	expect_senders_to_finish
}

every_byte_arrives_though_the_modules_allocations_fail_at_random() {
	make_rough_path
	fail_allocations 40 tcp_pr
	start_senders --bytes 200000
	expect_senders_to_finish
}

# Not while the senders close: Linux never sends a FIN that it could not allocate.
every_byte_arrives_though_any_atomic_allocation_may_fail() {
	make_rough_path
	start_senders --bytes 300000 --write-bytes 100000 --pause-ms 10000
	sleep 1
	fail_allocations 3
	sleep 26
	stop_failing
	expect_senders_to_finish
}

a_namespace_that_cannot_have_its_files_is_refused() {
	fail_allocations 100 "$1"
	echo N >$FAILSLAB/ignore-gfp-wait
	expect_error "Cannot allocate memory" unshare --net true
}

mount_debugfs
load_modules || exit
for algorithm in $(algorithms); do
	add_test without_memory_a_socket_runs_as_reno_until_there_is_some "$algorithm"
done
add_test every_byte_arrives_though_the_modules_allocations_fail_at_random
add_test every_byte_arrives_though_any_atomic_allocation_may_fail
for module in $(modules); do
	add_test a_namespace_that_cannot_have_its_files_is_refused "$module"
done
run_tests
