# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# A path between two real TCP stacks: sender - router - receiver.
# netem sits on the router, where the sender cannot see its queue.

# An orphan without a route would hold its module for minutes.
end_orphans() {
	if [[ $(uname -r) == 5.* ]]; then
		# Linux 5.10 empties the queue of an orphan that is aborted, but never closes it.
		ip netns exec "$1" sysctl -q net.ipv4.tcp_orphan_retries=1
		ss -N "$1" -K -t state established >/dev/null
	else
		ss -N "$1" -K -t >/dev/null
	fi
}

delete_namespace() {
	[[ -e /run/netns/$1 ]] || return 0
	[[ $1 != "$sender" ]] || end_orphans "$1"
	ip netns delete "$1"
}

# add_host NAMESPACE ROUTER_DEVICE SUBNET GSO_SEGMENTS
add_host() {
	ip netns add "$1"
	defer delete_namespace "$1"
	ip -n "$router" -batch - <<-IP
		link add $2 up gso_max_segs $4 type veth peer eth0 gso_max_segs $4 netns $1
		address add 10.0.$3.1/24 dev $2
		address add fd00:$3::1/64 dev $2 nodad
	IP
	ip -n "$1" -batch - <<-IP
		link set eth0 up
		address add 10.0.$3.2/24 dev eth0
		address add fd00:$3::2/64 dev eth0 nodad
		route add default via 10.0.$3.1
		route add default via fd00:$3::1
	IP
}

add_router() {
	ip netns add "$1"
	defer delete_namespace "$1"
	ip netns exec "$1" sysctl -q net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 \
		net.ipv6.conf.default.accept_dad=0
}

# make_path GSO_SEGMENTS: sets $sender, $router and $receiver to namespaces.
make_path() {
	sender=sender-$BASHPID router=router-$BASHPID receiver=receiver-$BASHPID
	add_router "$router"
	add_host "$sender" back 1 "$1"
	add_host "$receiver" forth 2 "$1"
	wait_for_path
}

# A new link may take a second to come up, which would pass for its round trip.
wait_for_path() {
	ip netns exec "$sender" ping -qc 1 -w 10 10.0.2.2 >/dev/null
}

# shape DEVICE NETEM_OPTION...: on the router, whose devices are forth and back.
shape() {
	tc -n "$router" qdisc add dev "$1" root handle 1: netem limit 10000 "${@:2}"
}

# send 4|6 TRANSFER_OPTION...
send() {
	local address=10.0.2.2
	[[ $1 == 4 ]] || address=fd00:2::2
	transfer --from "$sender" --to "$receiver" --address "$address" "${@:2}"
}

# start_transfer TRANSFER_OPTION...: in the background. Killing $! ends it, where
# after "send &" that would end only a subshell.
start_transfer() {
	transfer --from "$sender" --to "$receiver" --address 10.0.2.2 "$@" &
}

has_packets_in_flight() {
	[[ $(ss -N "$sender" -Hti state established) == *unacked:* ]]
}

# value_of NAME: from lines of names and values. An unknown name must not pass for 0.
value_of() {
	awk -v name="$1" '
		$1 == name { print $2; found = 1 }
		END { if (!found) { print "there is no counter " name >"/dev/stderr"; exit 1 } }'
}

# counter NAMESPACE NAME
counter() {
	ip netns exec "$1" nstat -asz "$2" | value_of "$2"
}

# total NAMESPACE NAME: one of the modules' own counters, from the program's $TOTALS file.
total() {
	ip netns exec "$1" cat "${TOTALS:?}" | value_of "$2"
}

# expect_rise NAMESPACE NAME
expect_rise() {
	(($(total "$1" "$2") > 0)) || fail "$2 is still 0 in $1"
}

# expect_zero NAMESPACE NAME...
expect_zero() {
	local name
	for name in "${@:2}"; do
		expect_equal "$name in $1" "$(total "$1" "$name")" 0
	done
}

expect_counted() {
	(($(counter "$1" "$2") > 0)) || fail "$2 is 0: the path did not do what the test is about"
}

# hold_connection ALGORITHM: keep a connection open until release_connection.
hold_connection() {
	start_transfer --algorithm "$1" --bytes 1 --pause-ms 600000
	holder=$!
	defer release_connection
	eventually connection_is_open
}

connection_is_open() {
	[[ $(ss -N "$sender" -Hti state established) == *bytes_acked:2* ]]
}

release_connection() {
	[[ -n $holder ]] || return 0
	kill "$holder"
	wait "$holder" || true
	holder=
}

# Without it, rd leaves loss to Linux.
enable_rd_receiver() {
	ip netns exec "$receiver" sysctl -q net.tcp_rd.receiver=1
}

# Reorders, loses and duplicates.
make_rough_path() {
	load_modules
	make_path 1
	enable_rd_receiver
	shape forth delay 20ms reorder 30% loss 2% duplicate 1%
	shape back delay 20ms reorder 30%
}

# start_senders TRANSFER_OPTION...: one for each algorithm, in the background.
start_senders() {
	local algorithm
	senders=()
	for algorithm in $(algorithms); do
		start_transfer --algorithm "$algorithm" "$@"
		senders+=($!)
	done
	defer stop_senders
}

senders_are_running() {
	local pid
	for pid in "${senders[@]}"; do
		[[ ! -d /proc/$pid ]] || return 0
	done
	return 1
}

# Each has checked every byte, and has never stalled for two minutes.
expect_senders_to_finish() {
	local pid
	for pid in "${senders[@]}"; do
		wait "$pid"
	done
	senders=()
}

stop_senders() {
	((${#senders[@]})) || return 0
	kill "${senders[@]}"
	wait "${senders[@]}" || true
	senders=()
}
