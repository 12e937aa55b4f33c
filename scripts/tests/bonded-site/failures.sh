#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Traffic goes on when a line, a proxy, the VPS or the firewall's table is lost.
# shellcheck source=scripts/tests/bonded-site/site.sh
. "$(dirname "$0")/site.sh"

# Returns once both are under way on both lines, with most of their bytes still to cross.
start_transfers() {
	head -c 10000000 /dev/urandom >"$work/www/large"
	download 4 large &
	transfers=($!)
	upload 6 large &
	transfers+=($!)
	eventually line_2_is_busy
	(($(sent router 2) < 2000000 && $(sent vps 2) < 2000000)) || fail "the transfers are too far on"
}

line_2_is_busy() {
	(($(sent router 2) > 100000 && $(sent vps 2) > 100000))
}

finish_transfers() {
	wait "${transfers[0]}"
	wait "${transfers[1]}"
}

expect_both_lines() {
	await_lines "1 2"
	expect_share vps 37 download 4 medium
	expect_share router 37 upload 4 medium
}

# a_line_falls_silent_and_returns LINE
a_line_falls_silent_and_returns() {
	local start
	make_bond
	start_transfers
	shape_line "$1" loss 100%
	start=$SECONDS
	await_lines $((3 - $1))
	((SECONDS - start <= 5)) || fail "it took $((SECONDS - start)) s to notice"
	finish_transfers
	on client ping -qc 1 -w 5 "${SERVER[6]}" >/dev/null
	expect_both_ways
	shape_line "$1" loss 0%
	expect_both_lines
}

an_uplink_is_absent_at_the_start_and_comes_with_new_addresses() {
	make_site
	ip -n router link delete eth1
	start_end vps
	start_end router
	await_lines 2
	expect_both_ways
	cable modem1 lan router eth1 192.168.9 2001:db8:19
	shape_line 1
	expect_both_lines
}

an_uplink_goes_down_and_comes_back_with_another_gateway() {
	make_bond
	start_transfers
	ip -n router link set eth2 down
	await_lines 1
	finish_transfers
	ip -n modem2 address add 192.168.8.1/24 dev lan
	ip -n router -batch - <<-IP
		address flush dev eth2
		address add 192.168.8.2/24 dev eth2
		link set eth2 up
		route add default via 192.168.8.1 metric 2
	IP
	expect_both_lines
}

# What the dead proxy's end sends is forwarded, and so keeps to line 1.
# traffic_flows_without_the_proxy END...
traffic_flows_without_the_proxy() {
	local end
	local -A transfer=([router]=upload [vps]=download)
	make_bond
	for end in "$@"; do
		kill_proxy "$end"
	done
	expect_both_ways
	for end in "$@"; do
		expect_share "$end" 0 "${transfer[$end]}" 4 medium
	done

	connect "${SERVER[4]}" 80
	sleep 1
	for end in "$@"; do
		start_proxy "$end"
	done
	ask_address
	eventually has_heard "${VPS[4]}"
	expect_both_lines
}

# a_dead_proxy_ends_its_connections_at_once END
a_dead_proxy_ends_its_connections_at_once() {
	local status=0
	make_bond
	truncate -s 1G "$work/www/huge"
	(sleep 0.3 && kill_proxy "$1") &
	fetch --max-time 5 --output /dev/null "${URL[4]}/huge" || status=$?
	((status == 18 || status == 56)) || fail "curl's status is $status, for neither an early end nor a reset"
}

without_the_vps_the_site_uses_its_uplink() {
	make_bond
	stop_end vps
	await_lines none router
	expect_direct
	start_end vps
	await_lines "1 2"
	expect_both_ways
}

a_reloaded_firewall_gets_the_table_back() {
	make_bond
	on router nft flush ruleset
	on vps nft flush ruleset
	masquerade router '{ eth1, eth2 }'
	sleep 3
	expect_both_ways
	expect_both_lines
}

add_test a_line_falls_silent_and_returns 1
add_test a_line_falls_silent_and_returns 2
add_test an_uplink_is_absent_at_the_start_and_comes_with_new_addresses
add_test an_uplink_goes_down_and_comes_back_with_another_gateway
add_test traffic_flows_without_the_proxy router
add_test traffic_flows_without_the_proxy vps
add_test traffic_flows_without_the_proxy router vps
add_test a_dead_proxy_ends_its_connections_at_once router
add_test a_dead_proxy_ends_its_connections_at_once vps
add_test without_the_vps_the_site_uses_its_uplink
add_test a_reloaded_firewall_gets_the_table_back
run_tests
