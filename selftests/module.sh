#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading and unloading, and what /proc/net/tcp_pr shows.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

is_available() {
	[[ " $(sysctl -n net.ipv4.tcp_available_congestion_control) " == *" $1 "* ]]
}

selecting_the_algorithm_loads_its_module() {
	unload "$(module_of "$1")"
	! is_available "$1" || fail "$1 is available without its module"
	make_path 1
	send 4 --algorithm "$1" --bytes 10000
	is_available "$1"
}

the_algorithm_can_be_the_hosts_default() {
	load_modules
	defer sysctl -q net.ipv4.tcp_congestion_control="$(sysctl -n net.ipv4.tcp_congestion_control)"
	sysctl -q net.ipv4.tcp_congestion_control="$1"
	expect_equal "a new namespace's default" \
		"$(unshare --net sysctl -n net.ipv4.tcp_congestion_control)" "$1"
}

rmmod_is_refused_until_the_last_socket_is_gone() {
	local module
	module=$(module_of "$1")
	load_modules
	make_path 1
	hold_connection "$1"
	expect_error "in use" rmmod "$module"
	release_connection
	eventually rmmod "$module"
	! is_available "$1" || fail "$1 outlives its module"
}

# A timer that outlived the module would fire into freed code.
rmmod_is_safe_after_a_socket_dies_with_packets_in_flight() {
	make_rough_path
	start_transfer --algorithm "$1" --bytes 100000000 2>/dev/null
	local transfer=$!
	sleep 3
	tc -n "$router" qdisc change dev forth root handle 1: netem delay 1s
	eventually has_packets_in_flight
	ss -N "$sender" -K -t >/dev/null
	kill "$transfer"
	wait "$transfer" || true
	eventually rmmod "$(module_of "$1")"
	sleep 10
}

proc_lists_the_connections_of_its_own_namespace() {
	local header="local remote algorithm state deadline_us peak_rtt_us dupthresh waited_out needless lost"
	local from to algorithm state deadline_us peak_rtt_us
	make_path 1
	shape forth delay 200ms
	hold_connection pr
	expect_equal "the receiver's table" "$(ip netns exec "$receiver" xargs -a /proc/net/tcp_pr)" "$header"
	read -r from to algorithm state deadline_us peak_rtt_us _ \
		<<<"$(ip netns exec "$sender" sed 1d /proc/net/tcp_pr | xargs)"
	expect_equal "the row" "${from%:*} ${to%:*} $algorithm $state" "10.0.1.2 10.0.2.2 pr slow-start"
	((peak_rtt_us >= 199000 && peak_rtt_us < 220000)) || fail "the peak is $peak_rtt_us us"
	(((deadline_us + 1) / 3 - peak_rtt_us <= 1 && deadline_us >= 3 * peak_rtt_us - 3)) ||
		fail "the deadline is $deadline_us us, with a peak of $peak_rtt_us us"
}

for algorithm in $(algorithms_of_kind 'reno|wrapped'); do
	add_test selecting_the_algorithm_loads_its_module "$algorithm"
done
for algorithm in $(algorithms); do
	add_test the_algorithm_can_be_the_hosts_default "$algorithm"
	add_test rmmod_is_refused_until_the_last_socket_is_gone "$algorithm"
	add_test rmmod_is_safe_after_a_socket_dies_with_packets_in_flight "$algorithm"
done
add_test proc_lists_the_connections_of_its_own_namespace
run_tests
