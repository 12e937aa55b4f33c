#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# RD-TCP's three roles together: sender - router - second router - receiver.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"
# shellcheck source=selftests/gateways.sh
. "$SELFTESTS/gateways.sh"

BYTES=600000

# The path keeps order, so a single mark of reordering is a drop that went unnamed.
two_gateways_in_series_name_every_drop() {
	local family=4 gso_segments=1 name
	[[ $1 != IPv6* ]] || family=6
	[[ $1 != *G[SR]O ]] || gso_segments=8
	make_long_path "$gso_segments"
	enable_rd_receiver
	add_gateway "$router" bond 4mbit
	add_gateway "$second" forth 3mbit
	# Whatever is left to a device is done in software here, and then checked.
	offload "$second" forth tx off
	offload "$router" back tx off
	case $1 in
	*full-checksums)
		offload "$sender" eth0 tx off
		offload "$receiver" eth0 tx off
		;;
	*GRO)
		offload "$sender" eth0 tso off
		offload "$router" back gro on
		offload "$receiver" eth0 gro on
		;;
	esac
	# A large first window overflows both queues.
	ip -n "$sender" route change default via 10.0.1.1 initcwnd 120
	ip -n "$sender" route change default via fd00:1::1 initcwnd 120
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_wmem="4096 1000000 1000000"
	ip netns exec "$receiver" sysctl -q net.ipv4.tcp_rmem="4096 1000000 1000000"

	send "$family" --algorithm rd --bytes "$BYTES" --write-bytes 200000
	for name in "$router" "$second"; do
		expect_rise "$name" drops_recorded
		expect_rise "$name" notices_written
		expect_zero "$name" notices_put_off
	done
	expect_rise "$receiver" notices_received
	expect_rise "$receiver" acks_marked_dropped
	expect_zero "$receiver" acks_marked_reordered
	expect_intact_packets
}

# The inner tag lies in the frame. A frame that is only passed on, as by a bridge,
# has no route, and the kernel has not looked for its IP header.
frames_with_two_vlan_tags_carry_notices() {
	local gateway
	make_long_path 1
	enable_rd_receiver
	tag_the_bond 10 20
	if [[ $1 == routed ]]; then
		gateway=$router
		add_gateway "$gateway" bond 3mbit
	else
		gateway=$second
		ip -n "$gateway" link add detour up mtu 1504 type ifb
		add_gateway "$gateway" detour 3mbit
		tc -n "$gateway" -batch - <<-TC
			qdisc add dev bond ingress
			filter add dev bond ingress matchall action mirred egress redirect dev detour
		TC
	fi
	send "$2" --algorithm rd --bytes "$BYTES"
	expect_rise "$gateway" drops_recorded
	expect_zero "$gateway" notices_put_off
	expect_rise "$receiver" notices_received
	expect_zero "$receiver" acks_marked_reordered
	expect_intact_packets
}

parallel_paths_draw_both_verdicts() {
	make_long_path 1
	enable_rd_receiver
	shape left delay 1ms
	shape right delay 20ms
	add_gateway "$router" left 2mbit parent 1:1
	add_gateway "$router" right 2mbit parent 1:1
	send "$1" --algorithm rd --bytes "$BYTES"
	expect_rise "$receiver" notices_received
	expect_rise "$receiver" acks_marked_dropped
	expect_rise "$receiver" acks_marked_reordered
	expect_intact_packets
}

# resent_under ALGORITHM: on bursts of five, every other of which is two round trips late.
resent_under() {
	local before
	before=$(counter "$sender" TcpRetransSegs)
	send 4 --algorithm "$1" --bytes 70000 --write-bytes 7000 --pause-ms 500
	echo $(($(counter "$sender" TcpRetransSegs) - before))
}

the_marks_keep_the_sender_from_resending() {
	make_long_path 1
	enable_rd_receiver
	shape right delay 40ms
	expect_equal "what rd resent" "$(resent_under rd)" 0
	(($(resent_under reno) > 0)) || fail "reno resent nothing either"
}

without_a_receiver_full_sized_packets_pass_as_they_are() {
	make_long_path 1
	add_gateway "$second" forth 3mbit
	send 4 --algorithm rd --bytes "$BYTES" --write-bytes "$BYTES"
	expect_rise "$second" notices_put_off
	expect_zero "$receiver" notices_received
	expect_zero "$receiver" acks_marked_dropped
	expect_intact_packets
}

without_a_gateway_drops_are_still_repaired() {
	make_long_path 1
	enable_rd_receiver
	shape bond loss 4%
	send 4 --algorithm rd --bytes "$BYTES"
	expect_rise "$receiver" acks_marked_reordered
	expect_zero "$receiver" notices_received
}

expect_mss() {
	hold_connection reno
	[[ $(ss -N "$sender" -Hti state established) == *" mss:$1 "* ]] || fail "the MSS is not $1"
	release_connection
}

the_receiver_is_on_only_where_it_is_enabled() {
	load_modules
	make_path 1
	expect_mss 1448
	enable_rd_receiver
	expect_mss 1436
	expect_equal "the host's setting" "$(sysctl -n net.tcp_rd.receiver)" 0
	expect_error "Invalid argument" ip netns exec "$receiver" sysctl net.tcp_rd.receiver=2
	ip netns exec "$receiver" sysctl -q net.tcp_rd.receiver=0
	expect_mss 1448
}

tc_loads_the_module_and_a_gateway_holds_it() {
	unload tcp_rd
	unload tcp_pr
	make_path 1
	tc -n "$router" qdisc add dev forth root rd
	[[ ! -d /sys/module/tcp_pr ]] || fail "tcp_pr came with it"
	enable_rd_receiver
	send 4 --algorithm reno --bytes 10000
	expect_error "in use" rmmod tcp_rd
	tc -n "$router" qdisc delete dev forth root
	eventually rmmod tcp_rd
	send 4 --algorithm reno --bytes 10000
}

for variant in IPv4 IPv6 full-checksums IPv6,full-checksums GSO IPv6,GSO GRO; do
	add_test two_gateways_in_series_name_every_drop "$variant"
done
for family in 4 6; do
	add_test frames_with_two_vlan_tags_carry_notices routed "$family"
	add_test frames_with_two_vlan_tags_carry_notices passed-on "$family"
done
add_test parallel_paths_draw_both_verdicts 4
add_test parallel_paths_draw_both_verdicts 6
add_test the_marks_keep_the_sender_from_resending
add_test without_a_receiver_full_sized_packets_pass_as_they_are
add_test without_a_gateway_drops_are_still_repaired
add_test the_receiver_is_on_only_where_it_is_enabled
add_test tc_loads_the_module_and_a_gateway_holds_it
run_tests
