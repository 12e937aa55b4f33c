# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # path.sh names the namespaces
# A path for RD-TCP's gateways: sender - router - second router - receiver.

# shellcheck disable=SC2034 # for path.sh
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
		[[ -z ${5:-} ]] || printf 'route replace default via %s\n' "10.0.$3.$5" "fd00:$3::$5"
	} | ip -n "$1" -batch -
}

# gateway_commands DEVICE RATE PLACE: for tc, as in docs/rd.md. tbf's own limit
# holds only until rd replaces its queue.
gateway_commands() {
	echo "qdisc add dev $1 $3 handle 2: tbf rate $2 burst 13000 limit 100000"
	echo "qdisc add dev $1 parent 2:1 rd"
}

# add_gateway NAMESPACE DEVICE RATE [parent CLASS]: a queue of 5 packets.
add_gateway() {
	local place=${*:4}
	ip -n "$1" link set "$2" txqueuelen 5
	gateway_commands "$2" "$3" "${place:-root}" | tc -n "$1" -batch -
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

# add_vlans NAMESPACE HOST NEXT_HOP TAG...: moves the routers' traffic to VLANs, stacked on the bond.
add_vlans() {
	local lower=bond tag
	ip -n "$1" address flush dev bond
	for tag in "${@:4}"; do
		ip -n "$1" link add "vlan$tag" up link "$lower" mtu 1500 type vlan id "$tag"
		lower=vlan$tag
	done
	add_addresses "$1" "$lower" 3 "$2" "$3"
}

# tag_the_bond TAG...: the outermost first.
tag_the_bond() {
	ip -n "$router" link set bond mtu 1504
	ip -n "$second" link set bond mtu 1504
	add_vlans "$router" 1 2 "$@"
	add_vlans "$second" 2 1 "$@"
	wait_for_path
}
