#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The bond serves the site alone, and cannot loop.
# shellcheck source=scripts/tests/bonded-site/site.sh
. "$(dirname "$0")/site.sh"

# cannot_fetch HOST URL
cannot_fetch() {
	expect_error "curl: (" on "$1" curl --silent --show-error --globoff --max-time 2 "$2"
}

# cannot_ping HOST ADDRESS
cannot_ping() {
	expect_error " 0 received" on "$1" ping -qc 1 -W 1 "$2"
}

# expect_untouched HOST...: their TCP has neither opened nor accepted a connection.
expect_untouched() {
	local host
	for host in "$@"; do
		expect_equal "the connections from $host" "$(counter "$host" TcpActiveOpens)" 0
		expect_equal "the connections to $host" "$(counter "$host" TcpPassiveOpens)" 0
	done
}

# The modem stands for a neighbour on that uplink, who uses the router as a gateway.
# the_router_is_no_proxy_for_an_uplink LINE
the_router_is_no_proxy_for_an_uplink() {
	make_bond
	ip -n "modem$1" route add "${SERVER[4]}" via "192.168.$1.2"
	ip -n "modem$1" route add "${SERVER[6]}" via "2001:db8:1$1::2"
	# The router forwarded for its neighbours before the bond too. Cut that way off.
	on internet nft 'table inet site { chain f { type filter hook forward priority 0; iifname "line*" oifname server drop; }; }'
	cannot_fetch "modem$1" "${URL[4]}/address"
	cannot_fetch "modem$1" "${URL[6]}/address"
	cannot_ping "modem$1" "${SERVER[4]}"
	cannot_fetch "modem$1" "http://192.168.$1.2:11700"
	cannot_fetch "modem$1" "http://[2001:db8:1$1::2]:11700"
	expect_untouched router vps server
}

# `internet` stands for a neighbour of the VPS, who uses it as a gateway.
the_vps_is_no_proxy_or_router_for_its_neighbours() {
	local family
	make_bond
	on vps nft 'table inet count { chain last { type filter hook forward priority 100; counter; }; }'
	for family in 4 6; do
		ip -n internet route add "${SERVER[family]}" via "${VPS[family]}"
		cannot_fetch internet "${URL[family]}/address"
	done
	ip -n internet route add 10.202.117.1 via "${VPS[4]}"
	cannot_ping internet 10.202.117.1
	cannot_fetch internet "http://${VPS[4]}:11700"
	cannot_fetch internet "http://[${VPS[6]}]:11700"
	expect_untouched router vps server
	expect_equal "what the VPS passed on" "$(on vps nft list table inet count | grep -o 'packets [0-9]*')" "packets 0"
}

the_vps_opens_no_connection_to_the_site() {
	make_bond
	on router busybox httpd -p 80 -h "$work/www"
	fetch http://192.168.0.1/small | cmp - "$work/www/small"
	cannot_fetch vps http://10.202.117.1/small
	on vps wg set prbond1 peer "$(on vps wg show prbond1 peers)" allowed-ips 0.0.0.0/0
	ip -n vps route add "${CLIENT[4]}" dev prbond1
	cannot_ping vps "${CLIENT[4]}"
	expect_equal "the pings that reached the client" "$(counter client IcmpInEchos)" 0
}

# The router keeps private destinations out of the bond, but its own programs can ask for them.
the_site_cannot_reach_the_private_network_of_the_vps() {
	make_bond
	ip -n server address add 10.9.9.9 dev eth0
	ip -n internet route add 10.9.9.9 via "${SERVER[4]}"
	expect_error "curl: (7)" on router curl --silent --show-error --max-time 5 --interface 10.202.117.1 http://10.9.9.9/address
	expect_untouched server
	expect_equal "what the VPS itself gets" "$(on vps curl --silent http://10.9.9.9/address)" "${VPS[4]}"
}

# a_proxy_does_not_call_itself END
a_proxy_does_not_call_itself() {
	make_bond
	cannot_fetch "$1" http://127.0.0.1:11700
	cannot_fetch "$1" 'http://[::1]:11700'
	expect_equal "the connections opened, by curl alone" "$(counter "$1" TcpActiveOpens)" 2
}

a_connection_to_either_end_does_not_loop() {
	make_bond
	cannot_fetch client http://192.168.0.1:11700
	cannot_fetch client 'http://[2001:db8:10::1]:11700'
	cannot_fetch client http://10.202.117.1:11700
	expect_untouched router
	cannot_fetch client "http://${VPS[4]}:11700"
	cannot_fetch client "http://[${VPS[6]}]:11700"
	expect_equal "the connections from the router" "$(counter router TcpActiveOpens)" 2
	expect_untouched vps
}

the_proxies_do_not_run_as_root() {
	make_bond
	expect_equal "their users" "$(ps -C haproxy -o user= | xargs)" "haproxy haproxy"
}

a_vps_that_forwarded_before_still_does() {
	make_site
	on vps sysctl -q net.ipv4.ip_forward=1
	add_site_host container
	cable vps guests container eth0 172.17.0 fd00:17
	masquerade vps eth0
	start_bond
	expect_equal "the container's public address" "$(on container curl --silent --max-time 5 "${URL[4]}/address")" "${VPS[4]}"
}

# drop_by_default END INPUT_RULE FORWARD_RULE: with the rules that docs/bond.md gives.
drop_by_default() {
	on "$1" nft -f - <<-NFT
		table inet strict {
			chain input {
				type filter hook input priority filter; policy drop
				ct state established,related accept
				icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
				meta mark 11720 accept
				iifname "prbond*" icmp type echo-request accept
				$2
			}
			chain forward {
				type filter hook forward priority filter; policy drop
				ct state established,related accept
				$3
			}
		}
	NFT
}

it_works_behind_firewalls_that_drop_by_default() {
	make_site
	drop_by_default router '' 'oifname "prbond*" accept'
	drop_by_default vps 'udp dport { 51821, 51822 } accept' 'iifname "prbond*" accept'
	start_bond
	expect_both_ways
	on client ping -qc 1 -w 5 "${SERVER[4]}" >/dev/null
	expect_equal "accept_ra on the VPS, which now forwards" "$(on vps sysctl -n net.ipv6.conf.eth0.accept_ra)" 2
}

add_test the_router_is_no_proxy_for_an_uplink 1
add_test the_router_is_no_proxy_for_an_uplink 2
add_test the_vps_is_no_proxy_or_router_for_its_neighbours
add_test the_vps_opens_no_connection_to_the_site
add_test the_site_cannot_reach_the_private_network_of_the_vps
add_test a_proxy_does_not_call_itself router
add_test a_proxy_does_not_call_itself vps
add_test a_connection_to_either_end_does_not_loop
add_test the_proxies_do_not_run_as_root
add_test a_vps_that_forwarded_before_still_does
add_test it_works_behind_firewalls_that_drop_by_default
run_tests
