#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# RD-TCP's three roles together: sender - router - second router - receiver.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

BYTES=600000
TOTALS=/proc/net/tcp_rd_roles

# make_long_path GSO_SEGMENTS: moves the router's link to the receiver to $second,
# and joins the two routers by a bond of the links "left" and "right".
make_long_path() {
	local name link
	load_modules
	make_path "$1"
	second=second-$BASHPID
	add_router "$second"
	ip -n "$router" link set forth netns "$second"
	for link in left right; do
		ip -n "$router" link add "$link" type veth peer "$link" netns "$second"
	done
	for name in "$router" "$second"; do
		ip -n "$name" -batch - <<-IP
			link add bond up type bond mode balance-rr
			link set left master bond
			link set right master bond
		IP
	done
	ip -n "$second" link set forth up
	add_addresses "$second" forth 2 1
	add_addresses "$second" bond 3 2 1
	add_addresses "$router" bond 3 1 2
	wait_for_path
	shape back delay 20ms
}

# add_addresses NAMESPACE DEVICE SUBNET HOST [NEXT_HOP]
add_addresses() {
	{
		echo "address add 10.0.$3.$4/24 dev $2"
		echo "address add fd00:$3::$4/64 dev $2 nodad"
		[[ -z ${5:-} ]] || printf 'route add default via %s\n' "10.0.$3.$5" "fd00:$3::$5"
	} | ip -n "$1" -batch -
}

# add_gateway NAMESPACE DEVICE RATE [root|parent CLASS]: a queue of 5 packets.
add_gateway() {
	local place=("${@:4}")
	ip -n "$1" link set "$2" txqueuelen 5
	tc -n "$1" -batch - <<-TC
		qdisc add dev $2 ${place[*]:-root} handle 2: tbf rate $3 burst 13000 limit 1
		qdisc add dev $2 parent 2:1 rd
	TC
}

# offload NAMESPACE DEVICE FEATURE on|off
offload() {
	ip netns exec "$1" ethtool -K "${@:2}" >/dev/null 2>&1
}

expect_intact_packets() {
	local name
	for name in "$sender" "$receiver"; do
		expect_equal "the errors in $name" \
			"$(ip netns exec "$name" nstat -as '*InCsumErrors' '*InHdrErrors' '*InTruncatedPkts' | sed 1d)" ""
	done
	expect_equal "the count of frames too long for the link" \
		"$(ip netns exec "$receiver" cat /sys/class/net/eth0/statistics/rx_dropped)" 0
}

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
add_test parallel_paths_draw_both_verdicts 4
add_test parallel_paths_draw_both_verdicts 6
add_test the_marks_keep_the_sender_from_resending
add_test without_a_receiver_full_sized_packets_pass_as_they_are
add_test without_a_gateway_drops_are_still_repaired
add_test the_receiver_is_on_only_where_it_is_enabled
add_test tc_loads_the_module_and_a_gateway_holds_it
run_tests
