#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What the bond does with each kind of traffic, and that it can be taken down.
# shellcheck source=scripts/tests/bonded-site/site.sh
. "$(dirname "$0")/site.sh"

# crosses_with_pr_cubic PORT: both ends have a socket for the connection to that port.
crosses_with_pr_cubic() {
	[[ $(ss -N router -Hti state established dport "$1") == *" pr_cubic "* &&
		$(ss -N vps -Hti state established sport "$1") == *" pr_cubic "* ]]
}

# pr_cubic_carries_every_port 4|6: 11700 is also the port of the proxy itself.
pr_cubic_carries_every_port() {
	local port
	make_bond
	for port in 1 11700 65535; do
		connect "${SERVER[$1]}" $port
		eventually crosses_with_pr_cubic $port
		ask_address
		eventually has_heard "${VPS[$1]}"
	done
	expect_share vps 37 download "$1" medium
	expect_share router 37 upload "$1" medium
}

start_iperf3() {
	on server iperf3 --server --daemon
	eventually listens server 5201
}

iperf3_sends_both_ways_at_once() {
	make_bond
	start_iperf3
	on client iperf3 --client "${SERVER[6]}" --bidir --parallel 2 --time 2 >/dev/null
	(($(sent router 2) > 2000000 && $(sent vps 2) > 2000000)) || fail "line 2 carried little"
}

# udp_stays_in_order_on_one_line 4|6 [IPERF3_OPTION]
udp_stays_in_order_on_one_line() {
	local end=router before
	[[ -z ${2:-} ]] || end=vps
	make_bond
	start_iperf3
	before=$(sent $end 1)
	expect_share $end 0 on client iperf3 --client "${SERVER[$1]}" --udp --bitrate 5M --length 1200 --time 2 \
		--json --get-server-output "${@:2}" >"$work/report"
	(($(sent $end 1) - before > 1200000)) || fail "the datagrams did not take the tunnel"
	expect_equal "the faults" "$(grep -oE '"(lost_packets|out_of_order)":\s*[0-9]+' "$work/report" | cut -f 2 | sort -u)" 0
	# The first two may be spent on finding the MTU, each way. The rest go in fragments.
	on client ping -qc 4 -i 0.3 -W 1 -s 3000 "${SERVER[$1]}" >/dev/null
}

a_server_may_speak_first_and_a_client_may_half_close() {
	make_bond
	ip netns exec server busybox nc -l -p 25 -e sh -c 'echo greeting; wc -c' &
	eventually listens server 25
	connect "${SERVER[4]}" 25
	eventually has_heard greeting
	head -c 12345 /dev/zero >&3
	exec 3>&-
	eventually has_heard 12345
}

an_idle_connection_lasts() {
	make_bond
	ip netns exec server busybox nc -l -p 7 -e cat &
	eventually listens server 7
	connect "${SERVER[4]}" 7
	# The watchers would only make the wait slow.
	kill_daemon router 'pr-bond watch'
	kill_daemon vps 'pr-bond watch'
	sleep 400
	echo awake >&3
	eventually has_heard awake
}

a_refused_connection_opens_and_closes() {
	make_bond
	expect_error "Empty reply from server" fetch --max-time 1 "${URL[4]}:81"
}

# The proxy sends as if it were the server, so the ICMP error is addressed to the server.
a_narrow_link_behind_the_router_is_discovered() {
	make_bond
	add_site_host laptop
	on client sysctl -q net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
	cable client eth1 laptop eth0 192.168.7 2001:db8:17
	ip -n client route change 192.168.7.0/24 dev eth1 mtu lock 1300
	ip -n router route add 192.168.7.0/24 via "${CLIENT[4]}"
	on laptop curl --silent --show-error --max-time 10 "${URL[4]}/medium" | cmp - "$work/www/medium"
	expect_counted client IcmpOutDestUnreachs
}

other_routes_and_the_routers_own_traffic_stay_as_they_were() {
	make_bond
	expect_equal "the router's public address" "$(on router curl --silent "${URL[4]}/address")" "${MODEM1[4]}"
	expect_equal "the same, from the bond's address" \
		"$(on router curl --silent --interface 10.202.117.1 "${URL[4]}/address")" "${VPS[4]}"
	ip -n router route add "${SERVER[4]}" via 192.168.1.1
	ip -n router route add "${SERVER[6]}" via 2001:db8:11::1
	expect_direct
	# Many a modem has its page at this address, to which only the default route leads.
	ip -n modem1 address add 192.168.100.1 dev lo
	on modem1 busybox httpd -p 80 -h "$work/www"
	fetch http://192.168.100.1/small | cmp - "$work/www/small"
}

starting_the_bond_breaks_no_connection() {
	make_site
	connect "${SERVER[4]}" 80
	start_bond
	ask_address
	eventually has_heard "${MODEM1[4]}"
}

taking_it_down_leaves_nothing() {
	local before
	make_site
	before=$(network_state router && network_state vps)
	start_bond
	expect_both_ways
	expect_error "up already" run_unit router pr-bond ExecStartPre
	expect_equal "the public address" "$(fetch "${URL[4]}/address")" "${VPS[4]}"
	stop_end router
	expect_direct
	stop_end vps
	run_unit vps pr-bond ExecStopPost
	diff <(network_state router && network_state vps) - <<<"$before"
}

for family in 4 6; do
	add_test pr_cubic_carries_every_port $family
done
add_test iperf3_sends_both_ways_at_once
add_test udp_stays_in_order_on_one_line 4
add_test udp_stays_in_order_on_one_line 6 --reverse
add_test a_server_may_speak_first_and_a_client_may_half_close
add_test an_idle_connection_lasts
add_test a_refused_connection_opens_and_closes
add_test a_narrow_link_behind_the_router_is_discovered
add_test other_routes_and_the_routers_own_traffic_stay_as_they_were
add_test starting_the_bond_breaks_no_connection
add_test taking_it_down_leaves_nothing
run_tests
