# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Ping the other end through each tunnel, and keep the traffic on the lines that answer.
# shellcheck disable=SC2154 # $setting comes from settings.sh

PATIENCE_S=3

# Copy the uplink's default route to its tunnel's table. DHCP or PPP may change it at any time.
follow_uplink() {
	local device=${setting[line$1_device]} route gateway=()
	route=$(ip -4 route show default dev "$device" 2>/dev/null) && [[ -n $route ]] || return 0
	[[ ! $route =~ via\ ([0-9.]+) ]] || gateway=(via "${BASH_REMATCH[1]}" onlink)
	# Strict filtering would drop the VPS's packets on the uplink that is not the default.
	# The device may vanish meanwhile, which the ping then finds.
	set_sysctl "net/ipv4/conf/$device/rp_filter" 2 || return 0
	ip route replace default "${gateway[@]}" dev "$device" table "${UPLINK[$1]}" || true
}

# answers LINE: a line in use needs one answer, and one that is out of use needs five.
answers() {
	local count=5
	[[ -z ${working[$1]:-} ]] || count=1
	ping -nq -c $count -i 0.2 -w $PATIENCE_S -I "prbond$1" "${PROBE[${OTHER[${setting[end]}]}]}$1" >/dev/null 2>&1
}

# While no line reaches the VPS, the router leaves new connections to its own uplinks.
set_gate() {
	[[ ${setting[end]} == router ]] || return 0
	nft "flush chain inet pr_bond gate; ${working[*]:+add rule inet pr_bond gate goto adopt}"
}

check_line() {
	local before=${working[*]}
	[[ ${setting[end]} == vps ]] || follow_uplink "$1"
	if answers "$1"; then
		working[$1]=$1
	else
		unset "working[$1]"
	fi
	[[ ${working[*]} != "$before" ]] || return 0
	((${#working[@]} == 0)) || use_lines "${working[@]}"
	set_gate
	report_lines
}

report_lines() {
	echo "lines in use: ${working[*]:-none}" | tee "$STATE/status"
}

watch_lines() {
	working=()
	report_lines
	while true; do
		# Reloading Debian's nftables service flushes every table.
		if ! nft list chain inet pr_bond deal >/dev/null 2>&1; then
			load_firewall
			set_gate
		fi
		check_line 1
		check_line 2
		sleep 1
	done
}
