#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What a namespace remembers of the destinations that reorder.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

TOTALS=/proc/net/tcp_pr_stat
TABLE=/proc/net/tcp_pr_destinations

# remembered NAMESPACE: the remote addresses.
remembered() {
	ip netns exec "$1" cat $TABLE | awk 'NR > 1 { print $2 }'
}

state() {
	ip netns exec "$sender" cat /proc/net/tcp_pr | awk 'NR > 1 { print $4 }'
}

command_table() {
	ip netns exec "$sender" bash -c "echo $1 >$TABLE"
}

# teach 4|6
teach() {
	shape forth delay 80ms reorder 50%
	shape back delay 20ms
	send "$1" --algorithm pr_cubic --bytes 300000
	sleep 1
}

# expect_start STATE: of a new connection.
expect_start() {
	hold_connection pr_cubic
	expect_equal "the state" "$(state | tail -n 1)" "$1"
	release_connection
}

# the_next_connection_resends_nothing 4|6 ADDRESS
the_next_connection_resends_nothing() {
	local before
	make_path 1
	teach "$1"
	expect_equal "the destination" "$(remembered "$sender")" "$2"
	expect_equal "what the host remembers" "$(sed 1d $TABLE)" ""
	before=$(total "$sender" losses_declared)
	send "$1" --algorithm pr_bbr --bytes 60000
	expect_equal "the losses" "$(total "$sender" losses_declared)" "$before"
}

tcp_no_metrics_save_turns_it_off() {
	make_path 1
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_no_metrics_save=1
	teach 4
	expect_rise "$sender" reordered_waited_out
	expect_equal "the destination" "$(remembered "$sender")" ""
	expect_start asleep
}

an_operator_can_flush_it() {
	make_path 1
	teach 4
	expect_error "Invalid argument" command_table flash
	expect_start in-charge
	command_table flush
	sleep 1
	expect_start asleep
}

an_entry_expires() {
	make_path 1
	teach 4
	sleep 590
	expect_equal "the destination" "$(remembered "$sender")" 10.0.2.2
	sleep 20
	expect_start asleep
}

one_loss_forgets_a_destination_that_has_stopped_reordering() {
	make_path 1
	teach 4
	tc -n "$router" qdisc del dev forth root
	shape forth delay 20ms loss 3%
	send 4 --algorithm pr_cubic --bytes 600000
	sleep 1
	expect_equal "the destination" "$(remembered "$sender")" ""
}

load_modules || exit
add_test the_next_connection_resends_nothing 4 10.0.2.2
add_test the_next_connection_resends_nothing 6 fd00:2::2
add_test tcp_no_metrics_save_turns_it_off
add_test an_operator_can_flush_it
add_test an_entry_expires
add_test one_loss_forgets_a_destination_that_has_stopped_reordering
run_tests
