#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# tcp_rd.ko leaves alone the flows, namespaces and operators that have not asked for it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"
# shellcheck source=selftests/gateways.sh
. "$SELFTESTS/gateways.sh"

BYTES=600000
NARROW_MTU=1420

# The hop after the second router is narrow, and only the first router's routes say so.
# IPv6 heeds a route's MTU in forwarding only if it is locked.
narrow_the_last_hop() {
	ip -n "$second" link set forth mtu "$NARROW_MTU"
	ip -n "$router" route add 10.0.2.0/24 via 10.0.3.2 mtu "$NARROW_MTU"
	ip -n "$router" route add fd00:2::/64 via fd00:3::2 mtu lock "$NARROW_MTU"
}

expect_nothing_too_long_for_the_last_hop() {
	expect_equal "the count of packets too long for the last hop" \
		$(($(counter "$second" IpFragFails) + $(counter "$second" Icmp6OutPktTooBigs))) 0
}

# The devices above the gateway's could each make a packet let go of its route.
a_notice_never_outgrows_the_routes_mtu() {
	make_long_path 1
	[[ $2 != below-vlans ]] || tag_the_bond 10 20
	narrow_the_last_hop
	if [[ $2 == below-a-bond ]]; then
		add_gateway "$router" left 2mbit
		add_gateway "$router" right 2mbit
	else
		add_gateway "$router" bond 3mbit
	fi
	send "$1" --algorithm reno --bytes "$BYTES" --write-bytes "$BYTES"
	expect_rise "$router" drops_recorded
	expect_nothing_too_long_for_the_last_hop
	expect_rise "$router" notices_put_off
}

a_receiver_keeps_room_for_notices_within_its_routes_mtu() {
	make_long_path 1
	narrow_the_last_hop
	enable_rd_receiver
	ip -n "$receiver" route change default via 10.0.2.1 mtu "$NARROW_MTU"
	ip -n "$receiver" route change default via fd00:2::1 mtu "$NARROW_MTU"
	add_gateway "$router" bond 3mbit
	send "$1" --algorithm rd --bytes "$BYTES" --write-bytes "$BYTES"
	expect_rise "$receiver" notices_received
	expect_zero "$router" notices_put_off
	expect_nothing_too_long_for_the_last_hop
}

# An operator may be logged in through that device.
traffic_passes_after_each_step_of_setting_up_a_gateway() {
	local step steps
	make_path 1
	mapfile -t steps < <(gateway_commands forth 5mbit root)
	for step in "${steps[@]}" "qdisc delete dev forth root"; do
		tc -n "$router" -batch - <<<"$step"
		ip netns exec "$sender" ping -qc 1 -s 1472 -W 1 10.0.2.2 >/dev/null || fail "nothing passes after: $step"
	done
}

# Free pages that wait on a CPU's own list are not in MemFree.
used_kb() {
	awk -v page_kb=4 '
		$1 == "MemTotal:" { used += $2 }
		$1 == "MemFree:" || $1 == "Cached:" { used -= $2 }
		$1 == "count:" { used -= $2 * page_kb }
		END { print used }' /proc/meminfo /proc/zoneinfo
}

# set_receivers VALUE: in each of $namespaces. Sets $grown_kb, for each since the test began.
set_receivers() {
	local name
	for name in "${namespaces[@]}"; do
		ip netns exec "$name" sysctl -q net.tcp_rd.receiver="$1" 2>/dev/null || [[ $1 == 2 ]]
	done
	grown_kb=$((($(used_kb) - before_kb) / ${#namespaces[@]}))
}

the_receivers_table_exists_only_while_it_is_on() {
	local name value namespaces=(idle-{1..16}) before_kb grown_kb on_kb
	for name in "${namespaces[@]}"; do
		ip netns add "$name"
		defer ip netns delete "$name"
	done
	before_kb=$(used_kb)
	for value in 0 2; do
		set_receivers "$value"
		((grown_kb < 1000)) || fail "writing $value took $grown_kb kB"
	done
	set_receivers 1
	((grown_kb > 1000)) || fail "the table is only $grown_kb kB, so this test cannot see it"
	on_kb=$grown_kb
	set_receivers 0
	((on_kb - grown_kb > 1000)) || fail "turning it off freed $((on_kb - grown_kb)) kB"
}

only_a_namespace_with_a_role_has_its_packets_inspected() {
	local inspected
	make_path 1
	send 4 --algorithm reno --bytes 50000
	expect_zero "$sender" segments_inspected
	expect_zero "$receiver" segments_inspected

	send 4 --algorithm rd --bytes 50000 --pause-ms 50
	expect_rise "$sender" segments_inspected
	expect_zero "$receiver" segments_inspected

	enable_rd_receiver
	send 4 --algorithm reno --bytes 50000
	expect_rise "$receiver" segments_inspected

	ip netns exec "$receiver" sysctl -q net.tcp_rd.receiver=0
	inspected=$(total "$receiver" segments_inspected)
	send 4 --algorithm reno --bytes 50000
	expect_equal "the count of inspected segments" "$(total "$receiver" segments_inspected)" "$inspected"
}

only_tcp_is_inspected() {
	make_path 1
	enable_rd_receiver
	tc -n "$router" qdisc add dev forth root rd
	ip netns exec "$sender" ping -qc 1 -w 10 10.0.2.2 >/dev/null
	ip netns exec "$sender" ping -qc 1 -w 10 fd00:2::2 >/dev/null
	expect_zero "$router" segments_inspected
	expect_zero "$receiver" segments_inspected
	send 6 --algorithm reno --bytes 1000
	expect_rise "$router" segments_inspected
}

load_modules || exit
for family in 4 6; do
	for place in on-the-routes-device below-a-bond below-vlans; do
		add_test a_notice_never_outgrows_the_routes_mtu "$family" "$place"
	done
	add_test a_receiver_keeps_room_for_notices_within_its_routes_mtu "$family"
done
add_test traffic_passes_after_each_step_of_setting_up_a_gateway
add_test the_receivers_table_exists_only_while_it_is_on
add_test only_a_namespace_with_a_role_has_its_packets_inspected
add_test only_tcp_is_inspected
run_tests
