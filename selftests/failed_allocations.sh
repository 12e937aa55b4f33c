#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Allocations that fail, by the debug kernel's fault injection.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

FAILSLAB=/sys/kernel/debug/failslab
# The kernel counts this down with each failure.
MAX_FAILURES=1000000000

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
	echo $MAX_FAILURES >$FAILSLAB/times
	defer stop_failing
	echo "$1" >$FAILSLAB/probability
}

stop_failing() {
	echo 0 >$FAILSLAB/probability
	echo Y >$FAILSLAB/ignore-gfp-wait
}

expect_failures() {
	local count=$((MAX_FAILURES - $(<$FAILSLAB/times)))
	echo "$count allocations failed"
	((count > 0)) || fail "so this test has shown nothing"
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
	expect_failures
	sleep 15
	eventually has_a_row "$1"
	expect_senders_to_finish
}

is_asleep() {
	ip netns exec "$sender" grep -qw asleep /proc/net/tcp_pr
}

without_memory_a_wrapped_socket_sleeps_until_there_is_some() {
	make_rough_path
	fail_allocations 100 tcp_pr
	send 4 --algorithm pr_cubic --bytes 600000 --write-bytes 300000 --pause-ms 30000 &
	senders=($!)
	sleep 20
	is_asleep
	stop_failing
	expect_failures
	sleep 15
	! is_asleep || fail "it sleeps on"
	expect_senders_to_finish
}

every_byte_arrives_though_the_modules_allocations_fail_at_random() {
	local algorithm senders=()
	make_rough_path
	fail_allocations 40 "$1"
	# Each change of algorithm allocates anew, so that some attempt is sure to fail.
	for algorithm in $(algorithms); do
		[[ $(module_of "$algorithm") == "$1" ]] || continue
		send 4 --algorithm "$algorithm,reno" --bytes 200000 --write-bytes 4000 --pause-ms 20 &
		senders+=($!)
	done
	expect_senders_to_finish
	expect_failures
}

# Not while the senders close: Linux never sends a FIN that it could not allocate.
every_byte_arrives_though_any_atomic_allocation_may_fail() {
	make_rough_path
	start_senders --bytes 300000 --write-bytes 100000 --pause-ms 10000
	sleep 1
	fail_allocations 3
	sleep 26
	stop_failing
	expect_failures
	expect_senders_to_finish
}

a_namespace_that_cannot_have_its_files_is_refused() {
	fail_allocations 100 "$1"
	echo N >$FAILSLAB/ignore-gfp-wait
	expect_error "Cannot allocate memory" unshare --net true
	expect_failures
}

a_receiver_that_cannot_have_its_table_stays_off() {
	make_path 1
	fail_allocations 100 tcp_rd
	echo N >$FAILSLAB/ignore-gfp-wait
	expect_error "Cannot allocate memory" enable_rd_receiver
	stop_failing
	expect_failures
	expect_equal "the setting" "$(ip netns exec "$receiver" sysctl -n net.tcp_rd.receiver)" 0
	enable_rd_receiver
}

mount_debugfs
load_modules || exit
for algorithm in $(algorithms_of_kind reno); do
	add_test without_memory_a_socket_runs_as_reno_until_there_is_some "$algorithm"
done
add_test without_memory_a_wrapped_socket_sleeps_until_there_is_some
add_test every_byte_arrives_though_any_atomic_allocation_may_fail
for module in $(modules); do
	add_test every_byte_arrives_though_the_modules_allocations_fail_at_random "$module"
	add_test a_namespace_that_cannot_have_its_files_is_refused "$module"
done
add_test a_receiver_that_cannot_have_its_table_stays_off
run_tests
