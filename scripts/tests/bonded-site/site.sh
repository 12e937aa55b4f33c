# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# A site with two uplinks, a VPS and a server. Each is a namespace of that name:
#
#                   +- modem1 -+            +- vps
#   client - router +          + internet --+
#                   +- modem2 -+            +- server
#
# The modems do NAT and hold the lines' queues, where no sender can see them.
# shellcheck disable=SC2034 # for the programs that source this
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../selftests/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

BOND=/opt/pr-bond
SERVER=([4]=203.0.113.2 [6]=2001:db8:5::2)
VPS=([4]=198.51.100.2 [6]=2001:db8:4::2)
CLIENT=([4]=192.168.0.2 [6]=2001:db8:10::2)
URL=([4]=http://${SERVER[4]} [6]="http://[${SERVER[6]}]")
# The site's public address without the bond.
MODEM1=([4]=192.0.2.2 [6]=2001:db8:1::2)
RATE_MBIT=([1]=50 [2]=30) ONE_WAY_MS=([1]=15 [2]=70)

# on HOST COMMAND...
on() {
	ip netns exec "$@"
}

add_site_host() {
	ip netns add "$1"
	defer delete_site_host "$1"
	ip -n "$1" link set lo up
	on "$1" sysctl -q net.ipv6.conf.default.accept_dad=0 net.ipv4.tcp_congestion_control=cubic
}

# Some of the processes on stdin may have ended by now.
kill_all() {
	xargs -r kill -KILL 2>/dev/null || true
}

delete_site_host() {
	ip netns pids "$1" | kill_all
	ip netns delete "$1"
}

# cable GATEWAY DEVICE HOST DEVICE IPV4_PREFIX IPV6_PREFIX [METRIC]: the gateway is 1, and the host 2.
cable() {
	ip -n "$1" -batch - <<-IP
		link add $2 up type veth peer $4 netns $3
		address add $5.1/24 dev $2
		address add $6::1/64 dev $2
	IP
	ip -n "$3" -batch - <<-IP
		link set $4 up
		address add $5.2/24 dev $4
		address add $6::2/64 dev $4
		route add default via $5.1 metric ${7:-1}
		route add default via $6::1 metric ${7:-1}
	IP
}

# shape_line LINE [NETEM_OPTION...]: netem's limit counts the packets in flight, and a queue of 200.
shape_line() {
	local device
	for device in lan wan; do
		tc -n "modem$1" qdisc replace dev $device root netem delay "${ONE_WAY_MS[$1]}ms" \
			rate "${RATE_MBIT[$1]}mbit" limit $((ONE_WAY_MS[$1] * RATE_MBIT[$1] / 12 + 200)) "${@:2}"
	done
}

# gigabit HOST DEVICE ONE_WAY
gigabit() {
	tc -n "$1" qdisc add dev "$2" root netem delay "$3" rate 1gbit limit 10000
}

# masquerade HOST DEVICES
masquerade() {
	on "$1" nft "table inet site { chain nat { type nat hook postrouting priority srcnat; oifname $2 masquerade; }; }"
}

make_network() {
	local host line uplinks=([1]=192.0.2 [2]=198.18.0)
	for host in client router modem1 modem2 internet vps server; do
		add_site_host $host
	done
	for host in router modem1 modem2 internet; do
		on $host sysctl -q net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
	done
	# The strictest setting, which is the hardest for a bond.
	on router sysctl -q net.ipv4.conf.all.rp_filter=1
	on vps sysctl -q net.ipv4.conf.all.rp_filter=1
	cable router eth0 client eth0 192.168.0 2001:db8:10
	for line in 1 2; do
		cable modem$line lan router eth$line 192.168.$line 2001:db8:1$line $line
		cable internet line$line modem$line wan "${uplinks[line]}" 2001:db8:$line
		masquerade modem$line wan
		shape_line $line
	done
	masquerade router '{ eth1, eth2 }'
	cable internet vps vps eth0 198.51.100 2001:db8:4
	cable internet server server eth0 203.0.113 2001:db8:5
	gigabit client eth0 100us
	gigabit router eth0 100us
	gigabit internet server 10ms
	gigabit server eth0 10ms
}

# Serves $work/www, stores what is PUT, and tells a client its address at /address.
start_server() {
	mkdir "$work/www"
	head -c 20000 /dev/urandom >"$work/www/small"
	head -c 3000000 /dev/urandom >"$work/www/medium"
	cat >"$work/nginx.conf" <<-CONF
		user root;
		pid $work/nginx.pid;
		events {}
		http {
			access_log off;
			sendfile on;
			client_max_body_size 0;
			$(printf "%s_temp_path $work;" client_body fastcgi proxy scgi uwsgi)
			server {
				$(printf 'listen %s;' {,'[::]:'}{1,80,11700,65535})
				root $work/www;
				dav_methods PUT;
				location = /address { return 200 \$remote_addr; }
			}
		}
	CONF
	on server nginx -e "$work/nginx.log" -c "$work/nginx.conf"
}

# Fill in the shipped files, as a user does.
write_settings() {
	local end router_key vps_key
	router_key=$(wg genkey) vps_key=$(wg genkey)
	for end in router vps; do
		mkdir -p "$work/$end.run"
		install -m 600 /dev/null "$work/$end.conf"
		sed "s|ROUTER_PRIVATE_KEY|$router_key|; s|ROUTER_PUBLIC_KEY|$(wg pubkey <<<"$router_key")|
			s|VPS_PRIVATE_KEY|$vps_key|; s|VPS_PUBLIC_KEY|$(wg pubkey <<<"$vps_key")|
			s|VPS_ADDRESS|${VPS[4]}|" "$BOND/$end.conf" >"$work/$end.conf"
	done
	mkdir -p /run/pr-bond
	touch /etc/pr-bond.conf
}

make_site() {
	work=$(mktemp -d)
	defer rm -r "$work"
	make_network
	start_server
	write_settings
}

# at END COMMAND...: with that end's own /etc/pr-bond.conf and /run/pr-bond.
at() {
	# shellcheck disable=SC2016 # for the inner shell
	on "$1" sh -ec 'mount --bind "$0.conf" /etc/pr-bond.conf; mount --bind "$0.run" /run/pr-bond; exec "$@"' \
		"$work/$1" "${@:2}"
}

# run_unit END UNIT KEY: the guest has no systemd, so run that line of the unit.
run_unit() {
	local words
	read -ra words < <(sed -n "s/^$3=//p" "$BOND/$2.service")
	at "$1" "${words[@]}"
}

# start_daemon END UNIT
start_daemon() {
	(run_unit "$1" "$2" ExecStart >>"$work/$1.log" 2>&1 || true) >/dev/null 2>&1 &
}

# listens HOST PORT
listens() {
	[[ -n $(ss -N "$1" -Hlt sport "$2") ]]
}

not() {
	! "$@"
}

start_proxy() {
	start_daemon "$1" pr-bond-proxy
	eventually listens "$1" 11700 || fail "the proxy did not start on the $1: $(<"$work/$1.log")"
}

# kill_daemon END PATTERN
kill_daemon() {
	ps -o pid= -o args= -p "$(ip netns pids "$1" | paste -sd,)" | awk "/$2/ { print \$1 }" | kill_all
}

kill_proxy() {
	kill_daemon "$1" haproxy
	eventually not listens "$1" 11700
}

start_end() {
	run_unit "$1" pr-bond ExecStartPre >/dev/null
	start_daemon "$1" pr-bond
	start_proxy "$1"
}

stop_end() {
	kill_proxy "$1"
	kill_daemon "$1" 'pr-bond watch'
	run_unit "$1" pr-bond ExecStopPost
}

# await_lines LINES [END...]: for 20 s at most. WireGuard repeats a handshake only every 5 s.
await_lines() {
	local wanted="lines in use: $1" ends=("${@:2}") end deadline=$((SECONDS + 20))
	((${#ends[@]})) || ends=(router vps)
	for end in "${ends[@]}"; do
		until [[ -e $work/$end.run/status && $(<"$work/$end.run/status") == "$wanted" ]]; do
			((SECONDS < deadline)) || fail "the $end never said '$wanted', but: $(<"$work/$end.log")"
			sleep 0.2
		done
		expect_equal "the $end's status" "$(at "$end" $BOND/pr-bond status)" "$wanted"
	done
}

start_bond() {
	start_end vps
	start_end router
	await_lines "1 2"
}

make_bond() {
	make_site
	start_bond
}

fetch() {
	on client curl --silent --show-error --fail --globoff --max-time 120 "$@"
}

# download 4|6 FILE [CURL_OPTION...]
download() {
	fetch "${@:3}" --output "$work/got" "${URL[$1]}/$2"
	cmp "$work/got" "$work/www/$2"
	rm "$work/got"
}

# upload 4|6 FILE [CURL_OPTION...]
upload() {
	fetch "${@:3}" --header Expect: --upload-file "$work/www/$2" "${URL[$1]}/put"
	cmp "$work/www/put" "$work/www/$2"
	rm "$work/www/put"
}

expect_both_ways() {
	local family
	for family in 4 6; do
		download $family medium
		upload $family medium
		expect_equal "the client's public address" "$(fetch "${URL[family]}/address")" "${VPS[family]}"
	done
}

# The site's traffic takes its first uplink, as it did before the bond.
expect_direct() {
	local family
	for family in 4 6; do
		expect_equal "the client's public address" "$(fetch "${URL[family]}/address")" "${MODEM1[family]}"
	done
}

# network_state END: all that the bond may change there. Link-local addresses come in their own time.
network_state() {
	ls "$work/$1.run"
	# shellcheck disable=SC2016 # for the inner shell
	on "$1" sh -ec '
		ip -brief address | sed "s/ fe80::[^ ]*//; s/ *$//"
		for family in -4 -6; do ip $family rule; ip $family route show table all; done
		nft list ruleset
		wg
		sysctl -a -r "forward|\\.rp_filter|accept_ra$|accept_redirects|tcp_[rw]mem|tcp_congestion"' | grep -v fe80::
}

# sent END LINE: the bytes that END has put into that line's tunnel.
sent() {
	on "$1" cat "/sys/class/net/prbond$2/statistics/tx_bytes"
}

# expect_share END PERCENT COMMAND...: meanwhile, END sends about that share on line 2.
expect_share() {
	local first second share
	first=$(sent "$1" 1) second=$(sent "$1" 2)
	"${@:3}"
	first=$(($(sent "$1" 1) - first)) second=$(($(sent "$1" 2) - second))
	share=$((100 * second / (first + second)))
	((share >= $2 - 2 && share <= $2 + 2)) || fail "the $1 sent $share% on line 2, not $2%"
}

# connect ADDRESS PORT: open a connection from the client, which says what is written to fd 3.
connect() {
	rm -f "$work/say"
	mkfifo "$work/say"
	ip netns exec client busybox nc "$1" "$2" <"$work/say" >"$work/heard" 2>&1 &
	exec 3>"$work/say"
}

ask_address() {
	printf 'GET /address HTTP/1.0\r\n\r\n' >&3
}

# has_heard TEXT
has_heard() {
	grep -qF "$1" "$work/heard"
}
