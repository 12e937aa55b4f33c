# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Make and remove the tunnels, the routing rules, the firewall's table and the sysctls.
# shellcheck disable=SC2154 # $setting and $lan come from settings.sh

# Inside the tunnels, the whole site has these addresses.
SITE4=10.202.117.1 SITE6=fd6b:7c15:92e4::1
# On line N, the router pings from ${PROBE[router]}N to ${PROBE[vps]}N, and the VPS pings back.
declare -A PROBE=([router]=10.202.117.1 [vps]=10.202.117.2) OTHER=([router]=vps [vps]=router)
PROXY_PORT=11700

# Each number is a packet mark, and the routing table for packets with that mark.
BOND=11700                    # into the first tunnel that works
TUNNEL=([1]=11701 [2]=11702)  # into one line's tunnel
UPLINK=([1]=11711 [2]=11712)  # that tunnel's own packets, out of the router
SPLIT=11720                   # to the proxy
# Our routing rules have this priority and this protocol number.
RULES=117

# shared.nft deals packets out in rounds of this many.
SLOTS=256
BUFFER_BYTES=$((32 << 20))

families() {
	echo -4
	[[ ${setting[ipv6]} == no ]] || echo -6
}

# set_sysctl PATH VALUE: and note the old value for take_down.
set_sysctl() {
	local old
	old=$(<"/proc/sys/$1")
	[[ $old != "$2" ]] || return 0
	echo "$1 $old" >>"$STATE/sysctls"
	echo "$2" >"/proc/sys/$1"
}

# The proxy's sockets must hold all that overtakes a packet on the slower line.
raise_buffers() {
	local name sizes
	for name in tcp_rmem tcp_wmem; do
		read -ra sizes <<<"$(<"/proc/sys/net/ipv4/$name")"
		((sizes[2] >= BUFFER_BYTES)) || set_sysctl "net/ipv4/$name" "${sizes[0]} ${sizes[1]} $BUFFER_BYTES"
	done
}

# Each line has its own tunnel, in which packets stay in order. One tunnel over both would
# drop a packet that is more than WireGuard's replay window late.
add_tunnel() {
	local line=$1 device=prbond$1 end=${setting[end]} options
	local port=${setting[line${line}_port]} peer=${PROBE[${OTHER[$end]}]}$line
	# The firewall deals out whole GSO packets, so keep them to one segment.
	ip link add "$device" mtu "${setting[mtu]}" gso_max_segs 1 type wireguard
	if [[ $end == router ]]; then
		options=(fwmark "${UPLINK[line]}" peer "${setting[peer_public_key]}"
			endpoint "${setting[vps_address]}:$port" allowed-ips "0.0.0.0/0,::/0")
	else
		options=(listen-port "$port" peer "${setting[peer_public_key]}" allowed-ips "$peer,$SITE4,$SITE6")
	fi
	wg set "$device" private-key /dev/stdin "${options[@]}" <<<"${setting[private_key]}"
	ip address add "${PROBE[$end]}$line" peer "$peer" dev "$device"
	# A packet may arrive in one tunnel while its answer leaves in the other.
	echo 2 >"/proc/sys/net/ipv4/conf/$device/rp_filter"
	ip link set "$device" up
}

# add_rule FAMILY SELECTOR...: rules of one priority apply in the order that they were added.
add_rule() {
	ip "$1" rule add priority $RULES protocol $RULES "${@:2}"
}

# add_shared_rules DEVICE...: the devices on which the proxy takes connections.
add_shared_rules() {
	local family device line
	for family in $(families); do
		ip "$family" route add local default dev lo table $SPLIT
		for device in "$@"; do
			add_rule "$family" fwmark $SPLIT iif "$device" table $SPLIT
		done
		for line in 1 2; do
			add_rule "$family" fwmark "${TUNNEL[line]}" table "${TUNNEL[line]}"
		done
	done
}

# use_lines LINE...: point the routes at these tunnels. The first takes the share of any other.
use_lines() {
	local family line via
	for family in $(families); do
		ip "$family" route replace default dev "prbond$1" congctl pr_cubic table $BOND
		for line in 1 2; do
			via=$1
			[[ " $* " != *" $line "* ]] || via=$line
			ip "$family" route replace default dev "prbond$via" table "${TUNNEL[line]}"
		done
	done
}

