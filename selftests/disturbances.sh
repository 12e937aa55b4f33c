#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What an operator or the network may do to running connections.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

the_path_mtu_shrinks_in_mid_transfer() {
	local mtu
	make_rough_path
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_sack="${1#tcp_sack=}"
	start_senders --bytes 400000 --write-bytes 20000 --pause-ms 100
	for mtu in 1400 1280 600; do
		sleep 0.5
		ip -n "$router" link set forth mtu "$mtu"
	done
	expect_senders_to_finish
	expect_counted "$sender" IcmpInDestUnreachs
}

# set_parameters NAME=VALUE...
set_parameters() {
	local setting
	for setting; do
		echo "${setting#*=}" >"/sys/module/tcp_pr/parameters/${setting%=*}"
	done
}

# Each algorithm is started again and again, and so reads the extreme values.
parameters_are_written_and_sockets_read_during_traffic() {
	local rounds=0 names
	names=$(algorithms | xargs)
	defer unload tcp_pr
	make_rough_path
	send 4 --algorithm "${names// /,}" --bytes 600000 --write-bytes 10000 --pause-ms 50 &
	senders=($!)
	while senders_are_running; do
		if ((rounds++ % 2)); then
			set_parameters alpha=0.001 beta=1.01 backoff_floor_ms=1 extreme_loss=0 rr_fa_ratio=0.01
		else
			set_parameters alpha=0.999999 beta=100 backoff_floor_ms=5000 extreme_loss=1 rr_fa_ratio=1
		fi
		ip netns exec "$sender" sh -c 'ss -tim && cat /proc/net/tcp_pr /proc/net/tcp_pr_stat' >/dev/null
		sleep 0.33
	done
	expect_senders_to_finish
	((rounds >= 5)) || fail "the transfer outlasted only $rounds rounds"
}

# The orphans have packets in flight, and must give up by themselves.
a_namespace_is_deleted_with_timers_pending() {
	local try
	load_modules
	make_path 1
	shape forth delay 200ms reorder 30%
	start_senders --bytes 100000000
	sleep 1.5
	# Or the receivers, which die too, would reset them.
	shape back loss 100%
	stop_senders
	[[ $(ss -N "$sender" -Hti state fin-wait-1) == *unacked:* ]] || fail "no orphan has packets in flight"
	printf 'netns delete %s\n' "$sender" "$router" "$receiver" | ip -batch -
	expect_error "in use" rmmod tcp_pr
	for ((try = 0; try < 60; try++)); do
		(($(</sys/module/tcp_pr/refcnt))) || break
		sleep 10
	done
	rmmod tcp_pr
}

load_modules || exit
add_test the_path_mtu_shrinks_in_mid_transfer tcp_sack=1
add_test the_path_mtu_shrinks_in_mid_transfer tcp_sack=0
add_test parameters_are_written_and_sockets_read_during_traffic
add_test a_namespace_is_deleted_with_timers_pending
run_tests
