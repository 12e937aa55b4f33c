#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The file that the user edits: a mistake is named and changes nothing, and the rates set the shares.
# shellcheck source=scripts/tests/bonded-site/site.sh
. "$(dirname "$0")/site.sh"

# refuses END SED_SCRIPT TEXT
refuses() {
	sed "$2" "$work/$1.good" >"$work/$1.conf"
	expect_error "$3" run_unit "$1" pr-bond ExecStartPre
}

a_mistake_is_named_and_changes_nothing() {
	local before key
	make_site
	before=$(network_state router && network_state vps)
	cp "$work/router.conf" "$work/router.good"
	cp "$work/vps.conf" "$work/vps.good"
	key=$(sed -n 's/^private_key = //p' "$work/router.conf")

	refuses router '2p' "pr-bond.conf:2: end is set again on line 3"
	refuses router d "end is not set"
	refuses router 's/^end.*/end = both/' "end must be router or vps, not 'both'"
	refuses router 's/^lan/lna/' "lna is not a setting"
	refuses router 's/^lan =/lan/' "expected NAME = VALUE"
	refuses router 's/^lan.*/lan =/' "lan is not set"
	refuses router 's/eth0/eth9/' "lan names eth9, but there is no such device"
	refuses router 's/eth0/eth0 eth2/' "lan names eth2, which is an uplink"
	refuses router 's/eth2/eth1/' "line2_device is the same as line1_device"
	refuses router 's/eth\([12]\)/wan\1/' "both name devices that do not exist"
	refuses router 's/eth1/eth1"; flush ruleset/' "line1_device must be the name of a device"
	refuses router 's/^vps_address.*/vps_address = 198.51.100.256/' "vps_address must be an IPv4 address"
	refuses router 's/^private_key.*/private_key = ROUTER_PRIVATE_KEY/' "private_key is not a WireGuard key"
	refuses router "s|^peer_public_key.*|peer_public_key = $(wg pubkey <<<"$key")|" "is this end's own key"
	refuses vps 's/50 Mbit/0 Mbit/' "line1_rate must be a rate above zero"
	refuses vps 's/50 Mbit/50 MB/' "not '50 MB/s'"
	refuses vps "s|50 Mbit/s|x[\$(touch $work/ran)]|" "line1_rate must be a rate"
	refuses vps "s|# mtu.*|mtu = x[\$(touch $work/ran)]|" "mtu must be a number from 1280"
	refuses vps 's/# mtu.*/mtu = 1200/' "mtu must be a number from 1280"
	refuses vps 's/# line2_port.*/line2_port = 51821/' "line2_port is the same as line1_port"
	refuses vps 's/# mtu.*/lan = eth0/' "lan belongs in the router's file"
	on vps sysctl -q net.ipv6.conf.default.disable_ipv6=1
	refuses vps '' "IPv6 is disabled on this host: set ipv6 = no"
	chmod 644 "$work/vps.conf"
	refuses vps '' "anyone can read the private key"

	[[ ! -e $work/ran ]] || fail "a value was run as a command"
	expect_equal "the state of both ends" "$(network_state router && network_state vps)" "$before"
}

a_start_that_fails_halfway_leaves_nothing() {
	local before
	make_site
	ip -n vps link add other up type wireguard
	on vps wg set other listen-port 51822
	before=$(network_state vps)
	expect_error "Address already in use" run_unit vps pr-bond ExecStartPre
	expect_equal "the kernel's warnings" "$(dmesg --read-clear --notime --level=err,warn | grep -v ^tcp_pr)" \
		"wireguard: prbond2: Could not create IPv4 socket"
	expect_equal "the VPS's state" "$(network_state vps)" "$before"
}

a_file_as_people_type_it_gives_the_same_bond() {
	local clean
	make_site
	run_unit router pr-bond ExecStartPre >/dev/null
	clean=$(network_state router | grep -v 'listening port')
	run_unit router pr-bond ExecStopPost

	printf '\xef\xbb\xbf%s' "$(sed 's|50 Mbit/s|0.05Gbps  # fibre|; s|30 Mbit/s|"30000 kbit"|; s/router$/Router/
		s/^lan = eth0/\tLAN=eth0, /; s/$/ \r/' "$work/router.conf")" >"$work/typed"
	cat "$work/typed" >"$work/router.conf"
	run_unit router pr-bond ExecStartPre >/dev/null
	diff <(network_state router | grep -v 'listening port') - <<<"$clean"
}

each_end_splits_by_its_own_rates() {
	make_site
	sed -i 's|30 Mbit/s|12.5|' "$work/router.conf"
	start_bond
	expect_share router 20 upload 4 medium
	expect_share vps 37 download 4 medium
}

without_ipv6_that_keeps_to_the_uplink() {
	make_site
	sed -i 's/# ipv6 = yes/ipv6 = no/' "$work"/{router,vps}.conf
	on vps sysctl -q net.ipv6.conf.all.disable_ipv6=1 net.ipv6.conf.default.disable_ipv6=1
	start_bond
	expect_equal "the public IPv4 address" "$(fetch "${URL[4]}/address")" "${VPS[4]}"
	expect_equal "the public IPv6 address" "$(fetch "${URL[6]}/address")" "${MODEM1[6]}"
}

other_ports_and_a_smaller_mtu_work() {
	make_site
	sed -i 's/# mtu.*/mtu = 1280/; s/# \(line.\)_port = 5182/\1_port = 400/' "$work"/{router,vps}.conf
	start_bond
	expect_equal "line 2's port" "$(on vps wg show prbond2 listen-port)" 4002
	expect_equal "the MTU" "$(on router cat /sys/class/net/prbond1/mtu)" 1280
	expect_both_ways
}

add_test a_mistake_is_named_and_changes_nothing
add_test a_start_that_fails_halfway_leaves_nothing
add_test a_file_as_people_type_it_gives_the_same_bond
add_test each_end_splits_by_its_own_rates
add_test without_ipv6_that_keeps_to_the_uplink
add_test other_ports_and_a_smaller_mtu_work
run_tests
