#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Whole transfers between real TCP stacks, checked byte for byte.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

# About 700 packets, or as few as 87 GSO bursts.
BYTES=1000000

# make_path_for VARIANT: also sets $family.
make_path_for() {
	local gso_segments=1
	family=4
	[[ $1 != IPv6 ]] || family=6
	[[ $1 != GSO* ]] || gso_segments=8
	make_path "$gso_segments"
	[[ $1 != *no-SACK ]] || ip netns exec "$sender" sysctl -q net.ipv4.tcp_sack=0
}

# Packets and ACKs overtake each other by up to half a round trip each.
reorder_both_ways() {
	shape forth delay 20ms reorder 30% "$@"
	shape back delay 20ms reorder 30%
}

# netem loses a burst as one packet, so by chance it may spare a whole transfer.
lose_every_50th() {
	tc -n "$router" qdisc add dev back ingress
	tc -n "$router" filter add dev back ingress matchall action gact pass random determ drop 50
}

every_byte_crosses_a_path_that_reorders_loses_and_duplicates() {
	make_path_for "$2"
	[[ $1 != rd ]] || enable_rd_receiver
	reorder_both_ways loss 4% duplicate 1%
	lose_every_50th
	send "$family" --algorithm "$1" --bytes "$BYTES"
	expect_counted "$receiver" TcpExtTCPOFOQueue
	expect_counted "$sender" TcpRetransSegs
}

every_byte_arrives_though_the_algorithm_keeps_changing() {
	make_path_for "$2"
	[[ $1 != rd ]] || enable_rd_receiver
	reorder_both_ways loss 4%
	lose_every_50th
	send "$family" --algorithm "$1,reno,$1,cubic" --bytes "$BYTES" --pause-ms 70
	expect_counted "$sender" TcpRetransSegs
}

# The longest round trip is under three times the shortest.
resent_on_a_reordering_path() {
	make_path_for "$2"
	shape forth delay 30ms reorder 50%
	shape back delay 20ms
	send "$family" --algorithm "$1" --bytes "$BYTES"
	resent=$(counter "$sender" TcpRetransSegs)
}

pr_resends_nothing_on_a_path_that_only_reorders() {
	resent_on_a_reordering_path pr "$1"
	expect_counted "$receiver" TcpExtTCPOFOQueue
	expect_equal "the count of resent segments" "$resent" 0
}

# The control for the test above.
reno_does_resend_on_that_path() {
	resent_on_a_reordering_path reno IPv4
	((resent > 0)) || fail "reno resent nothing"
}

delayed_acks_on_a_sub_millisecond_path_cause_no_resend() {
	make_path 1
	send 4 --algorithm "$1" --bytes 40000 --write-bytes 1000 --pause-ms 100 --delay-acks
	expect_counted "$receiver" TcpExtDelayedACKs
	expect_equal "the count of resent segments" "$(counter "$sender" TcpRetransSegs)" 0
}

load_modules || exit
for algorithm in $(algorithms); do
	for variant in IPv4 IPv6 GSO no-SACK GSO,no-SACK; do
		add_test every_byte_crosses_a_path_that_reorders_loses_and_duplicates "$algorithm" "$variant"
	done
	for variant in GSO no-SACK; do
		add_test every_byte_arrives_though_the_algorithm_keeps_changing "$algorithm" "$variant"
	done
	add_test delayed_acks_on_a_sub_millisecond_path_cause_no_resend "$algorithm"
done
for variant in IPv4 GSO no-SACK; do
	add_test pr_resends_nothing_on_a_path_that_only_reorders "$variant"
done
add_test reno_does_resend_on_that_path
run_tests