set_up_router() {
	local line family
	for line in 1 2; do
		add_rule -4 fwmark "${UPLINK[line]}" table "${UPLINK[line]}"
		# A tunnel whose uplink is gone must not move to the other.
		add_rule -4 fwmark "${UPLINK[line]}" unreachable
		ip address add $SITE4 dev prbond$line
		# Deprecated, so that only a program that asks for this address gets it.
		[[ ${setting[ipv6]} == no ]] || ip address add $SITE6 dev prbond$line nodad preferred_lft 0
	done
	add_shared_rules "${lan[@]}"
	for family in $(families); do
		# The bond stands in for the default route alone.
		add_rule "$family" fwmark $BOND table main suppress_prefixlength 0
		add_rule "$family" fwmark $BOND table $BOND
	done
	add_rule -4 from $SITE4 table $BOND
	[[ ${setting[ipv6]} == no ]] || add_rule -6 from $SITE6 table $BOND
}

set_up_vps() {
	local file
	add_shared_rules prbond1 prbond2
	add_rule -4 to $SITE4 table $BOND
	set_sysctl net/ipv4/ip_forward 1
	[[ ${setting[ipv6]} == yes ]] || return 0
	add_rule -6 to $SITE6 table $BOND
	[[ $(</proc/sys/net/ipv6/conf/all/forwarding) == 0 ]] || return 0
	# At 1, a host that begins to forward drops the default route that it learnt from its provider.
	for file in /proc/sys/net/ipv6/conf/*/accept_ra; do
		[[ $(<"$file") != 1 ]] || set_sysctl "${file#/proc/sys/}" 2
	done
	set_sysctl net/ipv6/conf/all/forwarding 1
}

# How many of the slots are line 1's. Each line has one at least.
first_share() {
	local total=$((setting[line1_rate] + setting[line2_rate])) share
	share=$(((SLOTS * setting[line1_rate] + total / 2) / total))
	echo $((share < 1 ? 1 : share < SLOTS ? share : SLOTS - 1))
}

# The tunnel for each slot, with each line's turns spread evenly.
slot_map() {
	local share slot
	share=$(first_share)
	for ((slot = 0; slot < SLOTS; slot++)); do
		printf '%d : %d, ' "$slot" "${TUNNEL[slot * share % SLOTS < share ? 1 : 2]}"
	done
}

write_firewall() {
	local protocols=ipv4
	[[ ${setting[ipv6]} == no ]] || protocols+=", ipv6"
	cat <<-NFT
		define SITE4 = $SITE4
		define SITE6 = $SITE6
		define PROBES = { ${PROBE[${setting[end]}]}1, ${PROBE[${setting[end]}]}2 }
		define PROTOCOLS = { $protocols }
		define PROXY_PORT = $PROXY_PORT
		define BOND = $BOND
		define SPLIT = $SPLIT
		define SLOT_MAP = { $(slot_map) }
	NFT
	[[ ${setting[end]} == vps ]] || echo "define LAN = { $(printf '"%s", ' "${lan[@]}") }"
	printf 'include "%s"\n' "$HERE/shared.nft" "$HERE/${setting[end]}.nft"
	[[ ${setting[end]} == vps ]] || return 0
	[[ $(</proc/sys/net/ipv4/ip_forward) == 1 ]] || echo "add element inet pr_bond bond_only { ipv4 }"
	[[ ${setting[ipv6]} == no || $(</proc/sys/net/ipv6/conf/all/forwarding) == 1 ]] ||
		echo "add element inet pr_bond bond_only { ipv6 }"
}

load_firewall() {
	nft -f "$STATE/firewall.nft"
}

set_up() {
	write_firewall >"$STATE/firewall.nft"
	load_firewall
	raise_buffers
	add_tunnel 1
	add_tunnel 2
	use_lines 1 2
	"set_up_${setting[end]}"
}

# Removes whatever part of the bond exists, and needs no settings.
take_down() {
	local family table line path value
	if [[ -e $STATE/sysctls ]]; then
		tac "$STATE/sysctls" | while read -r path value; do
			[[ ! -e /proc/sys/$path ]] || echo "$value" >"/proc/sys/$path"
		done
	fi
	# Adding the table first makes deleting it safe to repeat.
	nft 'add table inet pr_bond; delete table inet pr_bond'
	for family in -4 -6; do
		# These fail for a family or a table that does not exist.
		ip $family rule flush protocol $RULES 2>/dev/null || true
		for table in $SPLIT "${UPLINK[@]}"; do
			ip $family route flush table "$table" 2>/dev/null || true
		done
	done
	for line in 1 2; do
		[[ ! -d /sys/class/net/prbond$line ]] || ip link delete prbond$line
	done
	rm -f "$STATE"/*
}
